"""Building sparse matrices by rows, with less set-up than scipy's general routines.

Stored zeros are kept, and each row's columns are in order.
"""

import numpy as np
from scipy import sparse

from estimation.arrays import Complexes, Ints
from estimation.compiled import kernel


def from_entries(
    shape: tuple[int, int], row: Ints, column: Ints, value: Complexes
) -> sparse.csr_array:
    """Entries at the same place add up."""
    return sparse.csr_array(_compress(shape[0], row, column, value), shape)


def take_rows(stacked: list[sparse.csr_array], rows: Ints) -> sparse.csr_array:
    """The given rows of the matrices stacked on one another."""
    lengths = np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in stacked)])
    column = np.concatenate([matrix.indices for matrix in stacked], dtype=np.int64)
    value = np.concatenate([matrix.data for matrix in stacked], dtype=complex)
    value, column, start = _take(np.cumsum(lengths, dtype=np.int64), column, value, rows)
    data = value if any(map(np.iscomplexobj, stacked)) else value.real
    return sparse.csr_array((data, column, start), (len(rows), stacked[0].shape[1]))


@kernel
def _compress(
    count: int, row: Ints, column: Ints, value: Complexes
) -> tuple[Complexes, Ints, Ints]:
    # Each row's entries as a linked list, in order of column.
    head, following = np.full(count, -1), np.empty(len(row), np.int64)
    for entry in range(len(row)):
        before, after = -1, head[row[entry]]
        while after >= 0 and column[after] < column[entry]:
            before, after = after, following[after]
        following[entry] = after
        if before < 0:
            head[row[entry]] = entry
        else:
            following[before] = entry

    start, stored = np.zeros(count + 1, np.int64), 0
    columns, values = np.empty(len(row), np.int64), np.zeros(len(row), np.complex128)
    for index in range(count):
        entry = head[index]
        while entry >= 0:
            if stored == start[index] or columns[stored - 1] != column[entry]:
                columns[stored] = column[entry]
                stored += 1
            values[stored - 1] += value[entry]
            entry = following[entry]
        start[index + 1] = stored
    return values[:stored], columns[:stored], start


@kernel
def _take(start: Ints, column: Ints, value: Complexes, rows: Ints) -> tuple[Complexes, Ints, Ints]:
    new_start = np.zeros(len(rows) + 1, np.int64)
    for index, row in enumerate(rows):
        new_start[index + 1] = new_start[index] + start[row + 1] - start[row]
    columns, values = np.empty(new_start[-1], np.int64), np.empty(new_start[-1], np.complex128)
    for index, row in enumerate(rows):
        for entry in range(start[row], start[row + 1]):
            at = new_start[index] + entry - start[row]
            columns[at], values[at] = column[entry], value[entry]
    return values, columns, new_start
