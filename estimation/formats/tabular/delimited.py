"""Splits delimited text into rows of cells."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator

from estimation.errors import InputError, Problem
from estimation.formats.source import Source

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", SPACES)


def find_separator(source: Source, rows: int, score: Callable[[list[str]], int]) -> str:
    """The separator under which one of the first rows scores best as a header.

    If none is much like a header, it is the one that splits the most rows alike.
    """
    lines = [line[:20_000] for line in source.text.split("\n", rows)[:rows]]

    def best_score(separator: str) -> int:
        return max(score(row) for line in lines for row in _reader(line, separator, strict=False))

    def regularity(separator: str) -> tuple[int, int]:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(((times, count) for count, times in counts.items()), default=(0, 0))

    scores = {separator: best_score(separator) for separator in _SEPARATORS}
    if max(scores.values()) < 2 and any(map(any, map(regularity, _SEPARATORS[:-1]))):
        return max(_SEPARATORS[:-1], key=regularity)
    return max(scores, key=scores.__getitem__)


def split_rows(source: Source, separator: str) -> list[list[str]]:
    """Every row, blank ones too, so that rows are numbered as a spreadsheet would show them."""
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(source.text, separator, strict=True))
    except csv.Error:
        # Text after a closing quote does no harm, unless a stray quote has swallowed a line end.
        rows = _rows_of_one_line(source, separator)
    if len(rows) < source.text.count("\n") + (not source.text.endswith("\n")):
        for number, row in enumerate(rows, start=1):
            if any("\n" in cell and cell.count(separator) >= len(row) - 1 > 0 for cell in row):
                raise _stray_quote(source, number)
    return rows


def _rows_of_one_line(source: Source, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in _reader(source.text, separator, strict=False):
            if any("\n" in cell for cell in row):
                break
            rows.append(row)
        else:
            return rows
    except csv.Error:
        pass
    raise _stray_quote(source, len(rows) + 1)


def _stray_quote(source: Source, row: int) -> InputError:
    cause = 'a cell runs on without end; look for a quotation mark (") that is not closed'
    return InputError(Problem(f"{source.name}, row {row}", cause, row))


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    return csv.reader(
        (line.strip() + "\n" for line in lines) if separator == SPACES else lines,
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
    )
