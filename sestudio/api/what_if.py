"""Changing a case, and the differences between two studies."""

from typing import Any
from uuid import UUID

from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.studies.changes.models import CHANGES, parse_changes
from sestudio.api.base import Resource, creates
from sestudio.api.cases import MeasurementSetSerializer, NetworkSerializer
from sestudio.api.idempotency import submit_once, submits
from sestudio.api.studies import StudySerializer
from sestudio.api.tables import NAMED_TABLE, rows_response, table_action
from sestudio.cases.models import NAME_LENGTH, StoredMeasurementSet, StoredNetwork
from sestudio.cases.store import Versions
from sestudio.differences import summary_differences
from sestudio.studies.differences import INPUTS, Comparison
from sestudio.studies.models import Study
from sestudio.studies.what_if import MOST_CHANGES, change_and_rerun, save_changes
from sestudio.teams import access


@extend_schema_field({"oneOf": [model.model_json_schema() for model in CHANGES.values()]})
class ChangeField(serializers.DictField):
    pass


class Changes(serializers.Serializer):
    changes = serializers.ListField(child=ChangeField(), min_length=1, max_length=MOST_CHANGES)
    name = serializers.CharField(
        max_length=NAME_LENGTH,
        allow_blank=True,
        default="",
        help_text="Of the new study or version.",
    )


class NetworkChanges(Changes):
    measurement_set = serializers.UUIDField(
        allow_null=True, default=None, help_text="The set to change, or to carry along."
    )


class VersionsSerializer(serializers.Serializer):
    network = NetworkSerializer()
    measurement_set = MeasurementSetSerializer(allow_null=True)


@extend_schema_field({"type": ["string", "number", "boolean", "null"]})
class FigureField(serializers.ReadOnlyField):
    pass


class FigureDifferenceSerializer(serializers.Serializer):
    a = FigureField()
    b = FigureField()
    difference = serializers.FloatField(allow_null=True, help_text="B minus A.")


class DifferencesSerializer(serializers.Serializer):
    a = StudySerializer()
    b = StudySerializer()
    summary = serializers.DictField(child=FigureDifferenceSerializer())
    tables = serializers.ListField(child=serializers.CharField())


class NetworkEdits(Resource):
    model = StoredNetwork

    @creates(NetworkChanges, VersionsSerializer)
    def what_if(self, request: Request, pk: UUID) -> Response:
        """Save changes as new versions of a network, of one of its measurement sets, or of both."""
        network = access.get_editable(self.user, StoredNetwork, pk)
        given = self.given(NetworkChanges)
        readings = given["measurement_set"]
        if readings is not None:
            readings = access.get_visible(self.user, StoredMeasurementSet, readings)
        changes = parse_changes(given["changes"])
        saved = save_changes(self.user, Versions(network, readings), changes, given["name"])
        return Response(VersionsSerializer(saved).data, status=201)


class StudyEdits(Resource):
    model = Study

    @submits(Changes, StudySerializer)
    def what_if(self, request: Request, pk: UUID) -> Response:
        """Save changes as new versions of a study's case, and queue it again on those."""
        study, given = access.get_editable(self.user, Study, pk), self.given(Changes)
        terms = study, parse_changes(given["changes"]), given["name"]
        rerun = submit_once(request, lambda: change_and_rerun(self.user, *terms))
        return Response(StudySerializer(rerun).data, status=202)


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
