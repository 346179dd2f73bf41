"""Finds a table with a header row among rows of cells."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import compress
from operator import itemgetter
from unicodedata import normalize

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.formats.problems import ProblemLog, quoted
from estimation.formats.tabular.delimited import SPACES
from estimation.wording import listed, named

IGNORE = "ignore"
MAX_TITLE_ROWS = 200
_BLOCK_ROWS = 500
_PUNCTUATION = re.compile(r"[^\w%°]|_")


def simplified(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return _PUNCTUATION.sub("", normalize("NFKC", name).casefold())


def name_key(name: str) -> str:
    """Punctuation tells names apart, but letter case and spacing do not."""
    return " ".join(normalize("NFC", name).casefold().split())


def distinct(cells: list[str]) -> tuple[list[str], Ints]:
    """The different texts among the cells, and which of them each cell holds."""
    numbering = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return list(numbering), np.fromiter(map(numbering.__getitem__, cells), np.int64, len(cells))


class ColumnLayout:
    """The columns of a kind of table.

    `aliases` gives each column's other names. Of each group in `required`, one must be present.
    """

    def __init__(self, aliases: Mapping[str, str], required: Sequence[Sequence[str]]) -> None:
        self.required = required
        self.columns = {
            simplified(name): column
            for column, others in aliases.items()
            for name in (column, *others.split())
        }

    def requiring(self, required: Sequence[Sequence[str]]) -> "ColumnLayout":
        other = copy(self)
        other.required = required
        return other

    def missing(self, header: list[str]) -> list[str]:
        present = {self.columns.get(simplified(title)) for title in header}
        return [group[0] for group in self.required if present.isdisjoint(group)]

    def score(self, header: list[str]) -> int:
        return len(self.required) - len(self.missing(header))


@dataclass(frozen=True)
class FileTable:
    """The trimmed cells of each known column that is present, and each row's number in the file."""

    columns: dict[str, list[str]]
    rows: Ints
    log: ProblemLog
    separator: str

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> list[str]:
        return self.columns[column] if column in self else [""] * len(self)

    def only(self, rows: Bools) -> "FileTable":
        keep = rows.tolist()
        columns = {name: list(compress(cells, keep)) for name, cells in self.columns.items()}
        return FileTable(columns, self.rows[rows], self.log, self.separator)

    def refuse(self, faulty: Bools, column: str, cause: str) -> None:
        """Record a problem in each faulty row. `{}` in the cause stands for the cell."""
        cells = self[column]
        self.log.add_where(
            faulty,
            self.rows,
            column,
            lambda row: cause.format(quoted(cells[row]) if cells[row] else "an empty cell"),
        )

    def warn(self, which: Bools, sentence: str) -> None:
        """Warn once about some rows. `{}` in the sentence stands for their numbers."""
        if which.any():
            self.log.warnings.append(sentence.replace("{}", named("row", self.rows[which])))


def table_in_rows(rows: list[list[str]], layout: ColumnLayout, log: ProblemLog) -> FileTable:
    score, header_row = find_header(rows, layout.score)
    if score < 2:
        needed = listed([group[0] for group in layout.required])
        log.add(f"no header row was found; it must name the columns {needed}")
        log.raise_problems()
    header = [title.strip() for title in rows[header_row - 1]]
    positions = match_columns(header, header_row, layout, log, {})
    return table_below(rows, header_row, positions, layout, log, "")


def table_below(
    rows: list[list[str]],
    header_row: int,
    positions: dict[str, int],
    layout: ColumnLayout,
    log: ProblemLog,
    separator: str,
) -> FileTable:
    """The columns at these positions. Raises the problems that were found in the header."""
    log.raise_problems()
    header = rows[header_row - 1]
    numbers = _data_rows(rows, header_row, layout, log)
    body = [rows[number - 1] for number in numbers.tolist()]
    if not body:
        log.add(f"there are no rows below the header in row {header_row}")
        log.raise_problems()
    sound = _even_out(body, numbers, header, positions, separator, log)
    body = list(compress(body, sound.tolist()))
    columns: dict[str, list[str]] = {column: [] for column in positions}
    # A block's cells stay in the processor's cache from one column to the next.
    for start in range(0, len(body), _BLOCK_ROWS):
        block = body[start : start + _BLOCK_ROWS]
        for column, position in positions.items():
            columns[column].extend(map(str.strip, map(itemgetter(position), block)))
    return FileTable(columns, numbers[sound], log, separator)


