"""Parses JSON, saying where it is broken."""

import json
import re
from typing import Any

from estimation.errors import InputError, Problem
from estimation.formats.source import Source

# A comment or a code fence before the object is a fault of JSON, and is reported as that.
_OBJECT = re.compile(r"\s*+(?:(?://|```).*+\s*+)*+\{")


def is_json_object(source: Source) -> bool:
    return _OBJECT.match(source.text) is not None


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
