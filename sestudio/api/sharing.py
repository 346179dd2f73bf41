"""Comments, read-only links and the bin."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django_filters import rest_framework as filters
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import BinEntrySerializer, ByTeam, Resource, creates
from sestudio.api.exports import StudyExports
from sestudio.api.studies import StudySerializer
from sestudio.api.tables import NAMED_TABLE, rows_response, table_action
from sestudio.sharing import bin, studies
from sestudio.sharing.models import COMMENT_LENGTH, Comment
from sestudio.studies.models import Study
from sestudio.teams import access
from sestudio.teams.models import BinEntry


class CommentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Comment
        fields = ("id", "study", "author_name", "text", "created_at")


class NewComment(serializers.Serializer):
    study = serializers.UUIDField()
    text = serializers.CharField(max_length=COMMENT_LENGTH)


class ByStudy(filters.FilterSet):
    study = filters.UUIDFilter()


class SharedStudySerializer(StudySerializer):
    class Meta(StudySerializer.Meta):
        fields = tuple(
            name
            for name in StudySerializer.Meta.fields
            if name not in ("id", "team", "network", "measurement_set")
        )


class Comments(ListModelMixin, RetrieveModelMixin, Resource):
    """Comments on studies, oldest first."""

    model = Comment
    serializer_class = CommentSerializer
    filterset_class = ByStudy

    def visible(self) -> QuerySet[Any]:
        return studies.visible_comments(self.user)

    @creates(NewComment, CommentSerializer)
    def create(self, request: Request) -> Response:
        """Comment on a study."""
        given = self.given(NewComment)
        study = access.get_editable(self.user, Study, given["study"])
        comment = studies.add_comment(self.user, study, given["text"])
        return Response(CommentSerializer(comment).data, status=201)

    def destroy(self, request: Request, pk: str) -> Response:
        """Delete a comment, as its author or an owner of the team."""
        studies.delete_comment(self.user, UUID(pk))
        return Response(status=204)


@extend_schema(auth=[], parameters=[OpenApiParameter("key", str, OpenApiParameter.PATH)])
class Shared(StudyExports):
    model = Study
    serializer_class = SharedStudySerializer
    authentication_classes = ()
    permission_classes = (AllowAny,)
    lookup_url_kwarg = "key"
    lookup_value_regex = "[a-zA-Z0-9_-]+"

    def get_study(self) -> Study:
        return studies.get_shared(self.kwargs["key"])

    def retrieve(self, request: Request, key: str) -> Response:
        """The study behind a read-only link. It needs no token."""
        return Response(SharedStudySerializer(self.get_study()).data)

    @table_action(NAMED_TABLE)
    def table(self, request: Request, key: str, name: str) -> HttpResponseBase:
        """The rows of one of that study's tables."""
        study = self.get_study()
        return rows_response(request, study.load_table(name), f"{study} {name}")


class Bin(ListModelMixin, RetrieveModelMixin, Resource):
    """What was deleted and can be restored, latest first."""

    model = BinEntry
    serializer_class = BinEntrySerializer
    filterset_class = ByTeam

    def visible(self) -> QuerySet[Any]:
        return access.bin_of(self.user)

    @creates(None, None, status=204)
    @action(detail=True, methods=["post"])
    def restore(self, request: Request, pk: str) -> Response:
        """Undo a deletion."""
        bin.restore(access.get_bin_entry(self.user, UUID(pk)))
        return Response(status=204)

    def destroy(self, request: Request, pk: str) -> Response:
        """Delete for good, with whatever else in the bin depends on it. For owners."""
        entry = self.get_object()
        access.require_owner(self.user, entry.team_id)
        bin.purge(entry)
        return Response(status=204)
