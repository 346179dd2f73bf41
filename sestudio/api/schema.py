"""The engine's options models, as parts of the OpenAPI schema."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from pydantic.json_schema import models_json_schema
from rest_framework import serializers

from estimation.measurements.plan import MeterPlan
from estimation.studies.registry import KINDS

_REFERENCE = "#/components/schemas/{model}"

_REFERENCES, _DEFINITIONS = models_json_schema(
    [(MeterPlan, "validation"), *((kind.options, "validation") for kind in KINDS.values())],
    ref_template=_REFERENCE,
)


@extend_schema_field(_REFERENCES[MeterPlan, "validation"])
class MeterPlanField(serializers.DictField):
    pass


@extend_schema_field(
    {
        "description": "The options of the study's kind.",
        "anyOf": [
            {**_REFERENCES[kind.options, "validation"], "title": kind.name}
            for kind in KINDS.values()
        ],
    }
)
class StudyOptionsField(serializers.DictField):
    pass


def add_options(result: dict[str, Any], **hook_arguments: object) -> dict[str, Any]:
    result["components"]["schemas"].update(_DEFINITIONS["$defs"])
    return result
