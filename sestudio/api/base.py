"""What the API's resources have in common."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, ClassVar, cast
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from estimation import InputError, Problem
from sestudio.cases.models import NAME_LENGTH, StoredNetwork
from sestudio.sharing import bin
from sestudio.teams import access
from sestudio.teams.models import BinEntry, Owned, User

UUID_PATTERN = "[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"

sends_file = extend_schema(
    responses={
        (200, media): OpenApiTypes.BINARY
        for media in ("application/octet-stream", "text/csv", "text/plain")
    }
)


class Named(serializers.Serializer):
    name = serializers.CharField(max_length=NAME_LENGTH, allow_blank=True, default="")


class InTeam(serializers.Serializer):
    team = serializers.UUIDField(
        allow_null=True, default=None, help_text="By default, the caller's personal team."
    )


class Creation(Named, InTeam):
    pass


class CreationOnNetwork(Named):
    network = serializers.UUIDField()
    team = serializers.UUIDField(
        allow_null=True, default=None, help_text="The network's team, which is also the default."
    )


class BinEntrySerializer(serializers.ModelSerializer):
    deleted_by = serializers.CharField(source="deleted_by.username", allow_null=True)

    class Meta:
        model = BinEntry
        fields = ("id", "team", "name", "contents", "deleted_by", "deleted_at")


def _convertible(moment: datetime) -> None:
    if not 1 < moment.year < 9999:
        raise ValidationError("The year must be from 2 to 9998.")


class _MomentFilter(filters.IsoDateTimeFilter):
    def filter(self, rows: QuerySet[Any], moment: datetime | None) -> Any:
        """PostgreSQL refuses an offset of 16 hours or more."""
        return super().filter(rows, moment and moment.astimezone(UTC))


class ByTeam(filters.FilterSet):
    team = filters.UUIDFilter()


class OwnedFilter(ByTeam):
    search = filters.CharFilter("name", "icontains", help_text="Part of the name, in any case.")
    created_after = _MomentFilter("created_at", "gte", validators=[_convertible])
    created_before = _MomentFilter("created_at", "lt", validators=[_convertible])
    ordering = filters.ChoiceFilter(
        choices=[(order, order) for order in ("-created_at", "created_at", "name", "-name")],
        method="_order",
    )

    def _order(self, rows: QuerySet[Any], name: str, order: str) -> QuerySet[Any]:
        # The id breaks ties, or a row could appear on two pages.
        return rows.order_by(order, "id")


class ByNetwork(OwnedFilter):
    network = filters.UUIDFilter()


def creates(request: Any, response: Any, status: int = 201) -> Any:
    """Describe a call that changes something, in the OpenAPI schema."""
    if isinstance(request, type):
        request = {"application/json": request}
    return extend_schema(request=request, responses={status: response})


class Resource(GenericViewSet):
    model: ClassVar[type[Model]]
    lookup_value_regex = UUID_PATTERN

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def visible(self) -> QuerySet[Any]:
        """The rows that the caller may see."""
        return self.model._default_manager.none()

    def get_queryset(self) -> QuerySet[Any]:
        if getattr(self, "swagger_fake_view", False):
            return self.model._default_manager.none()
        return self.visible()

    def filter_queryset(self, queryset: Any) -> Any:
        """Filters are for lists. A table has a `search` and an `ordering` of its own."""
        return queryset if self.detail else super().filter_queryset(queryset)

    def given(self, shape: type[serializers.Serializer]) -> dict[str, Any]:
        """The request's validated body. A misspelt field is refused, not ignored."""
        body = shape(data=self.request.data)
        body.is_valid(raise_exception=True)
        if unknown := [name for name in self.request.data if name not in body.fields]:
            cause = f"there is no such field; the fields are {', '.join(body.fields)}"
            raise InputError(Problem(name, cause) for name in unknown)
        return dict(body.validated_data)

    def paged(
        self, rows: QuerySet[Any] | Sequence[Any], shape: type[serializers.Serializer]
    ) -> Response:
        return self.get_paginated_response(shape(self.paginate_queryset(rows), many=True).data)


class OwnedViewSet(ListModelMixin, RetrieveModelMixin, Resource):
    model: ClassVar[type[Owned]]

    def visible(self) -> QuerySet[Any]:
        return access.visible(self.user, self.model)

    def given_network(self, given: dict[str, Any]) -> StoredNetwork:
        """The network that a `CreationOnNetwork` adds to."""
        network = access.get_editable(self.user, StoredNetwork, given["network"])
        if given["team"] and access.get_editable_team(self.user, given["team"]) != network.team:
            raise InputError(Problem("team", f"the network belongs to team {network.team_id}"))
        return network

    @extend_schema(responses={200: BinEntrySerializer})
    def destroy(self, request: Request, pk: str) -> Response:
        """Put it in the bin, with all that depends on it."""
        entry = bin.delete(self.user, access.get_editable(self.user, self.model, UUID(pk)))
        return Response(BinEntrySerializer(entry).data)
