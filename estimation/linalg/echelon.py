"""Which rows of a sparse matrix follow from the rows before them, by Gaussian elimination."""

from heapq import heapify, heappop, heappush

import numpy as np
from scipy import sparse

from estimation.arrays import Floats

# An entry this small, in a row whose largest was 1, is rounding error.
_NEGLIGIBLE = 1e-14

Row = dict[int, float]


def remainders(matrix: sparse.csr_array, thresholds: Floats) -> Floats:
    """What is left of each row after elimination by the kept rows, relative to its largest entry.

    A row is kept if that exceeds its threshold, and its largest remaining entry is then its pivot.
    Earlier rows are preferred. A library's sparse factorisation would not keep that order.
    """
    starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    pivots: list[tuple[int, Row]] = []
    pivot_of_column: dict[int, int] = {}
    left = np.zeros(len(thresholds))
    for number, threshold in enumerate(thresholds.tolist()):
        entries = range(starts[number], starts[number + 1])
        largest = max((abs(values[entry]) for entry in entries), default=0.0)
        row = {columns[entry]: values[entry] / largest for entry in entries if values[entry]}
        _clear(row, pivots, pivot_of_column)
        size, column = max(((abs(value), at) for at, value in row.items()), default=(0.0, 0))
        left[number] = size
        if size > threshold:
            pivot = row.pop(column)
            pivot_of_column[column] = len(pivots)
            pivots.append((column, {at: value / pivot for at, value in row.items()}))
    return left


def _clear(row: Row, pivots: list[tuple[int, Row]], pivot_of_column: dict[int, int]) -> None:
    """Oldest pivot first, since a pivot's row holds only the columns of later ones."""
    waiting = [pivot_of_column[column] for column in row if column in pivot_of_column]
    heapify(waiting)
    while waiting:
        column, rest = pivots[heappop(waiting)]
        factor = row.pop(column)
        if abs(factor) < _NEGLIGIBLE:
            continue
        for at, value in rest.items():
            if at not in row and at in pivot_of_column:
                heappush(waiting, pivot_of_column[at])
            row[at] = row.get(at, 0.0) - factor * value
