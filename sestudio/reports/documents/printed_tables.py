"""A table cut to the rows worth printing, and split so that it fits across a page."""

import math
from dataclasses import dataclass

from estimation.studies.report import Column, Table
from sestudio.presentation.excerpts import cell_concerns, excerpt
from sestudio.presentation.tables import filled_columns, show

MAX_ROWS = 30

# Widths are in letters of the table's type.
_PAGE_WIDTH = 128
_PADDING = 2
_WRAPS_BEYOND = 20
_REPEATED_COLUMNS = 3


@dataclass(frozen=True)
class PrintedColumn:
    column: Column
    cells: list[str]
    concerns: list[str]

    @property
    def wraps(self) -> bool:
        return not self.column.is_numeric and any(len(cell) > _WRAPS_BEYOND for cell in self.cells)

    @property
    def width(self) -> int:
        words = [*self.cells, *self.column.label.split(), f"({self.column.unit})"]
        return min(max(map(len, words)), _WRAPS_BEYOND) + _PADDING


@dataclass(frozen=True)
class PrintedTable:
    """Each of the `parts` starts with the same columns, which say what a row is about."""

    title: str
    note: str
    row_count: int
    parts: list[list[PrintedColumn]]


def printed_table(table: Table) -> PrintedTable:
    chosen = excerpt(table, MAX_ROWS)
    rows = table.rows(chosen.rows)
    columns = [
        PrintedColumn(
            column,
            [show(row[column.name], column.style) for row in rows],
            cell_concerns(table, column.name, chosen.rows),
        )
        for column in filled_columns(table)
    ]
    return PrintedTable(table.title, chosen.note, len(rows), _parts(columns) if rows else [])


def _parts(columns: list[PrintedColumn]) -> list[list[PrintedColumn]]:
    keys, rest = columns[:_REPEATED_COLUMNS], columns[_REPEATED_COLUMNS:]
    room, needed = _PAGE_WIDTH - _width(keys), _width(rest)
    if needed <= room:
        return [columns]
    even_share = needed / math.ceil(needed / room)
    parts: list[list[PrintedColumn]] = [[]]
    for column in rest:
        if _width(parts[-1]) >= even_share or _width([*parts[-1], column]) > room:
            parts.append([])
        parts[-1].append(column)
    return [keys + part for part in parts]


def _width(columns: list[PrintedColumn]) -> int:
    return sum(column.width for column in columns)
