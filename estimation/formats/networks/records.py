"""A table of a network file, whose columns are checked as they are asked for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from estimation.arrays import TEXT, Bools, Complexes, Floats, Ints, Texts
from estimation.formats.problems import ProblemLog, quoted

ABSENT = -1
_LARGEST_ID = 1e15


def find(ids: Ints, wanted: Ints) -> Ints:
    """The position among `ids` of each wanted one, or `ABSENT`."""
    if not len(ids):
        return np.full(len(wanted), ABSENT)
    order = np.argsort(ids, kind="stable")
    found = order[np.searchsorted(ids[order], wanted).clip(max=len(ids) - 1)]
    return np.where(ids[found] == wanted, found, ABSENT)


def if_given(numbers: Floats) -> Floats:
    """A base or a limit, which files leave empty or 0 if there is none. NaN stands for that."""
    return np.where((numbers > 0) & (numbers < np.inf), numbers, np.nan)


class Records:
    """`rows` numbers each record as messages should. An empty cell is None or NaN.

    A faulty cell is recorded in `log` and read as something harmless, so that one pass finds
    every fault. Without a default, an empty cell is a fault.
    """

    def __init__(self, log: ProblemLog, rows: Ints, cells: Mapping[str, Sequence[Any]]) -> None:
        self.log, self.rows, self.cells = log, rows, cells
        self._converted: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def take(self, chosen: Bools) -> "Records":
        kept = np.flatnonzero(chosen).tolist()
        cells = {name: [column[row] for row in kept] for name, column in self.cells.items()}
        return Records(self.log, self.rows[chosen], cells)

    def refuse(self, faulty: Bools, column: str, cause: str | Callable[[int], str]) -> None:
        """Record a problem in each faulty record. `{}` in the cause stands for the cell."""

        def worded(row: int) -> str:
            if not isinstance(cause, str):
                return cause(row)
            cell = self.cells[column][row] if column in self else None
            return cause.format(f"{cell:.15g}" if isinstance(cell, float) else quoted(str(cell)))

        self.log.add_where(faulty, self.rows, column, worded)

    def numbers(
        self, column: str, default: float | Floats | None = None, *, infinite: bool = False
    ) -> Floats:
        if column not in self._converted:
            self._converted[column] = self._floats(column)
        numbers = self._converted[column].copy()
        if not infinite:
            self.refuse(np.isinf(numbers), column, "{} is not a finite number")
            numbers[np.isinf(numbers)] = 1
        if default is None:
            self.refuse(np.isnan(numbers), column, "a number is needed here")
        return np.where(np.isnan(numbers), 1.0 if default is None else default, numbers)

    def complexes(self, real: str, imaginary: str, default: float | None = None) -> Complexes:
        return np.add(
            self.numbers(real, default), 1j * self.numbers(imaginary, default), dtype=complex
        )

    def positive(self, column: str, default: float | Floats | None = None) -> Floats:
        numbers = self.numbers(column, default)
        self.refuse(numbers <= 0, column, "{} is not positive")
        return np.where(numbers <= 0, 1.0, numbers)

    def if_given(self, column: str) -> Floats:
        return if_given(self.numbers(column, 0, infinite=True))

    def whole(self, column: str, default: float | Floats | None = None) -> Ints:
        numbers = self.numbers(column, default)
        faulty = (abs(numbers) >= _LARGEST_ID) | (numbers != np.round(numbers))
        self.refuse(faulty, column, "{} is not a whole number of at most 15 digits")
        return np.where(faulty, 1, numbers).astype(np.int64)

    def codes(self, column: str, allowed: Collection[int], default: int | None = None) -> Ints:
        codes = self.whole(column, default)
        faulty = ~np.isin(codes, list(allowed))
        self.refuse(faulty, column, f"{{}} is not one of {', '.join(map(str, allowed))}")
        return np.where(faulty, next(iter(allowed)), codes)

    def flags(self, column: str, default: bool | None = None) -> Bools:
        return self.codes(column, (0, 1), default) == 1

    def texts(self, column: str, default: str = "") -> Texts:
        cells = self.cells[column] if column in self else [None] * len(self)
        texts = (default if cell is None or cell != cell else str(cell).strip() for cell in cells)
        # JSON can spell half of a surrogate pair, which is no character.
        return np.array([text.encode(errors="replace").decode() for text in texts], TEXT)

    def ids(self, column: str) -> Ints:
        ids = self.whole(column)
        first = find(ids, ids)
        self.refuse(
            first != np.arange(len(ids)),
            column,
            lambda row: (
                f"{ids[row]} is used already, in {self.log.row_word} {self.rows[first[row]]}"
            ),
        )
        return ids

    def positions(self, column: str, ids: Ints, noun: str = "bus", *, signed: bool = False) -> Ints:
        """Where among `ids` each record's reference is. With `signed`, a minus sign is ignored."""
        wanted = abs(self.whole(column)) if signed else self.whole(column)
        found = find(ids, wanted)
        self.refuse(found == ABSENT, column, lambda row: f"there is no {noun} {wanted[row]}")
        if not len(ids):
            self.log.raise_problems()
        return found.clip(min=0)

    def ends(self, first: str, second: str, ids: Ints, *, signed: bool = False) -> Ints:
        """The positions of the two buses of each branch."""
        ends = np.array([self.positions(end, ids, signed=signed) for end in (first, second)])
        same = abs(self.whole(first)) == abs(self.whole(second))
        self.refuse(same & (ends[0] == ends[1]), second, "the branch joins bus {} to itself")
        return ends

    def _floats(self, column: str) -> Floats:
        if column not in self:
            return np.full(len(self), np.nan)
        cells = self.cells[column]
        kinds = set(map(type, cells))
        if kinds <= {float, int, bool, type(None)} or (kinds == {str} and _is_plain(cells)):
            with suppress(ValueError, OverflowError):
                return np.array(cells, float)
        numbers = [_number(cell) for cell in cells]
        faulty = np.array([number is None for number in numbers], bool)
        self.refuse(faulty, column, "{} is not a number")
        return np.where(faulty, 1.0, np.array(numbers, float))


def _is_plain(cells: Sequence[str]) -> bool:
    """Python would take "1_0" and "nan" for numbers."""
    joined = "".join(cells).lower()
    return "_" not in joined and "nan" not in joined


def _number(cell: Any) -> float | None:
    if cell is None:
        return np.nan
    if isinstance(cell, str):
        # Fortran writes the exponent of a double with a D.
        cell = cell.lower().replace("d", "e") if _is_plain([cell]) else ""
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
