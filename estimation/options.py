"""Typed options, from which forms, schemas, the command line and the reference all derive."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from estimation.errors import InputError, Problem


def option(
    default: Any, title: str, help: str, *, unit: str = "", advanced: bool = False, **limits: Any
) -> Any:
    """Declare an option. Forms fold `advanced` ones away. `limits` are pydantic's: gt, le, ..."""
    extra: dict[str, Any] = {"x-unit": unit, "x-advanced": advanced}
    return Field(default, title=title, description=help, json_schema_extra=extra, **limits)


class Options(BaseModel):
    """Fields are numbers, booleans, literals, optional ones of those, or lists of those."""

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
