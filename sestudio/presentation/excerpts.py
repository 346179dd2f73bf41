"""The rows of a long table that most deserve a reader's few lines."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Ints
from estimation.studies.report import Table
from sestudio.presentation.tables import concerns, empty_cells, marked_rows


@dataclass(frozen=True)
class Excerpt:
    """`note` says how the rows were chosen, and `ranked_by` by which column. Both may be empty."""

    rows: Ints
    note: str = ""
    ranked_by: str = ""


def excerpt(table: Table, most: int) -> Excerpt:
    if len(table) <= most:
        return Excerpt(np.arange(len(table)))
    for ranking in table.meaning.rankings:
        column, words = ranking.column, ranking.words
        if column in table and not empty_cells(table[column]).all():
            scores, marked = np.ma.filled(ranking.score(table[column]), np.nan), marked_rows(table)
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
