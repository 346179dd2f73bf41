"""Measurement functions against an independent circuit model, and against finite differences."""

import numpy as np
import pytest

from estimation.linalg.gain import Gain
from estimation.measurements.functions import gradient
from estimation.measurements.model import Model
from estimation.solver.second_order import add_curvature, convexified
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters

NETWORK = awkward_network()
TYPES = ["vm", "va", "p", "q", "i_re", "i_im", "im", "ia", "im ia"]


def problem(types):
    """A model, its readings, and a state some way from the one that they were read at."""
    measurements = meters(NETWORK, *everywhere(NETWORK, *types.split()))
    model = Model(NETWORK, measurements)
    voltage = np.ones(len(model.held), complex)
    voltage[model.topology.node_of_bus] = np.nan_to_num(measurements.true_voltage, nan=1)
    state = np.c_[np.angle(voltage), abs(voltage)]
    state += np.random.default_rng(0).normal(0, 0.02, state.shape)
    return model, model.layout.readings_by_slot(measurements.values), state


def differences(function, state, h=1e-6):
    steps = h * np.eye(state.size).reshape(-1, *state.shape)
    return np.array(
        [(function(state + e) - function(state - e)).ravel() / (2 * h) for e in steps]
    ).T


def as_dense(model, jacobian):
    matrix = np.zeros((len(model.root_weights), 2, len(model.held), 2))
    matrix[model.layout.term_pair, :, model.pairs.node] = jacobian.reshape(-1, 2, 2)
    return matrix.reshape(model.root_weights.size, -1)


@pytest.mark.parametrize("types", TYPES[:-1])
def test_values_equal_the_circuits(types):
    model, readings, state = problem(types)
    measurements, dense = model.measurements, DenseEstimator(NETWORK, model.measurements)
    voltage = (state[:, 1] * np.exp(1j * state[:, 0]))[model.topology.node_of_bus]
    expected = dense.difference(measurements.values, dense.readings(dense.variables(voltage)))
    residual = model.evaluate(state, readings, np.ones(readings.shape)).residual.ravel()
    at_switch = np.isin(NETWORK.buses.id[measurements.buses], [61, 62, 63])
    alone = ~(at_switch & (measurements.branches < 0))
    np.testing.assert_allclose(residual[model.layout.slot[alone]], expected[alone], atol=1e-12)


@pytest.mark.parametrize("types", TYPES)
def test_first_derivatives_match_finite_differences(types):
    model, readings, state = problem(types)
    root_weights = np.isfinite(model.layout.sigma) * 1.0
    expected = -differences(lambda x: model.evaluate(x, readings, root_weights).residual, state)
    found = as_dense(model, model.evaluate(state, readings, root_weights).jacobian)
    assert abs(found).max() >= 1
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("types", ["vm p q", "vm va i_re i_im", "vm va im ia", "vm p q im"])
def test_the_newton_matrix_is_the_objectives_hessian(types):
    model, readings, state = problem(types)
    root_weights = model.used * 1.0

    def gradient(x):
        point = model.evaluate(x, readings, root_weights)
        return -as_dense(model, point.jacobian).T @ point.residual.ravel()

    point, gain = model.evaluate(state, readings, root_weights), Gain(model.pattern, model.held)
    gain.assemble(convexified(model, point, readings, root_weights).jacobian)
    add_curvature(gain, model, state, readings, root_weights * point.residual)
    pattern, hessian = model.pattern, np.zeros((len(state), 2, len(state), 2))
    row = pattern.order[pattern.block_row]
    column = np.repeat(pattern.order, np.diff(pattern.column_start))
    hessian[column, :, row] = gain.blocks.reshape(-1, 2, 2).transpose(0, 2, 1)
    hessian[row, :, column] = gain.blocks.reshape(-1, 2, 2)
    expected = differences(gradient, state)
    np.testing.assert_allclose(hessian.reshape(expected.shape), expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("types", TYPES)
def test_the_gradient_without_a_jacobian_matches_finite_differences(types):
    model, readings, state = problem(types)
    root_weights = np.isfinite(model.layout.sigma) * np.random.default_rng(1).uniform(
        1, 2, readings.shape
    )
    found, rank = np.empty(state.shape), model.pattern.rank
    objective = gradient(model.pairs, state, readings, root_weights, rank, found)
    derivative = differences(
        lambda x: np.array(model.evaluate(x, readings, root_weights).objective), state
    )
    assert objective == pytest.approx(
        model.evaluate(state, readings, root_weights).objective, rel=1e-13
    )
    np.testing.assert_allclose(found[rank].ravel(), -derivative[0] / 2, rtol=1e-6, atol=1e-6)
