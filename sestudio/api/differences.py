"""The differences between two studies."""

from typing import Any
from uuid import UUID

from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import Resource
from sestudio.api.studies import StudySerializer
from sestudio.api.tables import NAMED_TABLE, rows_response, table_action
from sestudio.presentation.differences import summary_differences
from sestudio.studies.differences import INPUTS, Comparison
from sestudio.studies.models import Study
from sestudio.teams import access


@extend_schema_field({"type": ["string", "number", "boolean", "null"]})
class ValueField(serializers.ReadOnlyField):
    pass


class ValueDifferenceSerializer(serializers.Serializer):
    a = ValueField()
    b = ValueField()
    difference = serializers.FloatField(allow_null=True, help_text="B minus A.")


class DifferencesSerializer(serializers.Serializer):
    a = StudySerializer()
    b = StudySerializer()
    summary = serializers.DictField(child=ValueDifferenceSerializer())
    tables = serializers.ListField(child=serializers.CharField())


class Differences(Resource):
    model = Study

    def _comparison(self, *ids: UUID) -> Comparison:
        return Comparison(*(access.get_visible(self.user, Study, pk) for pk in ids))

    @extend_schema(responses=DifferencesSerializer)
    def show(self, request: Request, pk: UUID, other: UUID) -> Response:
        """This study (A) beside another (B), and the names of their tables of differences."""
        pair = self._comparison(pk, other)
        found: dict[str, Any] = {"a": pair.a, "b": pair.b, "tables": [INPUTS, *pair.titles()]}
        found["summary"] = summary_differences(pair.a.summary, pair.b.summary)
        return Response(DifferencesSerializer(found).data)

    @table_action(NAMED_TABLE)
    def table(self, request: Request, pk: UUID, other: UUID, name: str) -> HttpResponseBase:
        """What differs in the `inputs`, or a table of both results with its rows matched by id."""
        return rows_response(
            request, self._comparison(pk, other).table(name), f"{name} differences"
        )
