"""Networks, and the whole case that hangs on one."""

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.examples.catalogue import EXAMPLES
from sestudio.api.base import (
    Creation,
    InTeam,
    OwnedFilter,
    creates,
    sends_file,
)
from sestudio.api.cases import CASE_FIELDS, Cases
from sestudio.api.tables import NAMED_TABLE, rows_response, table_action
from sestudio.cases import history, store
from sestudio.cases.models import StoredNetwork
from sestudio.cases.tables import network_tables
from sestudio.sharing import transfers
from sestudio.sharing.exporting import case_download
from sestudio.sharing.importing import import_case
from sestudio.teams import access
from sestudio.web import downloads


class NetworkSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = StoredNetwork
        fields = (*CASE_FIELDS, "bus_count", "branch_count", "credit")


class NetworkUpload(Creation):
    file = serializers.FileField()
    parent = serializers.UUIDField(  # type: ignore[assignment]
        allow_null=True, default=None, help_text="Makes it a new version of this network."
    )


class Destination(serializers.Serializer):
    team = serializers.UUIDField()


class ExampleChoice(Creation):
    example = serializers.ChoiceField(list(EXAMPLES))


class CaseUpload(InTeam):
    file = serializers.FileField()


class Networks(Cases):
    """Stored networks, newest first."""

    model = StoredNetwork
    serializer_class = NetworkSerializer
    filterset_class = OwnedFilter

    @creates({"multipart/form-data": NetworkUpload}, NetworkSerializer)
    def create(self, request: Request) -> Response:
        """Upload a network file. Measurements inside it become a set of the new network."""
        given = self.given(NetworkUpload)
        parent = given["parent"] and self.given_network(given | {"network": given["parent"]})
        team = parent.team if parent else access.get_editable_team(self.user, given["team"])
        upload = store.Upload.of(given["file"])
        network = store.upload_network(self.user, team, upload, given["name"], parent=parent)
        return Response(NetworkSerializer(network).data, status=201)

    @creates(ExampleChoice, NetworkSerializer)
    @action(detail=False, methods=["post"])
    def example(self, request: Request) -> Response:
        """Add one of the bundled networks."""
        given = self.given(ExampleChoice)
        team = access.get_editable_team(self.user, given["team"])
        network = store.add_example(self.user, team, given["example"], given["name"])
        return Response(NetworkSerializer(network).data, status=201)

    @sends_file
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded, or a corrected version as a MATPOWER case."""
        return downloads.network_download(self.get_object())

    @sends_file
    @action(detail=True, url_path="export/workbook")
    def export_workbook(self, request: Request, pk: str) -> HttpResponse:
        """The network as a workbook of plain tables."""
        return downloads.network_export(self.get_object(), "workbook")

    @sends_file
    @action(detail=True, url_path="export/matpower")
    def export_matpower(self, request: Request, pk: str) -> HttpResponse:
        """The network as a MATPOWER case. Its first comments say what that could not hold."""
        return downloads.network_export(self.get_object(), "matpower")

    @table_action(NAMED_TABLE)
    def table(self, request: Request, pk: str, name: str) -> HttpResponseBase:
        """The rows of the table `buses` or `branches`."""
        stored = self.get_object()
        tables = network_tables(stored.load())
        if name not in tables:
            raise Http404(f"A network's tables are {' and '.join(tables)}.")
        return rows_response(request, tables[name], f"{stored} {name}")

    @extend_schema(responses=NetworkSerializer(many=True), filters=False)
    @action(detail=True)
    def versions(self, request: Request, pk: str) -> Response:
        """Every version of the network, newest first."""
        return self.paged(history.versions(self.get_object()), NetworkSerializer)

    @creates(Destination, NetworkSerializer)
    @action(detail=True, methods=["post"])
    def copy(self, request: Request, pk: str) -> Response:
        """Copy every version, with the measurement sets and the studies that have ended."""
        network = self.get_object()
        team = access.get_editable_team(self.user, self.given(Destination)["team"])
        return Response(NetworkSerializer(transfers.copy(network, team)).data, status=201)

    @creates(Destination, NetworkSerializer, status=200)
    @action(detail=True, methods=["post"])
    def move(self, request: Request, pk: str) -> Response:
        """Move every version, with the measurement sets and studies. For owners."""
        network = self.get_object()
        access.require_owner(self.user, network.team_id)
        team = access.get_editable_team(self.user, self.given(Destination)["team"])
        return Response(NetworkSerializer(transfers.move(network, team)).data)

    @sends_file
    @action(detail=True, url_path="export/case")
    def export_case(self, request: Request, pk: str) -> HttpResponseBase:
        """Every version, with the measurement sets and the studies that have ended, as one file."""
        return case_download(self.get_object())

    @creates({"multipart/form-data": CaseUpload}, NetworkSerializer)
    @action(detail=False, methods=["post"], url_path="import")
    def import_case(self, request: Request) -> Response:
        """Store a case that this or another server exported."""
        given = self.given(CaseUpload)
        team = access.get_editable_team(self.user, given["team"])
        network = import_case(self.user, team, given["file"], given["file"].name)
        return Response(NetworkSerializer(network).data, status=201)

    @sends_file
    @action(detail=False)
    def template(self, request: Request) -> HttpResponse:
        """A workbook with a small network, to fill in and upload."""
        return downloads.network_template()

    @sends_file
    @action(detail=True, url_path="measurement-template")
    def measurement_template(self, request: Request, pk: str) -> HttpResponse:
        """A measurement file to fill in, with a row for every possible meter."""
        return downloads.measurement_template(self.get_object())
