"""What this release offers: kinds of study, and example networks."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.formats.examples import EXAMPLES
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS


class PresetSerializer(serializers.Serializer):
    title = serializers.CharField()
    description = serializers.CharField()
    options = serializers.DictField()


class KindSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    description = serializers.CharField()
    measurements = serializers.ChoiceField(["required", "optional", "unused"])
    options = serializers.SerializerMethodField(help_text="The JSON Schema of its options.")
    presets = serializers.DictField(child=PresetSerializer())

    def get_options(self, kind: StudyKind) -> dict[str, Any]:
        return kind.options.model_json_schema()


class ExampleSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    credit = serializers.CharField()


@extend_schema(responses=KindSerializer(many=True))
@api_view()
def kinds(request: Request) -> Response:
    """Every kind of study."""
    return Response([KindSerializer(kind).data for kind in KINDS.values()])


@extend_schema(responses=ExampleSerializer(many=True))
@api_view()
def examples(request: Request) -> Response:
    """The bundled networks."""
    return Response(
        [{"name": name, "title": one.title, "credit": one.credit} for name, one in EXAMPLES.items()]
    )