def find_header(rows: list[list[str]], score: Callable[[list[str]], int]) -> tuple[int, int]:
    """The score and number of the first row that is most like a header."""
    scores = [score(row) for row in rows[:MAX_TITLE_ROWS]] or [0]
    return max(scores), scores.index(max(scores)) + 1


def match_columns(
    header: list[str], row: int, layout: ColumnLayout, log: ProblemLog, told: Mapping[int, str]
) -> dict[str, int]:
    """The position of each column. `told` says what some positions mean, whatever their titles."""
    candidates: dict[str, list[int]] = {}
    for position, title in enumerate(header):
        column = told.get(position) or layout.columns.get(simplified(title))
        if column and column != IGNORE:
            candidates.setdefault(column, []).append(position)
    positions = {}
    for column, found in candidates.items():
        exact = [p for p in found if simplified(header[p]) == simplified(column)]
        chosen = [p for p in found if p in told] or exact or found
        positions[column] = chosen[0]
        if len(chosen) > 1:
            titles = listed([quoted(header[position]) for position in chosen])
            log.add(f"{titles} could each be this column; keep one", row, column)
    settled = {*positions.values(), *told}
    unused = [title for p, title in enumerate(header) if title and p not in settled]
    # A misspelt optional column would change the meaning of every row without any other sign.
    absent = [name for name, column in layout.columns.items() if column not in positions]
    for title in unused[:100]:
        for name in get_close_matches(simplified(title)[:40], absent, n=1, cutoff=0.85):
            column = layout.columns[name]
            cause = f"{quoted(title)} is not a known column; if it means {column}, name it so"
            log.add(cause, row, column)
    titles = listed([quoted(title) for title in header if title], most=15)
    for group in layout.required:
        if positions.keys().isdisjoint(group):
            log.add(f"the column is missing; the header has {titles}", row, group[0])
    if unused:
        log.warnings.append(f"Not used: {named('column', [quoted(t) for t in unused])}.")
    return positions


def _data_rows(
    rows: list[list[str]], header_row: int, layout: ColumnLayout, log: ProblemLog
) -> Ints:
    """The numbers of the rows below the header, less blank rows, notes and repeats of it."""
    header = rows[header_row - 1]
    numbers: list[int] = []
    notes: list[int] = []
    for number, row in enumerate(rows[header_row:], start=header_row + 1):
        if len(row) > 1 and row[1].strip() and "#" not in row[0] and row != header:
            numbers.append(number)  # the common case, decided quickly
            continue
        content = "".join(row).strip()
        if not content or row == header:
            continue
        first = row[0].strip()
        is_comment = first.startswith("#") and len(row) - row.count("") < len(layout.required)
        # One cell full of some other separator is a row of data, which must not pass for a note.
        is_text = content == first and max(map(first.count, ",;\t|")) < len(layout.required) - 1
        (notes if is_text or is_comment else numbers).append(number)
    if notes:
        log.warnings.append(f"Skipped as notes: {named('row', notes)}.")
    return np.array(numbers, np.int64)


def _even_out(
    body: list[list[str]],
    numbers: Ints,
    header: list[str],
    positions: dict[str, int],
    separator: str,
    log: ProblemLog,
) -> Bools:
    """Pad the rows that only lack empty cells at their end, and refuse those out of step."""
    lengths = np.fromiter(map(len, body), np.int64, len(body))
    usual = Counter(lengths.tolist()).most_common(1)[0][0]
    width, needed = len(header), max(positions.values()) + 1
    faulty = np.zeros(len(body), bool)
    for index in np.flatnonzero(lengths != width).tolist():
        row = body[index]
        if len(row) > width:
            # An unquoted decimal comma can push digits into a last column that is usually empty.
            pushed = len(row) > usual and separator == "," and row[width - 1].isdigit()
            faulty[index] = pushed or bool("".join(row[width:]).strip())
        elif separator == SPACES or needed - len(row) > 20:
            faulty[index] = True
        else:
            row.extend([""] * (needed - len(row)))

    def cause(index: int) -> str:
        counts = f"the row has {lengths[index]} cells and the header {width}"
        if separator == "," and lengths[index] > width:
            return counts + "; a decimal comma or a comma in a name needs quotation marks"
        return counts

    log.add_where(faulty, numbers, None, cause)
    if lengths[-1] < needed and len(body) > 1 and (lengths[:-1] >= needed).all():
        log.warnings.append(
            f"The last row, {numbers[-1]}, is shorter than all the others. The file may be cut off."
        )
    return ~faulty
