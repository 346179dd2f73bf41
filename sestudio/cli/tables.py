"""The telling rows of a table, in as many columns as the screen holds."""

import textwrap
from dataclasses import dataclass

from estimation.studies.report import Column, Scalar, Table
from estimation.wording import counted
from sestudio.cli.terminal import (
    BOLD,
    FAINT,
    RED,
    cells,
    glyph,
    padded,
    printable,
    prose_width,
    screen_width,
    shortened,
    styled,
)
from sestudio.presentation.excerpts import cell_concerns, excerpt
from sestudio.presentation.tables import filled_columns, show

# A table is cut to the second number of rows only if it has more than the first.
_SHORT, _EXCERPT = 25, 15
_GAP = "  "
_WIDEST_TEXT = 28
_HEADING_LINES = 3


@dataclass(frozen=True)
class _Laid:
    """A column as text. Its heading and cells are padded to `width`."""

    name: str
    width: int
    heading: list[str]
    cells: list[str]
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
    print(styled(printable(table.title), BOLD))
    depth = max(len(column.heading) for column in shown)
    headings = ([" " * c.width] * (depth - len(c.heading)) + c.heading for c in shown)
    for line in zip(*headings, strict=True):
        print(_GAP.join(line).rstrip())
    print(styled(_GAP.join(glyph("─", "-") * column.width for column in shown), FAINT))
    for line in zip(*(column.cells for column in shown), strict=True):
        print(_GAP.join(line).rstrip())
    left_out = len(laid) - len(shown)
    narrow = f"No room for {counted(left_out, 'more column')}." if left_out else ""
    reasons = sorted({why for column in shown for why in column.concerns if why})
    marks = f"! marks: {', '.join(reasons)}." if reasons else ""
    for note in textwrap.wrap(" ".join(filter(None, [chosen.note, narrow, marks])), prose_width()):
        print(styled(note, FAINT))


def _lay(column: Column, rows: list[dict[str, Scalar]], concerns: list[str], cut: bool) -> _Laid:
    align = ">" if column.is_numeric else "<"
    texts = [printable(show(row[column.name], column.style)) for row in rows]
    if cut:
        texts = [shortened(text, _WIDEST_TEXT) for text in texts]
    if any(concerns):
        texts = [f"{text} {'!' if why else ' '}" for text, why in zip(texts, concerns, strict=True)]
    unit = [f"({column.unit})"] if column.unit else []
    words = [*printable(column.label).split(), *map(printable, unit)]
    width = max(map(cells, [*texts, *words]))
    while len(heading := _folded(words, width)) > _HEADING_LINES:
        width += 1
    heading, texts = ([padded(text, width, align) for text in part] for part in (heading, texts))
    texts = [styled(text, RED if why else "") for text, why in zip(texts, concerns, strict=True)]
    return _Laid(column.name, width, heading, texts, concerns)


def _folded(words: list[str], width: int) -> list[str]:
    return textwrap.wrap(" ".join(words), width, break_on_hyphens=False)


def _fitting(columns: list[_Laid], room: int, needed: str) -> list[_Laid]:
    """The first columns, always with the one by which the rows were chosen."""
    kept = list(columns)
    for column in reversed(columns[1:]):
        if sum(other.width + len(_GAP) for other in kept) - len(_GAP) <= room:
            break
        if column.name != needed:
            kept.remove(column)
    return kept
