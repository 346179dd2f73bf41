"""Parses JSON, saying where it is broken."""

import json
from typing import Any

from estimation.errors import InputError, Problem
from estimation.formats.source import Source


def is_json_object(source: Source) -> bool:
    return source.text.lstrip().startswith("{")


def parse_json(text: str, place: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"it is not valid JSON at character {error.colno}: {error.msg.lower()}"
        raise InputError(Problem(f"{place}, line {error.lineno}", cause, error.lineno)) from None
    except (RecursionError, ValueError):
        raise InputError(
            Problem(place, "it is nested too deeply, or a number is too long")
        ) from None
