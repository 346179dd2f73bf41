"""What the API's resources have in common."""

from typing import Any, ClassVar, cast

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.viewsets import ReadOnlyModelViewSet

from estimation import InputError, Problem
from sestudio.api.problems import RefusalSerializer
from sestudio.cases.models import NAME_LENGTH, StoredNetwork
from sestudio.teams import access
from sestudio.teams.models import Owned, User

UUID_PATTERN = "[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"


class Creation(serializers.Serializer):
    name = serializers.CharField(max_length=NAME_LENGTH, allow_blank=True, default="")
    team = serializers.UUIDField(
        allow_null=True, default=None, help_text="By default, the caller's personal team."
    )


class CreationOnNetwork(Creation):
    network = serializers.UUIDField()
    team = serializers.UUIDField(
        allow_null=True, default=None, help_text="The network's team, which is also the default."
    )


class ByTeam(filters.FilterSet):
    team = filters.UUIDFilter()


class ByNetwork(ByTeam):
    network = filters.UUIDFilter()


def creates(request: Any, response: Any, status: int = 201) -> Any:
    """Describe a call that creates something, in the OpenAPI schema."""
    return extend_schema(request=request, responses={status: response, 400: RefusalSerializer})


class OwnedViewSet(ReadOnlyModelViewSet):
    model: ClassVar[type[Owned]]
    lookup_value_regex = UUID_PATTERN

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def get_queryset(self) -> QuerySet[Any]:
        if getattr(self, "swagger_fake_view", False):
            return self.model._default_manager.none()
        return access.visible(self.user, self.model)

    def given(self, shape: type[serializers.Serializer]) -> dict[str, Any]:
        """The request's validated body. A misspelt field is refused, not ignored."""
        body = shape(data=self.request.data)
        body.is_valid(raise_exception=True)
        if unknown := [name for name in self.request.data if name not in body.fields]:
            cause = f"there is no such field; the fields are {', '.join(body.fields)}"
            raise InputError(Problem(name, cause) for name in unknown)
        return dict(body.validated_data)

    def given_network(self, given: dict[str, Any]) -> StoredNetwork:
        """The network that a `CreationOnNetwork` adds to."""
        network = access.get_editable(self.user, StoredNetwork, given["network"])
        if given["team"] and access.get_editable_team(self.user, given["team"]) != network.team:
            raise InputError(Problem("team", f"the network belongs to team {network.team_id}"))
        return network
