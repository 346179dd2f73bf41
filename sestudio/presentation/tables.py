"""Sorting, searching and writing out a result table, for pages, the API and the command line."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation import InputError, Problem
from estimation.arrays import TEXT, Bools, Ints
from estimation.formats.tabular.csv_text import write_csv
from estimation.studies.report import Column, Scalar, Table

_SCIENTIFIC = re.compile(r"\.(\d+)e")


def concerns(table: Table) -> dict[tuple[str, str], Bools]:
    """The rows that deserve a second look, by the column that shows it and the reason."""
    found = {(mark.column, mark.reason): mark.rows(table) for mark in table.meaning.marks}
    return {key: rows for key, rows in found.items() if rows.any()}


def marked_rows(table: Table) -> Bools:
    return np.logical_or.reduce([np.zeros(len(table), bool), *concerns(table).values()])


def choose_rows(table: Table, ordering: str = "", search: str = "", marked: bool = False) -> Ints:
    """The positions of the rows that match `search`, sorted by a column ("-" for descending).

    Empty cells come last in either direction. `marked` keeps only the `marked_rows`.
    """
    rows = np.flatnonzero(_matches(table, search)) if search else np.arange(len(table))
    if marked:
        rows = rows[marked_rows(table)[rows]]
    if not ordering:
        return rows
    name = ordering.removeprefix("-")
    if name not in table:
        names = ", ".join(column.name for column in table.columns)
        raise InputError(Problem("ordering", f"there is no column {name!r}; there are {names}"))
    values = table[name][rows]
    rank = np.unique(np.ma.getdata(values), return_inverse=True)[1]
    return rows[np.lexsort((rank if name == ordering else -rank, empty_cells(values)))]


def _matches(table: Table, search: str) -> Bools:
    """Text matches in part and in any case; ids match whole, so that 1 does not find 118."""
    found = np.zeros(len(table), bool)
    for column in table.columns:
        kind = column.values.dtype.kind
        if kind in "fb":
            continue
        texts = np.ma.getdata(column.values).astype(TEXT)
        if kind in "iu":
            found |= (texts == search) & ~empty_cells(column.values)
        elif search.isdecimal():
            found |= texts == search
        else:
            found |= np.strings.find(np.strings.lower(texts), search.lower()) >= 0
    return found


def empty_cells(values: NDArray[Any]) -> Bools:
    if np.ma.isMaskedArray(values):
        return np.ma.getmaskarray(values)
    if values.dtype.kind == "f":
        return ~np.isfinite(values)
    return values == "" if values.dtype.kind in "TU" else np.zeros(len(values), bool)


def filled_columns(table: Table) -> Sequence[Column]:
    """The columns worth a reader's screen: those that are not empty throughout."""
    return [c for c in table.columns if not empty_cells(c.values).all()] or table.columns


def show(value: Scalar, style: str = "") -> str:
    """A value as people read it. `style` formats a float."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if value == 0 and style.endswith("e"):
            return "0"
        if (digits := _SCIENTIFIC.fullmatch(style)) and 1e-4 <= abs(value) < 10:
            # The same digits, without an exponent to work out.
            return format(value, f"#.{int(digits[1]) + 1}g").removesuffix(".")
        text = format(value, style or ".4g")
        if "e+" in text and style.startswith(",") and style.endswith("g") and abs(value) < 1e9:
            text = f"{value:,.0f}"
        return text.removeprefix("-") if not text.strip("-0.") else text
    return str(value)


def table_csv(table: Table, rows: Any = slice(None)) -> str:
    header = [column.name for column in table.columns]
    return write_csv(header, (list(row.values()) for row in table.rows(rows)))
