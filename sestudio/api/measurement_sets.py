"""Measurement sets."""

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from estimation import InputError, Problem
from sestudio.api.base import (
    ByNetwork,
    CreationOnNetwork,
    creates,
    sends_file,
)
from sestudio.api.cases import CASE_FIELDS, Cases
from sestudio.api.measurement_files import (
    MeasurementFile,
    PreviewSerializer,
    given_reading,
    preview_response,
)
from sestudio.api.schema import MeterPlanField
from sestudio.api.tables import rows_response, table_action
from sestudio.cases import history, store
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cases.tables import measurement_table
from sestudio.teams import access
from sestudio.web import downloads


class MeasurementSetSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())
    plan = MeterPlanField(allow_null=True)

    class Meta:
        model = StoredMeasurementSet
        fields = (*CASE_FIELDS, "network", "measurement_count", "plan", "choices", "tag_map_name")


class MeasurementUpload(CreationOnNetwork, MeasurementFile):
    parent = serializers.UUIDField(  # type: ignore[assignment]
        allow_null=True, default=None, help_text="Makes it a new version of this set."
    )


class Simulation(CreationOnNetwork):
    plan = MeterPlanField(default=dict)


class MeasurementSets(Cases):
    """Stored measurement sets, newest first."""

    model = StoredMeasurementSet
    serializer_class = MeasurementSetSerializer
    filterset_class = ByNetwork

    @creates({"multipart/form-data": MeasurementUpload}, MeasurementSetSerializer)
    def create(self, request: Request) -> Response:
        """Upload a measurement file for a network."""
        given = self.given(MeasurementUpload)
        network, upload = self.given_network(given), store.Upload.of(given["file"])
        parent = given["parent"]
        if parent is not None:
            parent = access.get_visible(self.user, StoredMeasurementSet, parent)
            if network.pk not in history.with_later_versions(StoredNetwork, [parent.network_id]):
                raise InputError(Problem("parent", "it was made for another network"))
        name, reading = given["name"], given_reading(given, network)
        stored = store.upload_measurements(self.user, network, upload, name, parent, reading)
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @creates({"multipart/form-data": MeasurementFile}, PreviewSerializer, status=200)
    @action(detail=False, methods=["post"])
    def preview(self, request: Request) -> Response:
        """How a file would be read, and what is wrong with it. Nothing is stored."""
        given = self.given(MeasurementFile)
        network = access.get_editable(self.user, StoredNetwork, given["network"])
        return preview_response(given, network)

    @creates({"application/json": Simulation}, MeasurementSetSerializer)
    @action(detail=False, methods=["post"])
    def simulate(self, request: Request) -> Response:
        """Simulate measurements from the network's power flow."""
        given = self.given(Simulation)
        network = self.given_network(given)
        stored = store.simulate_measurements(self.user, network, given["plan"], given["name"])
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @sends_file
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded, or a simulated set as CSV."""
        return downloads.measurements_download(self.get_object())

    @table_action("table")
    def table(self, request: Request, pk: str) -> HttpResponseBase:
        """The measurements as they were read."""
        stored = self.get_object()
        table = measurement_table(stored.network.load(), stored.load())
        return rows_response(request, table, stored.name)

    @extend_schema(responses=MeasurementSetSerializer(many=True), filters=False)
    @action(detail=True)
    def versions(self, request: Request, pk: str) -> Response:
        """Every version of the set, newest first."""
        return self.paged(history.versions(self.get_object()), MeasurementSetSerializer)
