import numpy as np
import pytest
from scipy import sparse

from estimation.linalg.echelon import remainders


@pytest.mark.parametrize("seed", range(10))
def test_a_row_is_kept_exactly_when_it_raises_the_rank(seed):
    random = np.random.default_rng(seed)
    basis = sparse.random_array((20, 25), density=0.12, rng=random)
    matrix = (sparse.random_array((35, 20), density=0.08, rng=random) @ basis).toarray()
    ranks = [np.linalg.matrix_rank(matrix[:count], 1e-11) for count in range(1, 36)]
    spread = sparse.csr_array(matrix * 10 ** random.uniform(-6, 6, (35, 1)))
    kept = remainders(spread, np.full(35, 1e-9)) > 1e-9
    np.testing.assert_array_equal(kept, np.diff(ranks, prepend=0) > 0)
