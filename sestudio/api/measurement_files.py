"""What helps to read a measurement file: choices, a preview, and tag maps."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from estimation import InputError, Problem
from estimation.formats.measurements.preview import SHAPES
from estimation.formats.reading_choices import ReadingChoices
from sestudio import downloads
from sestudio.api.base import Resource, creates
from sestudio.api.problems import ProblemSerializer
from sestudio.cases import tag_maps
from sestudio.cases.choices import Reading
from sestudio.cases.models import NAME_LENGTH, StoredNetwork, StoredTagMap
from sestudio.cases.store import Upload
from sestudio.cases.tables import measurement_table
from sestudio.teams import access

_PREVIEW_ROWS = 20
_CSV = {(200, "text/csv"): OpenApiTypes.STR}
_FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}


class FileWithChoices(serializers.Serializer):
    file = serializers.FileField()
    choices = serializers.JSONField(
        required=False,
        help_text=f"How to read the file, as a JSON object of any of: "
        f"{', '.join(ReadingChoices.model_fields)}.",
    )


class MeasurementFile(FileWithChoices):
    network = serializers.UUIDField()
    tag_map = serializers.UUIDField(
        allow_null=True, default=None, help_text="For a PMU or historian export."
    )


class FileColumnSerializer(serializers.Serializer):
    key = serializers.CharField(help_text="Names it in the choice `columns`.")
    title = serializers.CharField(allow_blank=True)
    samples = serializers.ListField(child=serializers.CharField())
    meaning = serializers.CharField(allow_blank=True, help_text="Empty if it is not used.")


class PreviewSerializer(serializers.Serializer):
    shape = serializers.ChoiceField(list(SHAPES), allow_null=True)
    encoding = serializers.CharField(allow_null=True)
    separator = serializers.CharField(allow_null=True)
    header_row = serializers.IntegerField(allow_null=True)
    columns = FileColumnSerializer(many=True)
    types = serializers.DictField(child=serializers.CharField(allow_null=True))
    problems = ProblemSerializer(many=True, help_text="Empty if the file can be stored.")
    warnings = serializers.ListField(child=serializers.CharField())
    measurement_count = serializers.IntegerField()
    snapshot_count = serializers.IntegerField()
    rows = serializers.ListField(child=serializers.DictField(), help_text="The first ones.")


def _choices(given: dict[str, Any]) -> ReadingChoices:
    if not isinstance(choices := given.get("choices", {}), dict):
        raise InputError(
            Problem("choices", 'it must be a JSON object, such as {"flows": "arriving"}')
        )
    return ReadingChoices.parse(choices)


def given_reading(given: dict[str, Any], network: StoredNetwork) -> Reading | None:
    """None if the request says nothing about it."""
    if "choices" not in given and not given["tag_map"]:
        return None
    maps = tag_maps.usable_with(network)
    tag_map = given["tag_map"] and get_object_or_404(maps, pk=given["tag_map"])
    return Reading(_choices(given), tag_map)


def preview_response(given: dict[str, Any], stored: StoredNetwork) -> Response:
    network, reading = stored.load(), given_reading(given, stored) or Reading()
    found = reading.preview(Upload.of(given["file"]).source, network)
    read: dict[str, Any] = {"warnings": [], "measurement_count": 0, "snapshot_count": 0, "rows": []}
    if (measurements := found.measurements) is not None:
        read = {
            "warnings": measurements.warnings,
            "measurement_count": len(measurements),
            "snapshot_count": len(measurements.times) or 1,
            "rows": measurement_table(network, measurements.take(slice(_PREVIEW_ROWS))).rows(),
        }
    return Response(PreviewSerializer(vars(found) | read).data)


class TagMapSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = StoredTagMap
        fields = ("id", "name", "network", "created_at", "file_name", "tag_count", "warnings")


class TagMapUpload(serializers.Serializer):
    network = serializers.UUIDField()
    file = serializers.FileField()
    name = serializers.CharField(max_length=NAME_LENGTH, allow_blank=True, default="")


class TagMapFilter(filters.FilterSet):
    network = filters.UUIDFilter(method="_usable", help_text="Those that this network can use.")

    def _usable(self, rows: QuerySet[Any], name: str, pk: UUID) -> QuerySet[Any]:
        network = access.visible(self.request.user, StoredNetwork).filter(pk=pk).first()
        return tag_maps.usable_with(network) if network else rows.none()


class TagMaps(ListModelMixin, RetrieveModelMixin, Resource):
    """What the tags of PMU and historian exports measure, newest first."""

    model = StoredTagMap
    serializer_class = TagMapSerializer
    filterset_class = TagMapFilter

    def visible(self) -> QuerySet[Any]:
        return tag_maps.visible(self.user)

    @creates({"multipart/form-data": TagMapUpload}, TagMapSerializer)
    def create(self, request: Request) -> Response:
        """Upload a tag map for a network and its versions."""
        given = self.given(TagMapUpload)
        network = access.get_editable(self.user, StoredNetwork, given["network"])
        stored = tag_maps.add(network, Upload.of(given["file"]).source, given["name"])
        return Response(TagMapSerializer(stored).data, status=201)

    def destroy(self, request: Request, pk: str) -> Response:
        """Delete it for good. The sets that were read through it stay as they are."""
        tag_maps.get_editable(self.user, UUID(pk)).delete()
        return Response(status=204)

    @extend_schema(responses=_FILE)
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded."""
        return downloads.tag_map_download(self.get_object())

    @extend_schema(request={"multipart/form-data": FileWithChoices}, responses=_CSV)
    @action(detail=False, methods=["post"])
    def template(self, request: Request) -> HttpResponse:
        """A tag map to fill in, with a row for each tag of an export. Nothing is stored."""
        given = self.given(FileWithChoices)
        return downloads.tag_map_template(Upload.of(given["file"]).source, _choices(given))
