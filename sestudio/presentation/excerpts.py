"""The rows of a long table that most deserve a reader's few lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.studies.report import Table
from sestudio.presentation.tables import concerns, empty_cells, marked_rows

# Other tables are in an order that means something: by rank, by load or by iteration.
_UNORDERED = (
    *("branches", "buses", "differences", "measurements", "meters"),
    *("parameters", "snapshots", "states", "trials"),
)


@dataclass(frozen=True)
class Excerpt:
    """`note` says how the rows were chosen, and `ranked_by` by which column. Both may be empty."""

    rows: Ints
    note: str = ""
    ranked_by: str = ""


def excerpt(name: str, table: Table, most: int) -> Excerpt:
    if len(table) <= most:
        return Excerpt(np.arange(len(table)))
    for column, words, score in _RANKINGS if name in _UNORDERED else ():
        if column in table and not empty_cells(table[column]).all():
            scores, marked = np.ma.filled(score(table[column]), np.nan), marked_rows(table)
            if (scores != scores[0]).any():
                order = f"the marked ones first, then {words}" if marked.any() else f"{words} first"
                rows = np.lexsort((-scores, ~marked))[:most]
                return Excerpt(rows, f"{most} of {len(table):,} rows: {order}.", column)
    return Excerpt(np.arange(most), f"The first {most} of {len(table):,} rows.")


def cell_concerns(table: Table, column: str, rows: Ints) -> list[str]:
    """Why each of a column's chosen cells deserves a second look, if it does."""
    reasons = np.full(len(rows), "", object)
    for (name, reason), marked in concerns(table).items():
        if name == column:
            reasons[marked[rows]] = reason
    return reasons.tolist()


def _size(values: Any) -> Floats:
    return np.abs(values.astype(float))


def _smallness(values: Any) -> Floats:
    return -values.astype(float)


def _extremity(voltages: Floats) -> Floats:
    return np.abs(voltages - 1)


def _rarity(statuses: Any) -> Floats:
    _, which, counts = np.unique(statuses, return_inverse=True, return_counts=True)
    return -counts[which].astype(float)


# The first whose column tells a table's rows apart decides.
_RANKINGS: tuple[tuple[str, str, Callable[[Any], Floats]], ...] = (
    ("normalized_residual", "the largest normalised residuals", _size),
    ("normalized_multiplier", "the largest normalised multipliers", _size),
    ("vm_difference_pu", "the largest voltage differences", _size),
    ("loading_pct", "the most loaded", _size),
    ("p_from_mw", "the largest flows", _size),
    ("observable", "the unobservable", _smallness),
    ("vm_pu", "the most extreme voltages", _extremity),
    ("status", "the rarest statuses", _rarity),
    ("bad_readings", "those with the most bad readings", _size),
    ("max_vm_error_pu", "the largest voltage errors", _size),
    ("objective", "the worst fits", _size),
    ("lowest_vm_pu", "the lowest voltages", _smallness),
    ("times_seen", "the least seen", _smallness),
    ("vm_std_pu", "the least certain voltages", _size),
    ("vm_sampled_std_pu", "the least certain voltages", _size),
)
