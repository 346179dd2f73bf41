"""A user's table of areas, as the text of an option."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import NamedTuple

_BUSES = re.compile(r"(-?\d{1,18})(?:-(\d{1,18}))?")
_SEPARATORS = re.compile(r"[\s,;:\ufeff]+")
_LONGEST_TABLE, _LONGEST_NAME = 2_000_000, 40


class AreaRow(NamedTuple):
    """The bus ids from `first` to `last` lie in the area `name`."""

    first: int
    last: int
    name: str


def read_area_table(text: str) -> list[AreaRow]:
    """Pairs of buses and a name, such as "1-14:north, 15:south" or the lines of a CSV file.

    Line ends are separators like any other, so a table survives being pasted into a form.
    """
    if len(text) > _LONGEST_TABLE:
        raise ValueError(f"the table has more than {_LONGEST_TABLE:,} characters")
    words = [word for word in _SEPARATORS.split(text) if word]
    if [word.lower() for word in words[:2]] == ["bus", "area"]:
        words = words[2:]
    if not words or len(words) % 2:
        raise ValueError(
            "give file, feeders, a number of areas, or pairs of buses and a one-word area, "
            "such as 1-5:north, 6-14:south"
        )
    rows = []
    for buses, name in zip(words[::2], words[1::2], strict=True):
        if not (match := _BUSES.fullmatch(buses)):
            raise ValueError(f"{buses[:40]!r} stands where a bus id or a range such as 1-5 belongs")
        if len(name) > _LONGEST_NAME:
            raise ValueError(f"the area of bus {buses} has over {_LONGEST_NAME} characters")
        rows.append(AreaRow(int(match[1]), int(match[2] or match[1]), name))
    return rows


def area_choice(given: object) -> int | str:
    """The option `areas` as it is stored. A mapping of bus ids to areas becomes a table."""
    if isinstance(given, Mapping):
        given = ", ".join(f"{bus}:{'_'.join(str(area).split())}" for bus, area in given.items())
    if isinstance(given, str) and re.fullmatch(r"\s*-?\d{1,18}\s*", given):
        given = int(given)
    if isinstance(given, Integral) and not isinstance(given, bool):
        if int(given) < 1:
            raise ValueError("there must be at least 1 area")
        return int(given)
    text = given.strip() if isinstance(given, str) else ""
    if text not in ("file", "feeders"):
        read_area_table(text)
    return text
