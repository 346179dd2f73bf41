"""The sparse information filter against the textbook's dense one, and against Holt's recursion."""

import numpy as np
import pytest

import estimation as se
from estimation.measurements.model import Model
from estimation.measurements.simulation import read_meters
from estimation.network.loading import with_more_load
from estimation.tracking.kalman import Filter, Forecast
from estimation.tracking.memory import Information, fitted_memory
from tests.support.dense import DenseEstimator
from tests.support.networks import everywhere, meters, noisy

NETWORK = se.load_example("wscc9")


def dense_steps(layout, start, readings, steps, memory):
    """The extended Kalman filter in covariance form, with Q = (1 / keep - 1) F P F'."""
    circuit, n = DenseEstimator(NETWORK, layout), len(start)
    x, unit, zero = np.concatenate([start, np.zeros(n)]), np.eye(n), np.zeros((n, n))
    scaled = circuit.jacobian(start) / layout.sigmas[:, None]
    covariance = np.kron(np.eye(2), np.linalg.inv(scaled.T @ scaled))
    for values, step in zip(readings, steps, strict=True):
        transition, read = np.block([[unit, step * unit], [zero, unit]]), ~np.isnan(values)
        x, covariance = transition @ x, transition @ covariance @ transition.T
        covariance *= np.exp(step / memory)
        jacobian = np.pad(circuit.jacobian(x[:n])[read], ((0, 0), (0, n)))
        innovation = (values - circuit.readings(x[:n]))[read]
        spread = jacobian @ covariance @ jacobian.T + np.diag(layout.sigmas[read] ** 2)
        gain = np.linalg.solve(spread, jacobian @ covariance).T
        x, covariance = x + gain @ innovation, covariance - gain @ spread @ gain.T
        misfit = innovation @ np.linalg.solve(spread, innovation)
        yield x[:n], np.sqrt(np.diag(covariance)[:n]), misfit


@pytest.mark.parametrize(
    ("types", "share"), [(("vm", "va"), 1e-4), (("vm", "va", "p", "q"), 0.02)], ids=["linear", "ac"]
)
def test_it_equals_a_dense_filter_with_uneven_steps_and_silent_meters(types, share):
    """With nonlinear meters the two linearise at different states, which moves them a little."""
    layout = meters(NETWORK, *everywhere(NETWORK, *types, sigma=0.001))
    random, steps, memory = np.random.default_rng(0), [1, 0.3, 2, 1, 0.5, 1.5], 3
    readings = []
    for seed, time in enumerate(np.cumsum(steps)):
        exact = read_meters(NETWORK, layout, se.power_flow(with_more_load(NETWORK, time / 10)))
        silent = random.random(len(layout)) < (0.9 if seed == 3 else 0.2)
        readings.append(np.where(silent, np.nan, noisy(exact, seed).values))

    model, truth = Model(NETWORK, layout), layout.true_voltage
    start, weight = np.column_stack([np.angle(truth), abs(truth)]), model.root_weights**2
    predicted, sparse = (
        Forecast(start, 0 * start, Information(weight, 0 * weight, weight)),
        Filter(model),
    )
    dense = dense_steps(layout, start.T.ravel(), readings, steps, memory)
    for values, step, (state, std, misfit) in zip(readings, steps, dense, strict=True):
        predicted, by_slot = (
            predicted.later(step, np.exp(-step / memory)),
            model.layout.readings_by_slot(values),
        )
        root_weights = model.root_weights * ~np.isnan(by_slot)
        update = sparse.correct(predicted, np.nan_to_num(by_slot), root_weights)
        predicted = Forecast(
            update.level, update.trend, predicted.information.with_reading(root_weights**2)
        )
        assert (abs(update.level.T.ravel() - state) < share * std).all()
        assert np.sqrt(update.variance.T.ravel()) == pytest.approx(std, rel=share)
        assert update.objective == pytest.approx(misfit, rel=share)


def test_at_even_steps_it_settles_into_holts_recursion():
    layout = meters(NETWORK, *everywhere(NETWORK, "vm", "va", sigma=1e-4))
    model, keep = Model(NETWORK, layout), 0.7
    alpha, beta = 1 - keep**2, (1 - keep) / (1 + keep)
    start, weight = model.flat_state(), model.root_weights**2
    predicted, sparse = Forecast(start, 0 * start, Information.at_first(weight, 1)), Filter(model)
    for seed in range(60):
        readings = model.layout.readings_by_slot(noisy(layout, seed).values)
        forecast = predicted.later(1, keep)
        level = alpha * readings + (1 - alpha) * forecast.level
        trend = beta * (level - predicted.level) + (1 - beta) * predicted.trend
        update = sparse.correct(forecast, readings, model.root_weights)
        predicted = Forecast(update.level, update.trend, forecast.information.with_reading(weight))
    assert predicted.level == pytest.approx(level, abs=1e-9)
    assert predicted.trend == pytest.approx(trend, abs=1e-9)


def test_a_jump_adds_to_the_variance_of_the_level_alone():
    def covariance(known):
        return np.linalg.inv(np.array([known[:2], known[1:]])[..., 0])

    before = Information(*np.array([[4.0], [-3.0], [9.0]]))
    added = covariance(before.after_jump(0.1)) - covariance(before)
    assert added == pytest.approx(np.diag([9 / 4, 0]))


def test_the_fitted_memory_is_shorter_the_faster_the_state_bends():
    times, noise = np.arange(200.0), np.random.default_rng(0).standard_normal((200, 5, 2))
    wave = np.sin(times / 10)[:, None, None]
    still, slow, fast = (fitted_memory(times, noise + size * wave) for size in (0, 10, 300))
    assert still > 10 > slow > 1.5 > fast
