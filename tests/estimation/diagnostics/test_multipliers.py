"""Scores and correlations against Nagy's dense formulas, with derivatives by differences."""

import numpy as np
import pytest
from scipy.linalg import null_space

import estimation as se
from estimation.diagnostics.correlation import correlations, karhunen_loeve_scores
from estimation.diagnostics.hypotheses import Cause
from estimation.diagnostics.refit import Refitter
from estimation.diagnostics.scores import Scores
from estimation.measurements.screening import with_zero_injections
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.parameters import dense_slopes


def dense_effects(network, readings, fit):
    """For each reading, then each parameter: its weighted effect that the state cannot explain.

    Exact rows are constraints: the state must undo a parameter's effect on them, and may then move
    only in their null space. Also returns the weighted residuals.
    """
    dense = DenseEstimator(network, readings)
    state = fit.state[fit.model.topology.node_of_bus]
    x = (
        dense.solve(state[:, 1] * np.exp(1j * state[:, 0]), 1).x
        if dense.switches.size
        else state.T.ravel()
    )
    jacobian, exact, table = dense.jacobian(x), readings.sigmas == 0, network.branches
    slopes = np.hstack([-np.eye(len(readings)), dense_slopes(network, readings, fit.parameters, x)])
    unit = np.eye(len(x))
    ties = unit[table.from_bus[dense.switches]] - unit[table.to_bus[dense.switches]]
    rows = np.vstack([jacobian[exact], ties, np.roll(ties, dense.count, axis=1)])
    undone = np.linalg.pinv(rows, 1e-9)[:, : exact.sum()] @ slopes[exact]
    weight = 1 / readings.sigmas[~exact, None]
    free = weight * jacobian[~exact] @ (null_space(rows, 1e-9) if len(rows) else unit)
    effects = weight * (slopes - jacobian @ undone)[~exact]
    effects -= free @ np.linalg.pinv(free, 1e-9) @ effects
    return effects, weight[:, 0] * (readings.values - dense.readings(x))[~exact]


def compare(network, readings, tolerance):
    fit = Refitter(network, readings).original
    scores = Scores(fit)
    effects, residuals = dense_effects(network, readings, fit)
    sizes = np.linalg.norm(effects, axis=0)
    found = np.r_[scores.measurements, scores.parameters]
    tested = ~np.isnan(found)
    expected = abs(residuals @ effects[:, tested]) / sizes[tested]
    np.testing.assert_allclose(found[tested], expected, rtol=tolerance, atol=tolerance)
    assert sizes[~tested].max(initial=0) < 0.05
    return scores, effects, residuals


def with_wrong_reactance(network):
    return network.replace(branches=network.branches.edit(3, x=1.5 * network.branches.x[3]))


@pytest.mark.parametrize("name", ["ieee14", "ieee118"])
def test_scores_equal_a_dense_computation(name):
    network = se.load_example(name)
    compare(with_wrong_reactance(network), se.simulate(network), 1e-4)


def test_zero_injections_count_as_constraints():
    network = se.load_example("ieee30")
    readings = with_zero_injections(network, se.simulate(network, injections="active"))
    scores, *_ = compare(with_wrong_reactance(network), readings, 2e-3)
    assert np.isfinite(scores.measurements[readings.sigmas == 0]).sum() == 12


def test_scores_hold_across_switches_and_islands():
    network = awkward_network()
    rows = [*everywhere(network, "vm", "p", "q"), ("p", 61, None, 0.02), ("q", 63, None, 0.005)]
    compare(with_wrong_reactance(network), noisy(meters(network, *rows)), 1e-4)


def test_correlations_and_decorrelated_scores_equal_dense_ones():
    network = se.load_example("ieee14")
    readings = se.simulate(network)
    scores, effects, residuals = compare(with_wrong_reactance(network), readings, 1e-4)
    columns = [16, 45, len(readings) + 18]
    causes = [Cause("measurement", 16), Cause("measurement", 45), Cause("parameter", 18)]
    covariance = effects.T @ effects
    expected = (covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))[
        np.ix_(columns, columns)
    ]
    np.testing.assert_allclose(
        correlations(scores.linear.left_by_state(causes)), expected, atol=1e-6
    )

    # The reactances of 6-12 and 12-13, which Nagy finds hard to tell apart.
    pair = len(readings) + 15 + np.array([11, 18])
    variances, vectors = np.linalg.eigh(covariance[np.ix_(pair, pair)])
    expected = abs(vectors.T @ (residuals @ effects[:, pair])) / np.sqrt(variances)
    found = karhunen_loeve_scores(
        scores.linear, [Cause("parameter", p - len(readings)) for p in pair]
    )
    np.testing.assert_allclose(
        list(found.values()), expected[abs(vectors).argmax(axis=1)], rtol=1e-4
    )
