"""Changing a case."""

from uuid import UUID

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.studies.changes.models import CHANGES, parse_changes
from sestudio.api.base import Resource, creates
from sestudio.api.idempotency import submit_once, submits
from sestudio.api.measurement_sets import MeasurementSetSerializer
from sestudio.api.networks import NetworkSerializer
from sestudio.api.studies import StudySerializer
from sestudio.cases.models import NAME_LENGTH, StoredMeasurementSet, StoredNetwork
from sestudio.cases.store import Versions
from sestudio.studies.models import Study
from sestudio.studies.what_if import MAX_CHANGES, change_and_rerun, save_changes
from sestudio.teams import access


@extend_schema_field({"oneOf": [model.model_json_schema() for model in CHANGES.values()]})
class ChangeField(serializers.DictField):
    pass


class Changes(serializers.Serializer):
    changes = serializers.ListField(child=ChangeField(), min_length=1, max_length=MAX_CHANGES)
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
