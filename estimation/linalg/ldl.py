"""The sparse factorisation G = L D L' of a gain matrix of 2 x 2 blocks, and solving with it.

G = J'J for the weighted Jacobian J. L is unit lower triangular, and D is diagonal. The normal
equations G x = J'r are solved by forward and back substitution. The factorisation is left-looking,
in a fixed order without pivoting. The sources are Tinney and Walker, "Direct Solutions of Sparse
Network Equations by Optimally Ordered Triangular Factorization", and Davis, "Direct Methods for
Sparse Linear Systems".

Every kernel works in each arithmetic of `estimation.linalg.arithmetic`. Vectors named `ranked` are
in elimination order.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Bools
from estimation.compiled import inlined, kernel
from estimation.linalg.arithmetic import (
    add_product,
    add_products,
    product,
    reciprocal,
    zero_like,
)
from estimation.linalg.blocks import (
    Block,
    add_block_product,
    add_rows,
    add_scaled_rows,
    entries,
    load,
    make_block,
    store,
    transposed,
)
from estimation.linalg.pattern import Pattern

Numbers = NDArray[Any]

_ONE = np.uint64(1)
# Two columns with this many rows in common update a later one in a single pass.
_WORTH_PAIRING = 8


@kernel
def assemble(pattern: Pattern, left: Numbers, right: Numbers, blocks: Numbers) -> None:
    """Add the lower triangle of left' right to `blocks`. Both factors hold a block a term."""
    start, terms, scatter = pattern.pair_start, pattern.sorted_terms, pattern.scatter
    written = np.uint64(0)
    for pair in range(len(start) - 1):
        for b in range(start[pair], start[pair + 1]):
            factor = load(right, terms[b])
            for a in range(b, start[pair + 1]):
                block, other = scatter[written], transposed(load(left, terms[a]))
                store(blocks, block, add_block_product(load(blocks, block), other, factor))
                written += _ONE


@kernel
def add_diagonal(pattern: Pattern, additions: Numbers, blocks: Numbers) -> None:
    for node in range(len(additions)):
        block = pattern.column_start[pattern.rank[node]]
        for entry in range(4):
            blocks[block, entry] = add_product(blocks[block, entry], additions[node, entry], 1.0)


@inlined
def _update_factor(blocks: Numbers, diagonal: Any, block: Any) -> Block:
    """-D L' for one block of a finished column."""
    d0, d1 = -blocks[diagonal, 0], -blocks[diagonal, 3]
    l0, l1, l2, l3 = entries(load(blocks, block))
    return make_block(product(l0, d0), product(l2, d0), product(l1, d1), product(l3, d1))


@kernel
def factorize(pattern: Pattern, held: Bools, blocks: Numbers, inverses: Numbers) -> float:
    """Overwrite a symmetric matrix with its L D L' factor, column by column from the left.

    A diagonal block becomes (d0, 0, l, d1), and `inverses` takes 1 / d. A variable that is held,
    or whose pivot is not positive, gets an inverse of zero, which takes it out of the system.
    Returns the smallest share of a free variable's diagonal entry that was left as its pivot:
    about that factor of precision is lost, and it is 0 if the matrix is not positive definite.
    """
    start, block_row = pattern.column_start, pattern.block_row
    row_block, row_column = pattern.row_block, pattern.row_column
    block_of_row = np.empty(len(inverses), np.uint32)
    smallest_share = 1.0
    for column in range(len(inverses)):
        diagonal, end = start[column], start[column + 1]
        entry0, entry1 = blocks[diagonal, 0].real, blocks[diagonal, 3].real
        for block in range(diagonal, end):
            block_of_row[block_row[block]] = block
        index, last = np.uint64(pattern.row_start[column]), np.uint64(pattern.row_start[column + 1])
        while index < last:
            first, earlier = row_block[index], row_column[index]
            factor, stop = _update_factor(blocks, start[earlier], first), start[earlier + 1]
            index += _ONE
            # A column's rows are among its parent's, so equal numbers of them are the same rows.
            if (
                stop - first >= _WORTH_PAIRING
                and index < last
                and row_column[index] == block_row[start[earlier] + 1]
                and start[row_column[index] + 1] - row_block[index] == stop - first
            ):
                twin = np.uint64(row_block[index])
                twin_factor = _update_factor(blocks, start[row_column[index]], twin)
                index += _ONE
                for source in range(first, stop):
                    block = block_of_row[block_row[source]]
                    total = add_block_product(load(blocks, block), load(blocks, source), factor)
                    store(blocks, block, add_block_product(total, load(blocks, twin), twin_factor))
                    twin += _ONE
                continue
            for source in range(first, stop):
                block, lower = block_of_row[block_row[source]], load(blocks, source)
                store(blocks, block, add_block_product(load(blocks, block), lower, factor))

        d0, node = blocks[diagonal, 0], pattern.order[column]
        zero = zero_like(d0)
        inverse0 = reciprocal(d0) if d0.real > 0 and not held[node, 0] else zero
        below = product(blocks[diagonal, 2], inverse0)
        d1 = add_product(blocks[diagonal, 3], -below, blocks[diagonal, 2])
        inverse1 = reciprocal(d1) if d1.real > 0 and not held[node, 1] else zero
        if not held[node, 0]:
            smallest_share = min(smallest_share, d0.real / entry0 if d0.real > 0 else 0.0)
        if not held[node, 1]:
            smallest_share = min(smallest_share, d1.real / entry1 if d1.real > 0 else 0.0)
        blocks[diagonal, 1], blocks[diagonal, 2], blocks[diagonal, 3] = zero, below, d1
        inverses[column, 0], inverses[column, 1] = inverse0, inverse1
        for block in range(np.uint32(diagonal + 1), end):
            c0, c2 = blocks[block, 0], blocks[block, 2]
            blocks[block, 0], blocks[block, 2] = product(c0, inverse0), product(c2, inverse0)
            blocks[block, 1] = product(add_product(blocks[block, 1], -below, c0), inverse1)
            blocks[block, 3] = product(add_product(blocks[block, 3], -below, c2), inverse1)
    return smallest_share


