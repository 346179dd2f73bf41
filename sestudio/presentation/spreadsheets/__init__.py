"""Result tables as Excel sheets. Numbers keep their digits, and are shown as pages show them.

XlsxWriter makes the workbook, but takes ten microseconds for a cell. So the rows of tables are
written here, a column at a time, and put into its sheets afterwards.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from estimation.arrays import Ints
from estimation.studies.report import Column, Scalar, Table
from sestudio.presentation.spreadsheets.cells import fitted, is_exact, number_format, rows_xml

# Excel's limits. The first row of a sheet holds the headings.
MAX_ROWS = 1_048_575
_MAX_NAME_LENGTH = 31

_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_DIMENSION = re.compile(rb'(?<=<dimension ref=")[^"]*')
_CELLS_AT_ONCE = 100_000
_WIDEST = 70
HEADING: dict[str, Any] = {"bold": True, "bottom": 1, "bg_color": "#F3F5F8", "text_wrap": True}


class _Body(NamedTuple):
    """A sheet's range of cells, and the start and size of each piece of its rows' XML."""

    extent: str
    pieces: list[tuple[int, int]]


def table_xlsx(table: Table, rows: Ints) -> bytes:
    output = io.BytesIO()
    with spreadsheet(output) as book:
        book.add_table(table, rows)
    return output.getvalue()


@contextmanager
def spreadsheet(output: io.BytesIO) -> Iterator["Spreadsheet"]:
    frame = io.BytesIO()
    with TemporaryFile() as scratch:
        with Workbook(frame, {"in_memory": True}) as book:
            written = Spreadsheet(book, scratch)
            yield written
        written.fill(frame, output)


class Spreadsheet:
    """A workbook that is being written. The rows of its tables wait in `scratch`."""

    def __init__(self, book: Workbook, scratch: IO[bytes]) -> None:
        self._book, self._scratch = book, scratch
        self._bodies: dict[str, _Body] = {}
        self._names = {"history"}  # Excel keeps this one for itself.
        self._formats: dict[tuple[Any, ...], Any] = {}

    def add_table(self, table: Table, rows: Ints) -> None:
        """A table that is too long for one sheet continues on further ones."""
        for start in range(0, max(len(rows), 1), MAX_ROWS):
            part = rows[start : start + MAX_ROWS]
            sheet = self.add_sheet(table.title, [_width(column) for column in table.columns])
            sheet.set_row(0, 32)
            for position, column in enumerate(table.columns):
                self.write(sheet, 0, position, column.heading, **HEADING)
            sheet.freeze_panes(1, 1)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(part), len(table.columns) - 1)
            self._add_body(table.take(part))

    def _add_body(self, table: Table) -> None:
        @cache
        def style_of(shown: str) -> int:
            # XlsxWriter has no public way to number a format before it writes a cell with it.
            return self._format(num_format=shown)._get_xf_index()  # noqa: SLF001

        body = _Body(f"A1:{xl_rowcol_to_cell(len(table), len(table.columns) - 1)}", [])
        step = _CELLS_AT_ONCE // len(table.columns) + 1
        for start in range(0, len(table), step):
            xml = rows_xml(table.take(slice(start, start + step)), start + 2, style_of).encode()
            body.pieces.append((self._scratch.tell(), self._scratch.write(xml)))
        self._bodies[f"xl/worksheets/sheet{len(self._book.worksheets())}.xml"] = body

    def fill(self, frame: io.BytesIO, output: io.BytesIO) -> None:
        """Copy the finished workbook, with each table's rows below its headings."""
        large = self._scratch.tell() > 10**9
        with ZipFile(frame) as source, ZipFile(output, "w", ZIP_DEFLATED, compresslevel=1) as copy:
            for name in source.namelist():
                with copy.open(name, "w", force_zip64=large and name in self._bodies) as member:
                    member.writelines(self._filled(source.read(name), self._bodies.get(name)))

    def _filled(self, xml: bytes, body: _Body | None) -> Iterator[bytes]:
        if body is None:
            yield xml
            return
        before, after = xml.split(b"</sheetData>")
        yield _DIMENSION.sub(body.extent.encode(), before, 1)
        for start, size in body.pieces:
            self._scratch.seek(start)
            yield self._scratch.read(size)
        yield b"</sheetData>" + after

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
        elif isinstance(value, int | float) and is_exact(value):
            shown = self._format(num_format=number_format(value, style), **look)
            sheet.write_number(row, column, value, shown)
        else:
            sheet.write_string(row, column, fitted(str(value)), self._format(**look))

    def _format(self, **look: Any) -> Any:
        key = tuple(look.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]

    def _free_name(self, title: str) -> str:
        stem = _NOT_IN_NAMES.sub(" ", title).strip() or "Table"
        name, number = stem[:_MAX_NAME_LENGTH], 1
        while name.lower() in self._names:
            number += 1
            suffix = f" ({number})"
            name = stem[: _MAX_NAME_LENGTH - len(suffix)] + suffix
        self._names.add(name.lower())
        return name


def _width(column: Column) -> float:
    """Room for the longest text, and for the heading on two lines beside its filter button."""
    heading, values = column.heading, column.values
    longest = np.strings.str_len(values).max(initial=0) if values.dtype.kind in "TU" else 10
    return min(max(longest, len(heading) / 2 + 4, *map(len, heading.split())) + 3, _WIDEST)
