"""The engine's options models, as parts of the OpenAPI schema."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from pydantic.json_schema import models_json_schema
from rest_framework import serializers

from estimation.measurements.plan import MeterPlan
from estimation.studies.registry import KINDS
from sestudio.presentation.option_specs import described

_REFERENCE = "#/components/schemas/{model}"
_KINDS = tuple(KINDS.values())
_REFUSALS = {
    "400": ("Refusal", "The input cannot be used, and nothing was stored."),
    "401": ("Detail", "The token is missing, wrong or expired."),
    "403": ("Detail", "The caller's role does not allow it, or the token is read-only."),
    "404": ("Detail", "There is no such thing, or it belongs to another team."),
    "415": ("Detail", "The body is not of a type that the call takes."),
    "429": ("Detail", "There were too many requests, or too many wrong passwords."),
    "503": ("Detail", "The database does not answer. Try again shortly."),
}

_REFERENCES, _DEFINITIONS = models_json_schema(
    [(MeterPlan, "validation"), *((kind.options, "validation") for kind in _KINDS)],
    ref_template=_REFERENCE,
)


@extend_schema_field(_REFERENCES[MeterPlan, "validation"])
class MeterPlanField(serializers.DictField):
    pass


@extend_schema_field(
    {
        "description": "The options of the study's kind.",
        "anyOf": [
            {**_REFERENCES[kind.options, "validation"], "title": kind.name} for kind in _KINDS
        ],
    }
)
class StudyOptionsField(serializers.DictField):
    pass


def add_options(result: dict[str, Any], **hook_arguments: object) -> dict[str, Any]:
    """Define the options models, and tie each kind of study to its own."""
    schemas = result["components"]["schemas"]
    schemas.update(_DEFINITIONS["$defs"])
    for options in (kind.options for kind in _KINDS):
        schemas[options.__name__] = described(options, schemas[options.__name__])
    schemas["SubmissionRequest"]["oneOf"] = [
        {
            "title": kind.name,
            "properties": {
                "kind": {"const": kind.name},
                "options": _REFERENCES[kind.options, "validation"],
            },
        }
        for kind in _KINDS
    ]
    return result


def add_refusals(result: dict[str, Any], **hook_arguments: object) -> dict[str, Any]:
    """Every call can be refused in the same ways, and no body may have an unknown field."""
    for name, schema in result["components"]["schemas"].items():
        if name.endswith("Request"):
            schema["additionalProperties"] = False
    for path in result["paths"].values():
        for operation in path.values():
            for status, (model, meaning) in _REFUSALS.items():
                content = {"application/json": {"schema": {"$ref": _REFERENCE.format(model=model)}}}
                operation["responses"][status] = {"description": meaning, "content": content}
    return result
