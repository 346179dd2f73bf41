from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from estimation.linalg.arithmetic import DOUBLE, EXTENDED, MODULAR, PRIME
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse


def random_system(seed, nodes=25, pairs=45):
    """A pattern, a block Jacobian and the same Jacobian as a dense matrix."""
    rng = np.random.default_rng(seed)
    cliques = [rng.choice(nodes, rng.integers(1, 5), replace=False) for _ in range(pairs)]
    start = np.cumsum([0, *map(len, cliques)])
    members = np.concatenate(cliques)
    jacobian = rng.integers(-50, 50, (len(members), 4)).astype(float)

    def dense(blocks):
        matrix = sparse.bsr_array(
            (blocks.reshape(-1, 2, 2), members, start), (2 * pairs, 2 * nodes)
        )
        return matrix.toarray()

    held = rng.random((nodes, 2)) < 0.1
    held[np.setdiff1d(np.arange(nodes), members)] = True
    return analyse(nodes, start, members), held, jacobian, dense, rng


@pytest.mark.parametrize("arithmetic", [DOUBLE, EXTENDED])
@pytest.mark.parametrize("seed", range(8))
def test_solves_and_variances_equal_a_dense_computation(seed, arithmetic):
    pattern, held, jacobian, dense, rng = random_system(seed)
    free = ~held.ravel()
    matrix = dense(jacobian)[:, free]
    inverse = np.linalg.inv(matrix.T @ matrix)
    residual = rng.normal(size=(len(matrix) // 2, 2))
    gain = Gain(pattern, held, arithmetic)
    assert gain.factorize(jacobian) > 0

    step, largest, fall = gain.least_squares(jacobian, residual)
    expected = np.linalg.lstsq(matrix, residual.ravel())[0]
    np.testing.assert_allclose(step[~held], expected, atol=1e-11)
    assert not step[held].any()
    assert largest == pytest.approx(abs(expected).max())
    assert fall == pytest.approx(np.sum((matrix @ expected) ** 2))
    np.testing.assert_allclose(gain.multiply(jacobian, step).ravel(), matrix @ expected, atol=1e-9)
    np.testing.assert_allclose(gain.solve(step)[~held], inverse @ expected, atol=1e-11)

    states, residuals = gain.variances(jacobian)
    np.testing.assert_allclose(states[~held], np.diag(inverse), rtol=1e-9)
    np.testing.assert_allclose(
        residuals.ravel(), 1 - np.diag(matrix @ inverse @ matrix.T), atol=1e-9
    )
    eigenvalues = np.linalg.eigvalsh(matrix.T @ matrix)
    np.testing.assert_allclose(gain.extreme_eigenvalues(jacobian), eigenvalues[[0, -1]], rtol=1e-5)


def test_extended_precision_solves_what_is_singular_in_double():
    pattern = analyse(1, np.array([0, 1, 2]), np.array([0, 0]))
    held = np.zeros((1, 2), bool)
    jacobian = np.array([[1e10, 1e10, 0, 0], [1.0, 0, 0, 3]])
    assert Gain(pattern, held).factorize(jacobian) == 0

    gain = Gain.accurate(pattern, held, jacobian, share=1e-8)
    a, b, c = Fraction(10**20 + 1), Fraction(10**20), Fraction(10**20 + 9)
    exact = [float(c / (a * c - b * b)), float(a / (a * c - b * b))]
    np.testing.assert_allclose(gain.variances(jacobian)[0][0], exact, rtol=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_modular_arithmetic_finds_the_exact_null_space(seed):
    pattern, held, jacobian, dense, rng = random_system(seed, pairs=22)
    matrix = dense(jacobian)[:, ~held.ravel()]
    rank = np.linalg.matrix_rank(matrix)
    modular = jacobian.astype(np.int64) % PRIME
    gain = Gain(pattern, held, MODULAR)
    gain.factorize(modular)
    assert np.count_nonzero(gain.inverses) == rank

    null = gain.null_vector(rng.integers(1, PRIME, held.shape))
    assert not gain.multiply(modular, null).any()
    undetermined = abs(np.linalg.svd(matrix)[2][rank:]).sum(axis=0) > 1e-9
    np.testing.assert_array_equal(null[~held] != 0, undetermined)


def test_the_ordering_fills_no_more_than_superlus_minimum_degree():
    side = 40
    grid = np.arange(side * side).reshape(side, side)
    edges = np.concatenate(
        [np.c_[grid[:-1].ravel(), grid[1:].ravel()], np.c_[grid.T[:-1].ravel(), grid.T[1:].ravel()]]
    )
    pattern = analyse(side * side, 2 * np.arange(len(edges) + 1), edges.ravel())
    graph = sparse.coo_array((np.ones(len(edges)), edges.T), (side * side,) * 2)
    matrix = (5 * sparse.eye_array(side * side) - graph - graph.T).tocsc()
    peer = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    assert sorted(pattern.order) == list(range(side * side))
    assert len(pattern.block_row) <= 1.05 * peer.L.nnz


@pytest.mark.parametrize("arithmetic", [DOUBLE, EXTENDED])
@pytest.mark.parametrize("seed", range(4))
def test_a_factor_with_long_columns_of_equal_rows_solves_like_a_dense_one(seed, arithmetic):
    pattern, held, jacobian, dense, rng = random_system(seed, nodes=80, pairs=200)
    assert np.diff(pattern.column_start).max() > 20
    gain, matrix = Gain(pattern, held, arithmetic), dense(jacobian)[:, ~held.ravel()]
    gain.factorize(jacobian)
    vector = rng.normal(size=held.shape)
    expected = np.linalg.solve(matrix.T @ matrix, vector[~held])
    np.testing.assert_allclose(gain.solve(vector)[~held], expected, atol=1e-12)
