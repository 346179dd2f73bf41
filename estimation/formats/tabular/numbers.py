"""Reads numbers as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from unicodedata import normalize

import numpy as np

from estimation.arrays import Floats
from estimation.formats.tabular.table_file import FileTable, distinct

# What databases and statistics programs write in an empty cell.
EMPTY = {"", "-", "--", "\u2013", "\u2014", "nan", "na", "n/a", "null", "none", "<na>", "\\n"}
_ERRORS = {"#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}

_RESPELL = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\u2019": "'"})
_SPACED_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?:[\s'][0-9]{3})++(?:[.,][0-9]*+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})++(?:,[0-9]*+)?"),
}


def read_numbers(
    table: FileTable, columns: dict[str, list[str]], decimal: str | None = None
) -> dict[str, Floats]:
    """The numbers in these cells, NaN where there is none. Refuses what is not a number.

    Whether 1,234 has a decimal comma is judged from the rest of its column, or else from the
    other columns, unless `decimal` says "point" or "comma".
    """
    marks = {name: {"," if decimal == "comma" else "."} for name in columns}
    if not decimal and any("," in "".join(cells) for cells in columns.values()):
        marks = {name: _decimal_marks(cells) for name, cells in columns.items()}
    elsewhere = set().union(*marks.values()) or ({","} if table.separator == ";" else set())
    return {
        name: _column(table, name, cells, marks[name] or elsewhere, bool(decimal))
        for name, cells in columns.items()
    }


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks used by the cells that can be read in only one way."""
    marks = set()
    for cell in set(cells):
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        is_decimal = mark not in marks and cell.count(mark) == 1 and cell[-1].isdigit()
        if is_decimal and not _EITHER_WAY.fullmatch(cell):
            marks.add(mark)
    return marks


def _column(table: FileTable, name: str, cells: list[str], marks: set[str], told: bool) -> Floats:
    text = "".join(cells)
    plain = "." in marks and "_" not in text
    with suppress(ValueError):
        if plain:
            return np.fromiter(map(float, cells), float, len(cells))
        if marks == {","} and "." not in text and "_" not in text:
            return np.array([float(cell.replace(",", ".")) for cell in cells], float)
    spellings, which = distinct(cells)
    numbers = np.full(len(spellings), np.nan)
    wrong, ambiguous = np.zeros((2, len(spellings)), bool)
    for index, cell in enumerate(spellings):
        try:
            numbers[index] = float(cell) if plain else _number(cell, marks, told)
        except ValueError:
            try:
                numbers[index] = _number(cell, marks, told)
            except ValueError:
                (ambiguous if _EITHER_WAY.fullmatch(cell) else wrong)[index] = True
    numbers, wrong, ambiguous = numbers[which], wrong[which], ambiguous[which]
    table.refuse(wrong, name, "{} is not a number")
    table.refuse(
        ambiguous,
        name,
        "{} could have a decimal mark or a thousands separator; use one decimal mark throughout "
        "the file and no thousands separators",
    )
    return numbers


def _number(cell: str, marks: set[str], told: bool) -> float:
    cell = cell.lower()
    if cell in EMPTY or cell in _ERRORS:
        return np.nan
    cell = cell.removeprefix("'")
    if not cell.isascii():
        cell = normalize("NFKC", cell).translate(_RESPELL)
    if either := _EITHER_WAY.fullmatch(cell):
        if marks != {either[1]} and not (either[1] == "." and "." in marks):
            if not told:
                raise ValueError(cell)
            cell = cell.replace(either[1], "")
    elif _SPACED_THOUSANDS.fullmatch(cell):
        cell = "".join(cell.replace("'", "").split())
    elif _GROUPED["."].fullmatch(cell):
        cell = cell.replace(",", "")
    elif _GROUPED[","].fullmatch(cell):
        cell = cell.replace(".", "")
    if "_" in cell:  # Python would take it for a digit separator
        raise ValueError(cell)
    return float(cell.replace(",", "."))
