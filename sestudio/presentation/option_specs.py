"""The options of a study kind, described plainly for forms, the command line and the reference."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from estimation.options import MEASUREMENT_SET, Options, as_text, condition_of

_TYPE_WORDS = {"boolean": "true or false", "integer": "a whole number", "number": "a number"}
_LIMITS = {
    "exclusiveMinimum": "above",
    "minimum": "at least",
    "exclusiveMaximum": "below",
    "maximum": "at most",
}


@dataclass(frozen=True)
class OptionSpec:
    """`type` is that of the value, or of each item if there are `many`.

    It is "boolean", "integer", "number", or "choice" if nothing but the `choices` will do.
    """

    name: str
    title: str
    help: str
    unit: str
    advanced: bool
    default: Any
    type: str
    choices: tuple[Any, ...]
    many: bool
    optional: bool
    limits: str

    @property
    def accepts(self) -> str:
        """The values that will do, in words."""
        forms = [as_text(choice) for choice in self.choices]
        if self.type != "choice":
            words = _TYPE_WORDS[self.type], self.limits, self.unit and f"({self.unit})"
            forms.append(" ".join(filter(None, words)))
        return f"a list, each item {_one_of(forms)}" if self.many else _one_of(forms)

    @property
    def needs_value(self) -> bool:
        """Whether an empty text stands for nothing at all."""
        return not (self.optional or self.many)

    def read(self, text: str) -> Any:
        """The value that `text` stands for. Whether it is a valid one is for the model to say."""
        text = text.strip()
        if self.optional and not text:
            return None
        if self.many:
            return [self._item(item.strip()) for item in text.split(",")] if text else []
        return self._item(text)

    def _item(self, text: str) -> Any:
        return {as_text(choice): choice for choice in self.choices}.get(text, text)


@cache
def option_specs(options: type[Options]) -> dict[str, OptionSpec]:
    schema = options.model_json_schema()
    return {
        name: _spec(name, field, schema.get("$defs", {}))
        for name, field in schema["properties"].items()
    }


@cache
def conditions(options: type[Options]) -> dict[str, dict[str, list[str]]]:
    """The condition of each option that has one, with every test replaced by the choices that pass.

    It may import every method. `applies` asks only about the values that it is given.
    """
    specs = option_specs(options)
    return {
        name: {
            other: list(filter(allowed, map(as_text, specs[other].choices)))
            if callable(allowed)
            else allowed
            for other, allowed in condition.items()
        }
        for name in specs
        if (condition := condition_of(options, name))
    }


def description(options: type[Options], name: str) -> str:
    """The option's help and when it applies, for a reader who has no form to hide it."""
    return f"{option_specs(options)[name].help} {_condition_sentence(options, name)}".strip()


def described(options: type[Options], schema: dict[str, Any]) -> dict[str, Any]:
    """The model's JSON Schema, with each option's whole `description`."""
    fields = schema["properties"].items()
    whole = {name: field | {"description": description(options, name)} for name, field in fields}
    return schema | {"properties": whole}


def _condition_sentence(options: type[Options], name: str) -> str:
    """When the option applies, in words. It is empty for one that always does."""
    specs, clauses = option_specs(options), []
    for other, texts in conditions(options).get(name, {}).items():
        if other == MEASUREMENT_SET:
            clauses.append(f"there is {'no' if texts == [''] else 'a'} measurement set")
        else:
            verb = "includes" if specs[other].many and any(texts) else "is"
            clauses.append(f"{other} {verb} {_one_of([text or 'empty' for text in texts])}")
    return f"It applies only when {' and '.join(clauses)}." if clauses else ""


def read_options(options: type[Options], texts: Mapping[str, str]) -> dict[str, Any]:
    """Typed text as values for `options.parse`, which also refuses the unknown names."""
    specs = option_specs(options)
    return {name: specs[name].read(text) if name in specs else text for name, text in texts.items()}


def _one_of(texts: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _spec(name: str, field: dict[str, Any], definitions: dict[str, Any]) -> OptionSpec:
    forms = _alternatives(field, definitions)
    values = [form for form in forms if form.get("type") != "null"]
    optional = len(values) < len(forms)
    many = values[0].get("type") == "array"
    if many:
        values = _alternatives(values[0]["items"], definitions)
    choices = [choice for form in values for choice in _choices(form)]
    free = next((form for form in values if not _choices(form)), None)
    return OptionSpec(
        name=name,
        title=field["title"],
        help=field.get("description", ""),
        unit=field.get("x-unit", ""),
        advanced=field.get("x-advanced", False),
        default=field.get("default"),
        type=free["type"] if free else "choice",
        choices=tuple(choices),
        many=many,
        optional=optional,
        limits=" and ".join(
            f"{words} {free[key]:g}" for key, words in _LIMITS.items() if free and key in free
        ),
    )


def _alternatives(schema: dict[str, Any], definitions: dict[str, Any]) -> list[dict[str, Any]]:
    if "$ref" in schema:
        return _alternatives(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        return [form for part in schema["anyOf"] for form in _alternatives(part, definitions)]
    return [schema]


def _choices(form: dict[str, Any]) -> list[Any]:
    return [form["const"]] if "const" in form else form.get("enum", [])
