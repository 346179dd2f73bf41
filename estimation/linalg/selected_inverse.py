"""The selected inverse: the entries of Z = inv(G) at the places where the factor L has entries.

With G = L D L', they follow from one another, from the last column to the first, by

    Z = inv(D) inv(L) + (I - L') Z

The variances of the states and of the residuals need no other entries. The source is Takahashi,
Fagan and Chin, "Formation of a Sparse Bus Impedance Matrix and Its Application to Short Circuit
Study".
"""

import numpy as np

from estimation.compiled import kernel
from estimation.linalg.arithmetic import add_product, add_products, zero_like
from estimation.linalg.blocks import add_block_product, entries, load, make_block, store, transposed
from estimation.linalg.ldl import Numbers
from estimation.linalg.pattern import Pattern


@kernel
def invert(pattern: Pattern, blocks: Numbers, inverses: Numbers) -> Numbers:
    """The blocks Z of inv(L D L'), from the last column to the first.

    With S the rows below the diagonal of column j, and M = -L[S, j] inv(L[j, j]):
    Z[S, j] = Z[S, S] M and Z[j, j] = inv(L[j, j] D[j] L[j, j]') + M' Z[S, j].
    """
    start, block_row = pattern.column_start, pattern.block_row
    z = np.zeros(blocks.shape, blocks.dtype)
    m = np.zeros((len(inverses), 4), blocks.dtype)
    for column in range(len(inverses) - 1, -1, -1):
        diagonal, end = start[column], start[column + 1]
        first = np.uint32(diagonal + 1)
        below = blocks[diagonal, 2]
        for block in range(first, end):
            l0, l1, l2, l3 = entries(load(blocks, block))
            m0, m2 = add_product(-l0, l1, below), add_product(-l2, l3, below)
            store(m, block - first, make_block(m0, -l1, m2, -l3))

        for b in range(first, end):
            source, factor = np.uint64(start[block_row[b]]), load(m, b - first)
            # Transposed, so that the walk down column b of Z serves its row too.
            total = transposed(add_block_product(load(z, b), load(z, source), factor))
            for a in range(np.uint32(b + 1), end):
                while block_row[source] != block_row[a]:
                    source += np.uint64(1)
                entry = load(z, source)
                store(z, a, add_block_product(load(z, a), entry, factor))
                total = add_block_product(total, transposed(load(m, a - first)), entry)
            store(z, b, transposed(total))

        z3 = inverses[column, 1]
        z1 = add_product(zero_like(z3), -below, z3)
        total = make_block(add_product(inverses[column, 0], -below, z1), z1, z1, z3)
        for block in range(first, end):
            total = add_block_product(total, transposed(load(m, block - first)), load(z, block))
        z0, z1, _, z3 = entries(total)
        store(z, diagonal, make_block(z0, z1, z1, z3))
    return z


@kernel
def add_row_forms(pattern: Pattern, z: Numbers, jacobian: Numbers, forms: Numbers) -> None:
    """Add j Z j' to `forms`, two numbers a pair, for each row j of the Jacobian."""
    start, terms, scatter = pattern.pair_start, pattern.sorted_terms, pattern.scatter
    read = np.uint64(0)
    for pair in range(len(forms)):
        f0, f1 = forms[pair, 0], forms[pair, 1]
        for b in range(start[pair], start[pair + 1]):
            s0 = s1 = s2 = s3 = zero_like(f0)
            for a in range(b, start[pair + 1]):
                term, block = terms[a], scatter[read]
                read += np.uint64(1)
                times = 1 if a == b else 2
                a0, a1 = times * jacobian[term, 0], times * jacobian[term, 1]
                a2, a3 = times * jacobian[term, 2], times * jacobian[term, 3]
                s0 = add_products(s0, a0, z[block, 0], a1, z[block, 2])
                s1 = add_products(s1, a0, z[block, 1], a1, z[block, 3])
                s2 = add_products(s2, a2, z[block, 0], a3, z[block, 2])
                s3 = add_products(s3, a2, z[block, 1], a3, z[block, 3])
            term = terms[b]
            f0 = add_products(f0, s0, jacobian[term, 0], s1, jacobian[term, 1])
            f1 = add_products(f1, s2, jacobian[term, 2], s3, jacobian[term, 3])
        forms[pair, 0], forms[pair, 1] = f0, f1
