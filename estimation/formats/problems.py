"""Collects what is wrong with a file, so that its reader can report everything at once."""

from collections.abc import Callable

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.errors import InputError, Problem

# A fault that repeats down a huge file is counted, not listed, beyond this many.
MAX_LISTED = 1000


def quoted(text: str) -> str:
    """A piece of the file, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class ProblemLog:
    """The problems and warnings found in one file.

    `row_word` is what the format calls a numbered place: "row" or "line".
    """

    def __init__(self, name: str, row_word: str) -> None:
        self.name = name
        self.row_word = row_word
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self._explained: set[tuple[int, str | None]] = set()

    def within(self, name: str, row_word: str) -> "ProblemLog":
        """For a part of the file that numbers its own rows. What it finds is listed here too."""
        part = ProblemLog(name, row_word)
        part.problems, part.warnings = self.problems, self.warnings
        return part

    def add(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        """Record a problem, unless its cell or its whole row has one that would explain it."""
        place = self.name
        if row is not None:
            if column and not self._explained.isdisjoint({(row, None), (row, column)}):
                return
            self._explained.add((row, column))
            place += f", {self.row_word} {row}"
        if column:
            place += f", column {column}"
        self.problems.append(Problem(place, cause, row, column))

    def add_where(
        self, faulty: Bools, rows: Ints, column: str | None, cause: str | Callable[[int], str]
    ) -> None:
        """Record a problem for each faulty entry. A callable cause is given the entry's index."""
        indices = np.flatnonzero(faulty)
        for index in indices[:MAX_LISTED].tolist():
            self.add(cause if isinstance(cause, str) else cause(index), int(rows[index]), column)
        if len(indices) > MAX_LISTED:
            more, last = len(indices) - MAX_LISTED, rows[indices[MAX_LISTED - 1]]
            self.add(f"{more:,} more have the same fault as {self.row_word} {last}", column=column)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(
                sorted(self.problems, key=lambda problem: (problem.row is None, problem.row))
            )
