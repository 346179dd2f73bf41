"""`huber` and `lav` against the truth, and against their own optimality conditions."""

import numpy as np
import pytest
from scipy.optimize import least_squares, linprog

import estimation as se
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.sweeps import exhaustive, sampled

ODD, IEEE14, IEEE118 = awkward_network(), se.load_example("ieee14"), se.load_example("ieee118")

each_method = pytest.mark.parametrize("method", ["huber", "lav"])


def spoiled(measurements, name, sigmas):
    row = measurements.ids.tolist().index(name)
    wrong = measurements.values[row] + sigmas * measurements.sigmas[row]
    return measurements.edit(row, values=wrong), row


def mean_error(result, measurements):
    return np.nanmean(abs(result.voltage - measurements.true_voltage))


def test_huber_equals_scipys_fit_under_the_same_loss():
    """No meter of this layout is a leverage point."""
    measurements = se.simulate(IEEE14, gross_errors=4, flows="both", injection_sigma=0.03)
    dense = DenseEstimator(IEEE14, measurements)

    def residuals(x):
        return (measurements.values - dense.readings(np.append(0, x))) / measurements.sigmas

    start = dense.variables(measurements.true_voltage)[1:]
    x = least_squares(residuals, start, loss="huber", f_scale=2, ftol=1e-14, xtol=1e-12).x
    result = se.estimate(IEEE14, measurements, method="huber", huber_threshold=2)
    np.testing.assert_allclose(result.vm_pu, x[13:], atol=1e-6)
    np.testing.assert_allclose(np.radians(result.va_deg[1:]), x[:13], atol=1e-6)


def test_no_step_lowers_the_sum_that_lav_reaches():
    exact = meters(IEEE14, ("p", 7, None, 0), ("q", 7, None, 0))
    measurements = se.simulate(IEEE14, gross_errors=4).extend(exact)
    result = se.estimate(IEEE14, measurements, method="lav")
    dense, sigmas = DenseEstimator(IEEE14, measurements), measurements.sigmas[:-2]
    x = dense.variables(result.voltage)
    residuals = dense.difference(measurements.values, dense.readings(x))
    slack = np.eye(len(measurements), len(sigmas))
    best = linprog(
        np.concatenate([np.zeros(28), 1 / sigmas, 1 / sigmas]),
        A_eq=np.hstack([dense.jacobian(x), slack, -slack]),
        b_eq=residuals,
        bounds=[(None, None)] * 28 + [(0, None)] * (2 * len(sigmas)),
    )
    assert np.sum(abs(residuals[:-2]) / sigmas) == pytest.approx(best.fun, abs=0.02)


def test_lav_returns_the_exact_state_if_the_other_readings_are_exact():
    measurements, _ = spoiled(meters(ODD, *everywhere(ODD, "vm", "p", "q")), "p 7/3", 40)
    result = se.estimate(ODD, measurements, method="lav")
    np.testing.assert_allclose(result.voltage, measurements.true_voltage, atol=1e-9)


@each_method
def test_with_5_percent_gross_errors_they_are_several_times_closer_than_least_squares(method):
    errors = []
    for seed in range(5):
        measurements = se.simulate(IEEE118, gross_errors=36, gross_error_size=30, seed=seed)
        assert len(measurements) == 726
        results = [se.estimate(IEEE118, measurements, method=name) for name in (method, "auto")]
        errors.append([mean_error(result, measurements) for result in results])
    robust, plain = np.mean(errors, axis=0)
    assert robust < plain / 3


@each_method
@pytest.mark.parametrize("name", ["V 12", "P 49", "Q 8-9", "PMU I 5-6", "PMU V 5"])
@pytest.mark.parametrize("sigmas", sampled([15, 300, -1e5, 1e30], [15, 1e30]))
def test_a_planted_error_stands_alone_however_wild(method, name, sigmas):
    clean = se.simulate(IEEE118, pmus=[5, 11], seed=1)
    measurements, row = spoiled(clean, name, sigmas)
    result = se.estimate(IEEE118, measurements, method=method, zero_injection="auto")
    assert result.status == "converged"
    assert mean_error(result, clean) < 2e-3
    assert np.flatnonzero(result.normalized_residuals > result.residual_threshold).tolist() == [row]


