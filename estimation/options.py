"""Typed options, from which forms, schemas, the command line and the reference all derive."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from estimation.errors import InputError, Problem

# For each of some other options, the texts of which it must have one, or a test of such a text.
# The text "" is no value. A list needs only one item that will do.
Condition = Mapping[str, list[str] | Callable[[str], bool]]

# It is no option, but a condition may name it.
MEASUREMENT_SET = "measurement_set"


@dataclass(frozen=True, eq=False)
class _When:
    """Pydantic keeps it with the field, and so with a copy of the field in another model."""

    condition: Condition


def option(
    default: Any,
    title: str,
    help: str,
    *,
    when: Condition | None = None,
    unit: str = "",
    advanced: bool = False,
    **limits: Any,
) -> Any:
    """Declare an option.

    It has an effect only `when` the other options meet that condition; otherwise forms and results
    leave it out. Forms fold `advanced` ones away. `limits` are pydantic's: gt, le, ...
    """
    extra: dict[str, Any] = {"x-unit": unit, "x-advanced": advanced}
    field = Field(default, title=title, description=help, json_schema_extra=extra, **limits)
    if when:
        field.metadata.append(_When(when))
    return field


def as_text(value: Any) -> str:
    """An option's value as it is typed."""
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("e-0", "e-")
    return "" if value is None else str(value)


class Options(BaseModel):
    """Fields are numbers, booleans, literals, optional ones of those, or lists of those.

    Where an option of a base class applies only sometimes, a class variable `inherited_conditions`
    maps its name to the condition.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, raising `InputError` with every problem."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(cls._problem(detail) for detail in error.errors()) from None

    @classmethod
    def _problem(cls, detail: Mapping[str, Any]) -> Problem:
        cause = detail["msg"].removeprefix("Value error, ")
        cause = cause[:1].lower() + cause[1:]
        if not detail["loc"]:
            return Problem("options", cause)
        if detail["type"] == "extra_forbidden":
            cause = f"there is no such option; the options are {', '.join(cls.model_fields)}"
        else:
            cause = f"{cause} (given {detail['input']!r})"
        name = str(detail["loc"][0])
        return Problem(f"option {name}", cause, column=name)


def condition_of(model: type[Options], name: str) -> Condition:
    """When the option has an effect, in terms of the options that the model has."""
    declared = (m.condition for m in model.model_fields[name].metadata if isinstance(m, _When))
    inherited = getattr(model, "inherited_conditions", {})
    whole = {**next(declared, {}), **inherited.get(name, {})}
    known = {*model.model_fields, MEASUREMENT_SET}
    return {other: allowed for other, allowed in whole.items() if other in known}


def applies(model: type[Options], name: str, values: Mapping[str, Any]) -> bool:
    """`values` may be as they are typed. One that is missing rules nothing out."""
    return all(
        any(
            allowed(text) if callable(allowed) else text in allowed
            for text in as_text(values[other]).strip().split(",")
        )
        for other, allowed in condition_of(model, name).items()
        if other in values
    )


def without_effect(options: Options, **context: Any) -> list[str]:
    """The options that were changed although they do not apply."""
    values, changed = options.model_dump() | context, options.model_dump(exclude_defaults=True)
    return [name for name in changed if not applies(type(options), name, values)]
