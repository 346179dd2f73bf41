"""How a request says to read a measurement file, and the preview of that."""

from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.response import Response

from estimation import InputError, Problem
from estimation.formats.measurements.preview import SHAPES
from estimation.formats.measurements.reading_choices import ReadingChoices
from sestudio.api.problems import ProblemSerializer
from sestudio.cases import tag_maps
from sestudio.cases.choices import Reading
from sestudio.cases.models import StoredNetwork
from sestudio.cases.store import Upload
from sestudio.cases.tables import measurement_table

_PREVIEW_ROWS = 20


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


def given_choices(given: dict[str, Any]) -> ReadingChoices:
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
    return Reading(given_choices(given), tag_map)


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
