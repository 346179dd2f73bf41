"""What a table means: what identifies a row, which rows matter most, and which cells are marked.

A kind of study declares this for each of its tables. It is not stored with a result, but looked up
by the kind and the table's name, so it also serves the results of earlier releases and reports that
were written as JSON. A declaration must therefore keep suiting the columns of earlier releases.
Wherever it names a column that a table lacks, that column is passed over. It holds no lambda, so
that a report can be pickled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Bools, Floats


class _Columns(Protocol):
    def __len__(self) -> int: ...
    def __contains__(self, name: str, /) -> bool: ...
    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Mark:
    """A `reason` to look twice at a cell of `column`.

    `test` takes that column, and then those that it is tested `against`.
    """

    column: str
    reason: str
    test: Callable[..., Bools]
    against: tuple[str, ...] = ()

    def rows(self, table: _Columns) -> Bools:
        names = (self.column, *self.against)
        if not all(name in table for name in names):
            return np.zeros(len(table), bool)
        return self.test(*(table[name] for name in names))


def status_mark(reason: str, *statuses: str) -> Mark:
    """Marks the rows whose `status` is one of these."""
    return Mark("status", reason, partial(_is_among, statuses))


def _is_among(statuses: tuple[str, ...], cells: NDArray[Any]) -> Bools:
    return np.any([cells == status for status in statuses], axis=0)


@dataclass(frozen=True)
class Ranking:
    """The rows with the highest `score` of `column` matter most. `words` say which those are."""

    column: str
    words: str
    score: Callable[[NDArray[Any]], Floats]


def largest_first(column: str, words: str) -> Ranking:
    """By absolute value."""
    return Ranking(column, words, _size)


def smallest_first(column: str, words: str) -> Ranking:
    return Ranking(column, words, _smallness)


def _size(values: NDArray[Any]) -> Floats:
    return np.abs(values.astype(float))


def _smallness(values: NDArray[Any]) -> Floats:
    return -values.astype(float)


def _rarity(statuses: NDArray[Any]) -> Floats:
    _, which, counts = np.unique(statuses, return_inverse=True, return_counts=True)
    return -counts[which].astype(float)


RAREST_STATUSES = Ranking("status", "the rarest statuses", _rarity)
# For a `status` that says how an estimate ended.
FAILED_ESTIMATES = (
    status_mark("no answer", "diverged", "unobservable"),
    status_mark("not to be trusted", "implausible"),
)


@dataclass(frozen=True)
class TableMeaning:
    """How a table is compared, shortened and marked.

    `keys` are the columns that identify a row, by which two results are matched. A table that has
    none of them is matched by its first column.

    `rankings` choose the rows to show of a long table: the first one whose column tells the rows
    apart decides. Without any, the table's own order means something, and is kept.

    `marks` point out the cells that deserve a second look.

    `not_subtracted` are numbers that a comparison only sets side by side, such as the number of an
    island. The ids of buses and branches need not be listed.

    `at_bus` are the columns to show beside a bus, of the rows that belong to it. Few fit.
    """

    keys: tuple[str, ...] = ("id",)
    rankings: tuple[Ranking, ...] = ()
    marks: tuple[Mark, ...] = ()
    not_subtracted: tuple[str, ...] = ()
    at_bus: tuple[str, ...] = ()
