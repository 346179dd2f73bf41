"""The cells of delimited text or of a workbook's sheet, and which row of them is the header."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from estimation.formats.problems import ProblemLog, quoted
from estimation.formats.source import Source
from estimation.formats.tabular.delimited import find_separator, split_rows
from estimation.formats.tabular.spreadsheet import is_workbook, read_sheets
from estimation.formats.tabular.table_file import (
    MAX_TITLE_ROWS,
    ColumnLayout,
    FileTable,
    find_header,
    table_below,
)
from estimation.wording import named

Score = Callable[[list[str]], int]

# A row that names fewer known columns than this may do so by chance.
LEAST_SCORE = 2


@dataclass(frozen=True)
class Sheet:
    """Unless it is `recognised`, the header row is only the first well-filled row."""

    rows: list[list[str]]
    header_row: int
    recognised: bool
    separator: str
    log: ProblemLog

    @cached_property
    def header(self) -> list[str]:
        return [title.strip() for title in self.rows[self.header_row - 1]]

    def samples(self, position: int, most: int) -> list[str]:
        """The first different texts below the header."""
        below = self.rows[self.header_row : self.header_row + MAX_TITLE_ROWS]
        cells = dict.fromkeys(row[position].strip() for row in below if position < len(row))
        return [cell for cell in cells if cell][:most]

    def told(self, columns: Mapping[str, str]) -> dict[int, str]:
        """What a user said of columns, by position. Each is named by its title, or as "#3"."""
        places: dict[str, list[int]] = {}
        for position, title in enumerate(self.header):
            for key in (title.casefold(), f"#{position + 1}"):
                places.setdefault(key, []).append(position)
        meanings: dict[int, str] = {}
        for key, meaning in columns.items():
            if key.strip().casefold() not in places:
                self.log.add(f"the header has no column {quoted(key)}", self.header_row)
            meanings |= dict.fromkeys(places.get(key.strip().casefold(), []), meaning)
        return meanings

    def table(self, positions: dict[str, int], layout: ColumnLayout) -> FileTable:
        return table_below(self.rows, self.header_row, positions, layout, self.log, self.separator)


def open_sheet(source: Source, score: Score, header_row: int | None = None) -> Sheet:
    log = ProblemLog(source.name, "row")
    if is_workbook(source):
        separator, rows = "", _choose_sheet(source, score, log)
    else:
        separator = find_separator(source, MAX_TITLE_ROWS, score)
        rows = split_rows(source, separator)
    if not rows:
        raise source.refusal("the file is empty")
    if header_row and header_row > len(rows):
        raise source.refusal(f"the header cannot be row {header_row}: the last row is {len(rows)}")
    best, found = find_header(rows, score)
    if best < LEAST_SCORE:
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows[:MAX_TITLE_ROWS]]
        found = next(row for row, count in enumerate(filled, 1) if 4 * count >= 3 * max(filled))
    recognised = best >= LEAST_SCORE or bool(header_row)
    return Sheet(rows, header_row or found, recognised, separator, log)


def _choose_sheet(source: Source, score: Score, log: ProblemLog) -> list[list[str]]:
    sheets = {name: rows for name, rows in read_sheets(source, log.warnings) if rows}
    scores = {name: find_header(rows, score)[0] for name, rows in sheets.items()}
    best = [name for name, found in scores.items() if found == max(scores.values())]
    if len(best) > 1:
        others = named("sheet", [repr(name) for name in best[1:]])
        log.warnings.append(f"Only sheet {best[0]!r} was read, not the like table in {others}.")
    return sheets[best[0]] if best else []


@contextmanager
def collector_paused() -> Iterator[None]:
    """A list for each row makes Python search them all for cycles, again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
