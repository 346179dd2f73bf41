"""Puts the times of a measurement file in order."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.formats.tabular.csv_text import unguarded
from estimation.formats.tabular.table_file import FileTable, distinct

Moment = float | datetime

_DAY_AND_MONTH = re.compile(r"(?<![\d./:-])(\d{1,2})([./-])(\d{1,2})\2\d{2,4}")
_LIKE_A_DATE = re.compile(r"\d:\d|\d[./-]\d+[./-]\d|\d.*\d{4}|\d{4}.*\d|\d-[a-z]{3}-\d", re.I)
# dateutil reads UTC+1 the POSIX way, as an hour behind.
_ZONE_BEFORE_OFFSET = re.compile(r"(?:UTC|GMT)(?=[-+])")
_DEFAULT_DAY = datetime(2000, 1, 1)


def read_times(table: FileTable) -> tuple[Ints, tuple[str, ...]]:
    """Each row's snapshot, and the label of each snapshot as the file spells it."""
    cells = table["time"]
    if "date" in table:
        cells = [f"{day} {time}".strip() for day, time in zip(table["date"], cells, strict=True)]
    labels, label_of_row = distinct(cells)
    labels = [unguarded(label) for label in labels]
    if len(labels) <= 1:
        return label_of_row, tuple(filter(None, labels))
    ranks = _ranks(table, labels, label_of_row)
    _, first = np.unique(ranks, return_index=True)
    return ranks[label_of_row], tuple(labels[index] for index in first)


def _ranks(table: FileTable, labels: list[str], label_of_row: Ints) -> Ints:
    def refuse(faulty: list[bool], cause: str) -> None:
        table.refuse(np.array(faulty)[label_of_row], "time" if "time" in table else "date", cause)

    refuse([not label for label in labels], "the time is missing, though other rows have one")
    readings = [[_moment(label, first) for label in labels] for first in _day_first(labels)]
    kinds = [_kind(moment) for moment in readings[0]]
    usual = max(filter(None, dict.fromkeys(kinds)), key=kinds.count, default=None)
    if usual is None:
        table.log.warnings.append(
            "The times could not be read as dates or numbers, so they keep the order of the file."
        )
    elif set(kinds) != {usual}:
        refuse([kind != usual for kind in kinds], f"{{}} is not {usual}, as the other times are")
    else:
        orders = [_order(moments) for moments in readings if None not in moments]
        if not np.array_equal(orders[0], orders[-1]):
            cause = "{} could be day/month or month/day, which changes the order; write 2024-01-31"
            refuse([a != b for a, b in zip(*readings, strict=True)], cause)
        return orders[0]
    return np.arange(len(labels))


def _day_first(labels: list[str]) -> list[bool]:
    """The ways in which dates such as 01/02/2024 may be meant."""
    dates = [found for label in labels if (found := _DAY_AND_MONTH.search(label))]
    if any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return [True]
    return [True, False] if dates and all(int(date[3]) <= 12 for date in dates) else [False]


def _moment(label: str, day_first: bool) -> Moment | None:
    try:
        number = float(label.replace(",", "."))
        return number if math.isfinite(number) else None
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(label)
    except ValueError:
        return _spelled_date(label, day_first)


def _spelled_date(label: str, day_first: bool) -> datetime | None:
    from dateutil import parser  # slow to load, and seldom needed

    if len(label) > 60 or not _LIKE_A_DATE.search(label):
        return None
    date = _DAY_AND_MONTH.search(label)
    if date and int(date[3 if day_first else 1]) > 12:
        return None  # dateutil would swap day and month for this one date
    try:
        moment = parser.parse(
            _ZONE_BEFORE_OFFSET.sub("", label),
            default=_DEFAULT_DAY,
            dayfirst=day_first and bool(date),
            tzinfos=_offset,
        )
        moment.utcoffset()  # refuses an impossible offset
    except (ValueError, ArithmeticError):
        return None
    return moment


def _offset(zone: str | None, seconds: int | None) -> int | None:
    if zone and seconds is None:  # dropping CET and CEST would merge two different hours
        raise ValueError(zone)
    return seconds


def _kind(moment: Moment | None) -> str | None:
    if isinstance(moment, datetime):
        return f"a date or time {'with' if moment.tzinfo else 'without'} a time zone"
    return None if moment is None else "a number"


def _order(moments: list[Moment | None]) -> Ints:
    return np.unique(np.array(moments, object), return_inverse=True)[1]


def elapsed(labels: Sequence[str]) -> tuple[Floats, str] | None:
    """The time since the first of these ordered labels, and its unit; None if they are no times.

    Plain numbers have no unit. Of two ways to read dates, the one with the shorter span is taken.
    """
    found = []
    for day_first in _day_first(list(labels)):
        moments: list[Any] = [_moment(label, day_first) for label in labels]
        if None in moments or len({_kind(moment) for moment in moments}) > 1:
            continue
        dated = isinstance(moments[0], datetime)
        spans = [moment - moments[0] for moment in moments]
        times = np.array([span.total_seconds() for span in spans] if dated else spans)
        if np.isfinite(times).all() and (np.diff(times) > 0).all():
            found.append((times, "s" if dated else ""))
    return min(found, key=lambda reading: reading[0][-1], default=None)
