"""Which further rows raise the rank of a Jacobian, decided in exact arithmetic.

With J'J = L D L', the rows of L' that have a pivot are an echelon form of J. A further row is
reduced by them along its path up the elimination tree, so it needs no storage outside the factor.
It raises the rank if it reaches a column without a pivot. The scheme follows George and Heath,
"Solution of Sparse Linear Least Squares Problems Using Givens Rotations".
"""

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.compiled import kernel
from estimation.linalg.arithmetic import add_product, product, reciprocal
from estimation.linalg.pattern import Pattern


@kernel
def extend_basis(
    pattern: Pattern, blocks: Ints, inverses: Ints, jacobian: Ints, slots: Ints
) -> Bools:
    """Whether each slot's row in turn raises the rank. Overwrites the modular factor."""
    start, block_row = pattern.column_start, pattern.block_row
    row = np.zeros(inverses.shape, np.int64)
    raises_rank = np.zeros(len(slots), np.bool_)
    for number, slot in enumerate(slots):
        pair, channel = divmod(slot, 2)
        column = len(row)
        for term in range(pattern.pair_start[pair], pattern.pair_start[pair + 1]):
            rank = pattern.term_rank[term]
            row[rank, 0] = jacobian[term, 2 * channel]
            row[rank, 1] = jacobian[term, 2 * channel + 1]
            column = min(column, rank)
        while not raises_rank[number]:
            for variable in range(2):
                if row[column, variable]:
                    raises_rank[number] = _clear(pattern, blocks, inverses, row, column, variable)
            if start[column] + 1 == start[column + 1]:
                break
            column = block_row[start[column] + 1]
    return raises_rank


@kernel
def _clear(
    pattern: Pattern, blocks: Ints, inverses: Ints, row: Ints, column: int, variable: int
) -> bool:
    """Clear the row's first entry. If that has no pivot, the row becomes one, and is emptied."""
    entry, row[column, variable] = row[column, variable], 0
    is_new = inverses[column, variable] == 0
    if is_new:
        inverses[column, variable] = reciprocal(entry)
    diagonal = pattern.column_start[column]
    for block in range(diagonal, pattern.column_start[column + 1]):
        node = pattern.block_row[block]
        for other in range(variable + 1 if block == diagonal else 0, 2):
            at = 2 * other + variable
            if is_new:
                blocks[block, at] = product(row[node, other], inverses[column, variable])
                row[node, other] = 0
            else:
                row[node, other] = add_product(row[node, other], -entry, blocks[block, at])
    return is_new
