"""The options of a study kind, described plainly for forms, the command line and the reference."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from estimation.options import Options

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
        one = " or ".join(filter(None, [", ".join(forms[:-1]), forms[-1]]))
        return f"a list, each item {one}" if self.many else one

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


def as_text(value: Any) -> str:
    """An option's value as it is typed."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("e-0", "e-")
    return "" if value is None else str(value)


@cache
def option_specs(options: type[Options]) -> dict[str, OptionSpec]:
    schema = options.model_json_schema()
    return {
        name: _spec(name, field, schema.get("$defs", {}))
        for name, field in schema["properties"].items()
    }


def read_options(options: type[Options], texts: Mapping[str, str]) -> dict[str, Any]:
    """Typed text as values for `options.parse`, which also refuses the unknown names."""
    specs = option_specs(options)
    return {name: specs[name].read(text) if name in specs else text for name, text in texts.items()}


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
