"""The telling rows of a table, in as many columns as the screen holds."""

import sys
import textwrap
from dataclasses import dataclass

from rich.cells import cell_len
from rich.text import Text

from estimation.studies.report import Column, Scalar, Table
from estimation.wording import counted
from sestudio.cli.console import GAP, draw, grid, plain, shortened
from sestudio.cli.terminal import printable, screen_width
from sestudio.presentation.excerpts import cell_concerns, excerpt
from sestudio.presentation.tables import filled_columns, show

# A table is cut to the second number of rows only if it has more than the first. That also keeps
# rich quick: it would take seconds over the thousands of rows of a large network.
_SHORT, _EXCERPT = 25, 15
_WIDEST_TEXT = 28
_HEADING_LINES = 3


@dataclass(frozen=True)
class _Laid:
    """A column as text, `width` wide."""

    column: Column
    width: int
    heading: Text
    cells: list[Text]
    concerns: list[str]


def print_table(table: Table) -> None:
    """A file or a pipe gets every column, and text uncut."""
    chosen = excerpt(table, _SHORT if len(table) <= _SHORT else _EXCERPT)
    room = screen_width()
    rows = table.rows(chosen.rows)
    laid = [
        _lay(column, rows, cell_concerns(table, column.name, chosen.rows), cut=bool(room))
        for column in filled_columns(table)
    ]
    shown = _fitting(laid, room, chosen.ranked_by) if room else laid
    draw(plain(table.title, "bold"))
    _draw_columns(shown)
    left_out = len(laid) - len(shown)
    narrow = f"No room for {counted(left_out, 'more column')}." if left_out else ""
    reasons = sorted({why for column in shown for why in column.concerns if why})
    marks = f"! marks: {', '.join(reasons)}." if reasons else ""
    if note := " ".join(filter(None, [chosen.note, narrow, marks])):
        draw(plain(note, "dim"))


def _draw_columns(columns: list[_Laid]) -> None:
    """As wide as they need: to fit a screen rich would cut numbers, which then read as others."""
    table = grid()
    for one in columns:
        table.add_column(justify="right" if one.column.is_numeric else "left", vertical="bottom")
    rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    table.add_row(*(one.heading for one in columns))
    table.add_row(*(Text(rule * one.width, "dim") for one in columns))
    for cells in zip(*(one.cells for one in columns), strict=True):
        table.add_row(*cells)
    draw(table, _width(columns))


def _lay(column: Column, rows: list[dict[str, Scalar]], concerns: list[str], cut: bool) -> _Laid:
    cells = [plain(show(row[column.name], column.style)) for row in rows]
    if cut and not column.is_numeric:
        cells = [shortened(cell, _WIDEST_TEXT) for cell in cells]
    if any(concerns):
        cells = [
            Text(f"{cell.plain} !", "red") if why else cell + "  "
            for cell, why in zip(cells, concerns, strict=True)
        ]
    unit = [f"({printable(column.unit)})"] if column.unit else []
    words = [*printable(column.label).split(), *unit]
    width = max([*(cell.cell_len for cell in cells), *map(cell_len, words)])
    while len(heading := _folded(words, width)) > _HEADING_LINES:
        width += 1
    for cell in cells if column.is_numeric else ():
        # rich's own alignment would drop the spaces that stand in for a mark.
        cell.pad_left(width - cell.cell_len)
        cell.justify = "left"
    return _Laid(column, width, Text("\n".join(heading)), cells, concerns)


def _folded(words: list[str], width: int) -> list[str]:
    return textwrap.wrap(" ".join(words), width, break_on_hyphens=False)


def _width(columns: list[_Laid]) -> int:
    return sum(one.width + GAP for one in columns) - GAP


def _fitting(columns: list[_Laid], room: int, needed: str) -> list[_Laid]:
    """The first columns, always with the one by which the rows were chosen."""
    kept = list(columns)
    for one in reversed(columns[1:]):
        if _width(kept) > room and one.column.name != needed:
            kept.remove(one)
    return kept