@kernel
def factorize_gain(
    pattern: Pattern, held: Bools, jacobian: Numbers, blocks: Numbers, inverses: Numbers
) -> float:
    """`assemble` J'J and `factorize` it."""
    blocks.fill(0)
    assemble(pattern, jacobian, jacobian, blocks)
    return factorize(pattern, held, blocks, inverses)


@kernel
def substitute_forward(
    pattern: Pattern, blocks: Numbers, inverses: Numbers, ranked: Numbers
) -> float:
    """Overwrite b with inv(L D) b, and return b' inv(L D L') b."""
    start, block_row = pattern.column_start, pattern.block_row
    energy = 0.0
    for column in range(len(ranked)):
        x0 = ranked[column, 0]
        x1 = add_product(ranked[column, 1], -blocks[start[column], 2], x0)
        for block in range(np.uint32(start[column] + 1), start[column + 1]):
            add_rows(ranked, block_row[block], transposed(load(blocks, block)), -x0, -x1)
        y0, y1 = product(x0, inverses[column, 0]), product(x1, inverses[column, 1])
        ranked[column, 0], ranked[column, 1] = y0, y1
        energy += x0.real * y0.real + x1.real * y1.real
    return energy


@kernel
def substitute_back(pattern: Pattern, blocks: Numbers, ranked: Numbers) -> None:
    """Overwrite b with inv(L') b."""
    start, block_row = pattern.column_start, pattern.block_row
    for count in range(len(ranked), 0, -1):
        column = np.uint64(count - 1)
        x0, x1 = ranked[column, 0], ranked[column, 1]
        zero, diagonal = zero_like(x0), np.uint64(start[column])
        # The nearest row was solved last, so it is read last.
        total, block = make_block(zero, zero, zero, zero), np.uint64(start[column + _ONE]) - _ONE
        while block > diagonal:
            total = add_scaled_rows(total, load(blocks, block), ranked, block_row[block])
            block -= _ONE
        t0, t1, t2, t3 = entries(total)
        x0, x1 = add_products(x0, t0, -1, t2, -1), add_products(x1, t1, -1, t3, -1)
        ranked[column, 0], ranked[column, 1] = add_product(x0, -blocks[diagonal, 2], x1), x1


@kernel
def project(pattern: Pattern, jacobian: Numbers, residual: Numbers, ranked: Numbers) -> None:
    """Add J' r to `ranked`."""
    start = pattern.pair_start
    for pair in range(len(residual)):
        r0, r1 = residual[pair, 0], residual[pair, 1]
        for term in range(start[pair], start[pair + 1]):
            add_rows(ranked, pattern.term_rank[term], load(jacobian, term), r0, r1)


@kernel
def multiply(pattern: Pattern, jacobian: Numbers, ranked: Numbers) -> Numbers:
    """J x, as two numbers a pair."""
    start = pattern.pair_start
    result = np.zeros((len(start) - 1, 2), ranked.dtype)
    for pair in range(len(result)):
        y0, y1 = result[pair, 0], result[pair, 1]
        for term in range(start[pair], start[pair + 1]):
            x0, x1 = ranked[pattern.term_rank[term], 0], ranked[pattern.term_rank[term], 1]
            y0 = add_products(y0, jacobian[term, 0], x0, jacobian[term, 1], x1)
            y1 = add_products(y1, jacobian[term, 2], x0, jacobian[term, 3], x1)
        result[pair, 0], result[pair, 1] = y0, y1
    return result


@kernel
def least_squares(
    pattern: Pattern, blocks: Numbers, inverses: Numbers, jacobian: Numbers, residual: Numbers
) -> tuple[Numbers, float, float]:
    """x = inv(L D L') J' r in node order, its largest entry, and x' J' r."""
    ranked = np.zeros(inverses.shape, inverses.dtype)
    project(pattern, jacobian, residual, ranked)
    energy = substitute_forward(pattern, blocks, inverses, ranked)
    substitute_back(pattern, blocks, ranked)
    solution, largest = np.empty(ranked.shape), 0.0
    for node in range(len(solution)):
        x0, x1 = ranked[pattern.rank[node], 0].real, ranked[pattern.rank[node], 1].real
        solution[node, 0], solution[node, 1] = x0, x1
        largest = max(largest, abs(x0), abs(x1))
    return solution, largest if np.isfinite(energy) else np.inf, energy
