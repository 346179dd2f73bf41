"""Reads numbers as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from unicodedata import normalize

import numpy as np

from estimation.arrays import Floats
from estimation.formats.table_file import FileTable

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


def read_numbers(table: FileTable, columns: dict[str, list[str]]) -> dict[str, Floats]:
    """The numbers in these cells, NaN where there is none. Refuses what is not a number.

    Whether 1,234 has a decimal comma is judged from the rest of its column, or else from the
    other columns.
    """
    marks = {name: {"."} for name in columns}
    if any("," in "".join(cells) for cells in columns.values()):
        marks = {name: _decimal_marks(cells) for name, cells in columns.items()}
    elsewhere = set().union(*marks.values()) or ({","} if table.separator == ";" else set())
    return {
        name: _column(table, name, cells, marks[name] or elsewhere)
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


def _column(table: FileTable, name: str, cells: list[str], marks: set[str]) -> Floats:
    plain = "." in marks and "_" not in "".join(cells)
    numbers = np.full(len(cells), np.nan)
    wrong, ambiguous = np.zeros((2, len(cells)), bool)
    for row, cell in enumerate(cells):
        try:
            numbers[row] = float(cell) if plain else _number(cell, marks)
        except ValueError:
            try:
                numbers[row] = _number(cell, marks)
            except ValueError:
                (ambiguous if _EITHER_WAY.fullmatch(cell) else wrong)[row] = True
    table.refuse(wrong, name, "{} is not a number")
    table.refuse(
        ambiguous,
        name,
        "{} could have a decimal mark or a thousands separator; use one decimal mark throughout "
        "the file and no thousands separators",
    )
    return numbers


def _number(cell: str, marks: set[str]) -> float:
    cell = cell.lower()
    if cell in EMPTY or cell in _ERRORS:
        return np.nan
    cell = cell.removeprefix("'")
    if not cell.isascii():
        cell = normalize("NFKC", cell).translate(_RESPELL)
    if either := _EITHER_WAY.fullmatch(cell):
        if marks != {either[1]} and not (either[1] == "." and "." in marks):
            raise ValueError(cell)
    elif _SPACED_THOUSANDS.fullmatch(cell):
        cell = "".join(cell.replace("'", "").split())
    elif _GROUPED["."].fullmatch(cell):
        cell = cell.replace(",", "")
    elif _GROUPED[","].fullmatch(cell):
        cell = cell.replace(".", "")
    if "_" in cell:  # Python would take it for a digit separator
        raise ValueError(cell)
    return float(cell.replace(",", "."))
