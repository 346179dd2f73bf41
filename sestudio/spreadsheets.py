"""Result tables as Excel sheets. Numbers keep their digits, and are shown as pages show them."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from estimation.arrays import Ints
from estimation.studies.report import Column, Scalar, Table, plain

# Excel's limits. The first row of a sheet holds the headings.
MOST_ROWS = 1_048_575
_MOST_NAME_LENGTH = 31
_MOST_TEXT_LENGTH = 32_767
_EXACT_BELOW = 10**15

_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_NUMBER = re.compile(r"[-+]?[\d,]+(?:\.(\d+))?(e[-+]\d+)?(%?)")
_CUT = " … [cut to fit a cell]"
_WIDEST = 70
HEADING: dict[str, Any] = {"bold": True, "bottom": 1, "bg_color": "#F3F5F8", "text_wrap": True}


def table_xlsx(table: Table, rows: Ints) -> bytes:
    output = io.BytesIO()
    with spreadsheet(output) as book:
        book.add_table(table, rows)
    return output.getvalue()


@contextmanager
def spreadsheet(output: io.BytesIO) -> Iterator["Spreadsheet"]:
    with Workbook(output, {"constant_memory": True}) as book:
        yield Spreadsheet(book)


class Spreadsheet:
    """A workbook that is being written. Each sheet's rows must be written from the top down."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._names = {"history"}  # Excel keeps this one for itself.
        self._formats: dict[tuple[Any, ...], Any] = {}

    def add_table(self, table: Table, rows: Ints) -> None:
        """A table that is too long for one sheet continues on further ones."""
        for start in range(0, max(len(rows), 1), MOST_ROWS):
            part = rows[start : start + MOST_ROWS]
            sheet = self.add_sheet(table.title, [_width(column) for column in table.columns])
            sheet.set_row(0, 32)
            for position, column in enumerate(table.columns):
                self.write(sheet, 0, position, _heading(column), **HEADING)
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(part), len(table.columns) - 1)
            cells = zip(*(column.values[part].tolist() for column in table.columns), strict=True)
            for row, values in enumerate(cells, 1):
                for position, (column, value) in enumerate(zip(table.columns, values, strict=True)):
                    self.write(sheet, row, position, plain(value), column.style)

    def add_sheet(self, title: str, widths: Sequence[float]) -> Any:
        sheet = self._book.add_worksheet(self._free_name(title))
        for position, width in enumerate(widths):
            sheet.set_column(position, position, width)
        return sheet

    def write(
        self, sheet: Any, row: int, column: int, value: Scalar, style: str = "", **look: Any
    ) -> None:
        """Text is never taken for a formula, a link or a number."""
        if value is None or value == "":
            return
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, self._format(**look))
        elif isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXACT_BELOW):
            shown = self._format(num_format=_number_format(value, style), **look)
            sheet.write_number(row, column, value, shown)
        else:
            sheet.write_string(row, column, _fitted(str(value)), self._format(**look))

    def _format(self, **look: Any) -> Any:
        key = tuple(look.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]

    def _free_name(self, title: str) -> str:
        stem = _NOT_IN_NAMES.sub(" ", title).strip() or "Table"
        name, number = stem[:_MOST_NAME_LENGTH], 1
        while name.lower() in self._names:
            number += 1
            suffix = f" ({number})"
            name = stem[: _MOST_NAME_LENGTH - len(suffix)] + suffix
        self._names.add(name.lower())
        return name


def _heading(column: Column) -> str:
    return f"{column.label} ({column.unit})" if column.unit else column.label


def _width(column: Column) -> float:
    """Room for the longest text, and for the heading on two lines beside its filter button."""
    heading, values = _heading(column), column.values
    longest = np.strings.str_len(values).max(initial=0) if values.dtype.kind in "TU" else 10
    return min(max(longest, len(heading) / 2 + 4, *map(len, heading.split())) + 3, _WIDEST)


def _number_format(value: float, style: str) -> str:
    """Excel's format for the digits that Python's `style` shows of this value."""
    if isinstance(value, int):
        return "#,##0" if style == ",d" else "0"
    shown = _NUMBER.fullmatch(format(value, style or ".4g"))
    assert shown
    decimals, exponent, percent = shown.groups()
    digits = "0." + "0" * len(decimals) if decimals else "0"
    return f"{digits}E+00" if exponent else ("#,##" if "," in style else "") + digits + percent


def _fitted(text: str) -> str:
    """Excel counts a cell's length in UTF-16, and cannot hold half of a surrogate pair."""
    units = text.encode("utf-16-le", "backslashreplace")
    if len(units) <= 2 * _MOST_TEXT_LENGTH:
        return units.decode("utf-16-le")
    return units[: 2 * (_MOST_TEXT_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
