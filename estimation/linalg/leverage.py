"""The residual sensitivity of each of many sparse columns in a least-squares fit."""

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Floats, Ints
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse


def unabsorbed_shares(
    jacobian: sparse.bsr_array, held: Bools, columns: sparse.csc_array, pivot_share: float
) -> Floats:
    """For each column a of length 1, the least |a - J x|^2. That is 1 - g' inv(J'J) g with g = J'a.

    Each g is added to J as a row without weight. This widens the factor's pattern by the clique of
    g's nodes, so that one selected inverse holds every entry that is needed. `pivot_share` is that
    of `Gain.accurate`.
    """
    count, pairs = columns.shape[1], len(jacobian.indptr) - 1
    probes = sparse.csr_array(columns.T @ jacobian.tocsr()).tobsr((1, 2))
    start: Ints = np.concatenate([jacobian.indptr, jacobian.indptr[-1] + probes.indptr[1:]])
    pattern = analyse(len(held), start, np.concatenate([jacobian.indices, probes.indices]))
    terms = np.zeros((start[-1], 4))
    terms[: start[pairs]] = jacobian.data.reshape(-1, 4)
    gain = Gain.accurate(pattern, held, terms, pivot_share)
    terms[start[pairs] :, :2] = probes.data[:, 0]
    return gain.variances(terms)[1][pairs : pairs + count, 0]
