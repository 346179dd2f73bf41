"""Networks and measurement sets."""

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.formats.examples import EXAMPLES
from sestudio import downloads
from sestudio.api.base import (
    ByNetwork,
    ByTeam,
    Creation,
    CreationOnNetwork,
    OwnedViewSet,
    creates,
)
from sestudio.api.schema import MeterPlanField
from sestudio.cases import store
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.teams import access

_CASE_FIELDS = ("id", "name", "team", "parent", "created_at", "file_name", "warnings")
_sends_file = extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})


class NetworkSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = StoredNetwork
        fields = (*_CASE_FIELDS, "bus_count", "branch_count", "credit")


class NetworkUpload(Creation):
    file = serializers.FileField()


class ExampleChoice(Creation):
    example = serializers.ChoiceField(list(EXAMPLES))


class MeasurementSetSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())
    plan = MeterPlanField(allow_null=True)

    class Meta:
        model = StoredMeasurementSet
        fields = (*_CASE_FIELDS, "network", "measurement_count", "plan")


class MeasurementUpload(CreationOnNetwork):
    file = serializers.FileField()


class Simulation(CreationOnNetwork):
    plan = MeterPlanField(default=dict)


class Networks(OwnedViewSet):
    """Stored networks, newest first."""

    model = StoredNetwork
    serializer_class = NetworkSerializer
    filterset_class = ByTeam

    @creates({"multipart/form-data": NetworkUpload}, NetworkSerializer)
    def create(self, request: Request) -> Response:
        """Upload a network file. Measurements inside it become a set of the new network."""
        given = self.given(NetworkUpload)
        team = access.get_editable_team(self.user, given["team"])
        upload = store.Upload.of(given["file"])
        network = store.upload_network(self.user, team, upload, given["name"])
        return Response(NetworkSerializer(network).data, status=201)

    @creates(ExampleChoice, NetworkSerializer)
    @action(detail=False, methods=["post"])
    def example(self, request: Request) -> Response:
        """Add one of the bundled networks."""
        given = self.given(ExampleChoice)
        team = access.get_editable_team(self.user, given["team"])
        network = store.add_example(self.user, team, given["example"], given["name"])
        return Response(NetworkSerializer(network).data, status=201)

    @_sends_file
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded, or a corrected version as a MATPOWER case."""
        return downloads.network_download(self.get_object())

    @_sends_file
    @action(detail=True, url_path="export/workbook")
    def export_workbook(self, request: Request, pk: str) -> HttpResponse:
        """The network as a workbook of plain tables."""
        return downloads.network_export(self.get_object(), "workbook")

    @_sends_file
    @action(detail=True, url_path="export/matpower")
    def export_matpower(self, request: Request, pk: str) -> HttpResponse:
        """The network as a MATPOWER case. Its first comments say what that could not hold."""
        return downloads.network_export(self.get_object(), "matpower")

    @_sends_file
    @action(detail=False)
    def template(self, request: Request) -> HttpResponse:
        """A workbook with a small network, to fill in and upload."""
        return downloads.network_template()


class MeasurementSets(OwnedViewSet):
    """Stored measurement sets, newest first."""

    model = StoredMeasurementSet
    serializer_class = MeasurementSetSerializer
    filterset_class = ByNetwork

    @creates({"multipart/form-data": MeasurementUpload}, MeasurementSetSerializer)
    def create(self, request: Request) -> Response:
        """Upload a measurement file for a network."""
        given = self.given(MeasurementUpload)
        network, upload = self.given_network(given), store.Upload.of(given["file"])
        stored = store.upload_measurements(self.user, network, upload, given["name"])
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @creates({"application/json": Simulation}, MeasurementSetSerializer)
    @action(detail=False, methods=["post"])
    def simulate(self, request: Request) -> Response:
        """Simulate measurements from the network's power flow."""
        given = self.given(Simulation)
        network = self.given_network(given)
        stored = store.simulate_measurements(self.user, network, given["plan"], given["name"])
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @_sends_file
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded, or a simulated set as CSV."""
        return downloads.measurements_download(self.get_object())