@each_method
def test_a_lone_errors_normalised_residual_is_that_of_least_squares(method):
    measurements, row = spoiled(se.simulate(IEEE14), "P 4", 20)
    expected = se.estimate(IEEE14, measurements).normalized_residuals[row]
    result = se.estimate(IEEE14, measurements, method=method)
    assert result.normalized_residuals[row] == pytest.approx(expected, rel=0.01)


@each_method
def test_two_meters_that_disagree_with_nothing_to_decide_are_not_passed(method):
    rows = [("vm", 1, None, 0.01), ("q", 1, 1, 0.01), ("p", 1, 1, 0.01), ("p", 2, 1, 0.01)]
    measurements, _ = spoiled(meters(IEEE14, *rows), "p 1/1", 30)
    result = se.estimate(IEEE14, measurements, method=method)
    assert result.status == "partial"
    assert np.nanmax(result.normalized_residuals[2:]) > 10


@each_method
def test_exact_rows_hold_even_if_repeated_and_contradictory_ones_are_named(method):
    exact = [("p", 12, None, 0), ("p", 12, None, 0), ("q", 12, None, 0), ("vm", 202, None, 0)]
    measurements = noisy(meters(ODD, *exact, *everywhere(ODD, "vm", "p", "q")))
    measurements, _ = spoiled(measurements, "p 12/3", 1000)
    result = se.estimate(ODD, measurements, method=method)
    assert abs(result.residuals[:4]).max() < 1e-9
    assert mean_error(result, measurements) < 0.01
    result = se.estimate(ODD, measurements.edit(0, values=0.1, ids="wrong"), method=method)
    assert "wrong and p 12" in result.explanation


@each_method
@pytest.mark.parametrize("gross_errors", [exhaustive(0), 4])
def test_95_percent_of_the_errors_lie_in_the_reported_interval(method, gross_errors):
    clean, random = se.simulate(IEEE14, noise=False), np.random.default_rng(3)
    estimator, truth = se.Estimator(IEEE14, clean, method=method), se.power_flow(IEEE14)
    errors, reported = [], []
    for _ in range(120):
        noise = random.standard_normal(len(clean))
        noise[random.choice(len(clean), gross_errors)] = random.choice([-20, 20], gross_errors)
        result = estimator.solve(clean.values + noise * clean.sigmas)
        errors.append([result.vm_pu - truth.vm_pu, result.va_deg - truth.va_deg])
        reported.append([result.vm_std_pu, result.va_std_deg])
    inside = np.abs(errors) <= 1.96 * np.array(reported)
    np.testing.assert_allclose(inside[..., 1:].mean(axis=(0, 2)), 0.95, atol=0.03)
    assert result.chi_square_passed is None


@each_method
@pytest.mark.parametrize(
    ("name", "plan"),
    [("ieee300", {"gross_errors": 86}), ("feeder69", {"currents": "from", "gross_errors": 20})],
)
def test_they_settle_between_equal_outliers_and_at_tiny_currents(method, name, plan):
    network = se.load_example(name)
    measurements = se.simulate(network, **plan)
    result = se.estimate(network, measurements, method=method, zero_injection="auto")
    assert (result.status, result.warnings) == ("converged", [])
    assert mean_error(result, measurements) < 5e-3


def test_lav_gives_up_at_its_time_limit_and_says_so():
    result = se.estimate(IEEE118, se.simulate(IEEE118), method="lav", time_limit=1e-9)
    assert result.status == "diverged"
    assert "time limit" in result.explanation
