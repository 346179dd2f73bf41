"""What this release offers: kinds of study, and example networks."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.examples.catalogue import EXAMPLES
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS
from sestudio.api.base import Resource
from sestudio.cases.models import StoredNetwork
from sestudio.presentation.option_specs import described
from sestudio.studies.models import Study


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
        return described(kind.options, kind.options.model_json_schema())


class ExampleSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    credit = serializers.CharField()


class Kinds(Resource):
    model = Study
    serializer_class = KindSerializer

    def list(self, request: Request) -> Response:
        """Every kind of study."""
        return self.paged([*KINDS.values()], KindSerializer)


class Examples(Resource):
    model = StoredNetwork
    serializer_class = ExampleSerializer

    def list(self, request: Request) -> Response:
        """The bundled networks."""
        return self.paged([*EXAMPLES.values()], ExampleSerializer)
