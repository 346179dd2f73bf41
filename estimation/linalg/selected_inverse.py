"""The entries of a gain's inverse that lie on its factor's pattern.

After Takahashi, Fagan and Chin, "Formation of a sparse bus impedance matrix and its application
to short circuit study". They are all that the variances of states and residuals need.
"""

import numpy as np

from estimation.compiled import kernel
from estimation.linalg.arithmetic import add_product, add_products, zero_like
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
            row = block_row[block]
            m[row, 0] = add_product(-blocks[block, 0], blocks[block, 1], below)
            m[row, 2] = add_product(-blocks[block, 2], blocks[block, 3], below)
            m[row, 1], m[row, 3] = -blocks[block, 1], -blocks[block, 3]

        for b in range(first, end):
            k = block_row[b]
            m0, m1, m2, m3 = m[k, 0], m[k, 1], m[k, 2], m[k, 3]
            source = np.uint64(start[k])
            s0 = add_products(z[b, 0], z[source, 0], m0, z[source, 1], m2)
            s1 = add_products(z[b, 1], z[source, 0], m1, z[source, 1], m3)
            s2 = add_products(z[b, 2], z[source, 2], m0, z[source, 3], m2)
            s3 = add_products(z[b, 3], z[source, 2], m1, z[source, 3], m3)
            for a in range(np.uint32(b + 1), end):
                row = block_row[a]
                while block_row[source] != row:
                    source += np.uint64(1)
                z0, z1, z2, z3 = z[source, 0], z[source, 1], z[source, 2], z[source, 3]
                n0, n1, n2, n3 = m[row, 0], m[row, 1], m[row, 2], m[row, 3]
                c0, c1, c2, c3 = z[a, 0], z[a, 1], z[a, 2], z[a, 3]
                z[a, 0] = add_products(c0, z0, m0, z1, m2)
                z[a, 1] = add_products(c1, z0, m1, z1, m3)
                z[a, 2] = add_products(c2, z2, m0, z3, m2)
                z[a, 3] = add_products(c3, z2, m1, z3, m3)
                s0, s1 = add_products(s0, z0, n0, z2, n2), add_products(s1, z0, n1, z2, n3)
                s2, s3 = add_products(s2, z1, n0, z3, n2), add_products(s3, z1, n1, z3, n3)
            z[b, 0], z[b, 1], z[b, 2], z[b, 3] = s0, s1, s2, s3

        s3 = inverses[column, 1]
        s1 = add_product(zero_like(s3), -below, s3)
        s0 = add_product(inverses[column, 0], -below, s1)
        for block in range(first, end):
            row = block_row[block]
            s0 = add_products(s0, m[row, 0], z[block, 0], m[row, 2], z[block, 2])
            s1 = add_products(s1, m[row, 0], z[block, 1], m[row, 2], z[block, 3])
            s3 = add_products(s3, m[row, 1], z[block, 1], m[row, 3], z[block, 3])
        z[diagonal, 0], z[diagonal, 1], z[diagonal, 2], z[diagonal, 3] = s0, s1, s1, s3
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
