"""Normalised residuals against a dense computation, and the search for gross errors."""

import numpy as np
import pytest
from scipy.stats import binom

import estimation as se
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.result import details_of
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.planting import dropped, off_by, reading, with_status
from tests.support.sweeps import exhaustive

IEEE14, ODD = se.load_example("ieee14"), awkward_network()
FULL = se.simulate(IEEE14, seed=1)
# Only P 8 and P 7-8 tie the angle of bus 8 to the rest.
WITH_A_SET = dropped(FULL, "P 7", "Q 7")


def dense_normalized_residuals(network, measurements, voltage):
    """From dense admittance matrices and central differences, sharing nothing with the engine."""
    table, count = network.branches, len(network.buses)
    near, far = np.eye(count)[table.from_bus], np.eye(count)[table.to_bus]
    series, tap = (1 / (table.r + 1j * table.x))[:, None], table.tap[:, None]
    into_from = (series + 1j * table.b_from[:, None]) / tap**2 * near - series / tap * far
    into_to = (series + 1j * table.b_to[:, None]) * far - series / tap * near
    shunts = np.diag(network.buses.g_shunt + 1j * network.buses.b_shunt)
    injected = near.T @ into_from + far.T @ into_to + shunts
    at_bus = (measurements.branches == NO_BRANCH)[:, None]
    rows = np.where(at_bus, injected[measurements.buses], into_from[measurements.branches])

    def readings(x):
        v = x[count:] * np.exp(1j * x[:count])
        power = v[measurements.buses] * np.conj(rows @ v)
        choices = [abs(v[measurements.buses]), power.real, power.imag]
        return np.choose(measurements.quantities - Quantity.VM, choices) / measurements.sigmas

    x = np.concatenate([np.angle(voltage), abs(voltage)])
    jacobian = np.array([readings(x + e) - readings(x - e) for e in 1e-6 * np.eye(len(x))]).T
    basis = np.linalg.qr(jacobian[:, 1:])[0]
    residuals = measurements.values / measurements.sigmas - readings(x)
    return abs(residuals) / np.sqrt(1 - np.sum(basis**2, axis=1))


@pytest.mark.parametrize("name", ["ieee14", "ieee118"])
def test_normalized_residuals_equal_a_dense_computation(name):
    network = se.load_example(name)
    measurements = se.simulate(network, gross_errors=2)
    result = se.estimate(network, measurements, tolerance=1e-11)
    expected = dense_normalized_residuals(network, measurements, result.voltage)
    np.testing.assert_allclose(result.normalized_residuals, expected, atol=1e-6)


@pytest.mark.parametrize("name", ["wscc9", "ieee57", exhaustive("ieee300")])
def test_clean_sets_of_any_size_raise_a_false_alarm_once_in_a_hundred(name):
    network, trials = se.load_example(name), 1500
    exact = se.simulate(network, noise=False)
    estimator, random = se.Estimator(network, exact, tolerance=1e-6), np.random.default_rng(0)
    alarms = 0
    for _ in range(trials):
        result = estimator.solve(exact.values + random.standard_normal(len(exact)) * exact.sigmas)
        alarms += bool(details_of(result).bad_data.suspects)
    low, high = binom.interval(0.995, trials, 0.01)
    assert low <= alarms <= high


def test_the_threshold_can_be_set():
    measurements = off_by(FULL, {"P 2-3": 8})
    assert with_status(se.estimate(IEEE14, measurements), "suspect") == ["P 2-3"]
    lenient = se.estimate(IEEE14, measurements, residual_threshold=10, bad_data="remove")
    assert lenient.residual_threshold == 10
    assert set(lenient.measurement_status) == {"used"}


def test_flagging_names_one_error_and_not_its_neighbours():
    result = se.estimate(IEEE14, off_by(FULL, {"P 2-3": 60}))
    assert np.sum(result.normalized_residuals > result.residual_threshold) > 3
    assert with_status(result, "suspect") == ["P 2-3"]
    assert not result.chi_square_passed


def test_removal_gives_the_estimate_without_the_meter_and_keeps_the_evidence():
    measurements = off_by(FULL, {"P 2-3": 30})
    row = measurements.ids == "P 2-3"
    result = se.estimate(IEEE14, measurements, bad_data="remove")
    expected = se.estimate(IEEE14, dropped(FULL, "P 2-3"))
    assert with_status(result, "removed") == ["P 2-3"]
    np.testing.assert_allclose(result.voltage, expected.voltage, atol=1e-9)
    assert result.objective == pytest.approx(expected.objective)
    assert result.degrees_of_freedom == expected.degrees_of_freedom
    assert result.normalized_residuals[row] == result.before_removal.normalized_residuals[row]
    estimate = (measurements.values - result.residuals)[row]
    assert 100 * estimate == pytest.approx(expected.flow_from_mva[2].real)
    assert not result.warnings


def test_a_prepared_estimator_removes_in_each_solve_on_its_own():
    estimator = se.Estimator(IEEE14, FULL, bad_data="remove")
    snapshots = [off_by(FULL, {"V 3": 40}).values, FULL.values]
    many = estimator.solve_many(snapshots)
    np.testing.assert_allclose(many.vm_pu[0], se.estimate(IEEE14, dropped(FULL, "V 3")).vm_pu)
    np.testing.assert_allclose(many.vm_pu[1], se.estimate(IEEE14, FULL).vm_pu)


@pytest.mark.parametrize("seed", range(5))
def test_many_errors_are_removed_and_nothing_else(seed):
    network, random = se.load_example("ieee118"), np.random.default_rng(seed)
    clean = se.simulate(network, flows="both", seed=seed)
    wrong = random.choice(clean.ids, 40, replace=False).tolist()
    errors = dict(zip(wrong, random.choice([-200, -25, 25, 60], 40), strict=True))
    result = se.estimate(network, off_by(clean, errors), bad_data="remove")
    assert sorted(with_status(result, "removed")) == sorted(wrong)


def test_an_innocent_meter_between_two_errors_is_put_back():
    measurements = off_by(FULL, {"P 5": 30, "P 6": -30})
    result = se.estimate(IEEE14, measurements, bad_data="remove")
    assert measurements.ids[np.argmax(result.before_removal.normalized_residuals)] == "P 5-6"
    assert with_status(result, "removed") == ["P 5", "P 6"]


@pytest.mark.parametrize("bad_data", ["flag", "remove"])
@pytest.mark.parametrize("wrong", ["P 8", "P 7-8"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_critical_set_is_reported_together_and_none_is_picked(bad_data, wrong, order):
    measurements = off_by(WITH_A_SET, {wrong: 30}).take(slice(None, None, order))
    result = se.estimate(IEEE14, measurements, bad_data=bad_data)
    assert sorted(with_status(result, "suspect")) == ["P 7-8", "P 8"]
    assert with_status(result, "removed") == []


def test_an_error_beside_an_unidentifiable_one_is_still_removed():
    result = se.estimate(IEEE14, off_by(WITH_A_SET, {"P 8": 80, "P 7-9": 20}), bad_data="remove")
    assert with_status(result, "suspect") == ["P 8", "P 7-8"]
    assert with_status(result, "removed") == ["P 7-9"]


def test_an_exact_row_breaks_a_tie():
    measurements = off_by(WITH_A_SET, {"P 7-8": 30})
    measurements = measurements.edit(measurements.ids == "P 8", values=0, sigmas=0)
    assert with_status(se.estimate(IEEE14, measurements, bad_data="remove"), "removed") == ["P 7-8"]


def test_a_wrong_exact_row_is_named_and_no_meter_pays_for_it():
    measurements = FULL.edit(FULL.ids == "P 9", values=0, sigmas=0)
    result = se.estimate(IEEE14, measurements, bad_data="remove")
    assert with_status(result, "suspect") == ["P 9"]
    assert with_status(result, "removed") == []


def test_the_only_voltage_meter_is_critical_although_its_error_shows():
    measurements = reading(se.simulate(IEEE14, voltages="reference"), {"V 1": 1.3})
    result = se.estimate(IEEE14, measurements, bad_data="remove")
    assert result.status == "converged"
    assert with_status(result, "critical") == ["V 1"]
    assert with_status(result, "removed") == with_status(result, "suspect") == []
    assert [suspect.row for suspect in details_of(result).bad_data.suspects] == [0]


@pytest.mark.parametrize("network", [IEEE14, exhaustive(ODD)], ids=["ieee14", "awkward"])
def test_removal_never_loses_a_voltage_or_a_flow(network):
    rows = everywhere(network, "vm", "p", "q")
    rows += everywhere(network, "va", "im", "ia", injections=False)
    full, random, removed = noisy(meters(network, *rows)), np.random.default_rng(3), 0
    for _ in range(12):
        clean = full.take(random.random(len(full)) < random.uniform(0.25, 0.5))
        errors = dict.fromkeys(random.choice(clean.ids, 4).tolist(), 30)
        result = se.estimate(network, off_by(clean, errors), bad_data="remove")
        before = result.before_removal
        if before.status != "diverged":
            assert result.status == before.status
            np.testing.assert_array_equal(np.isnan(result.voltage), np.isnan(before.voltage))
            np.testing.assert_array_equal(np.isnan(result.loss_mva), np.isnan(before.loss_mva))
        removed += len(with_status(result, "removed"))
    assert removed > 10


WILD = [
    {"P 2-3": 1e4},
    {"Q 9": -1e4},
    {"P 4": 1e30},
    {"P 4": 40.0},
    {"V 4": 0.0},
    {"V 4": 135.0},
    {"V 9": 0.0, "P 4": 1e4, "Q 6-13": -25.0},
]


@pytest.mark.parametrize("method", ["auto", "gauss-newton"])
@pytest.mark.parametrize("values", WILD, ids=str)
def test_wild_values_are_found_even_where_they_stop_the_estimate(method, values):
    measurements = reading(FULL, values)
    result = se.estimate(IEEE14, measurements, method=method, bad_data="remove")
    assert with_status(result, "removed") == list(values)
    expected = se.estimate(IEEE14, dropped(FULL, *values))
    np.testing.assert_allclose(result.voltage, expected.voltage, atol=1e-7)
    assert result.residual_threshold == expected.residual_threshold
    assert (result.normalized_residuals[np.isin(FULL.ids, list(values))] > 100).all()
    assert with_status(result.before_removal, "suspect") == list(values)


def test_an_impossible_reading_settles_a_tie():
    measurements = reading(WITH_A_SET, {"P 8": 1e4})
    result = se.estimate(IEEE14, measurements, bad_data="remove")
    assert with_status(result, "removed") == ["P 8"]
    assert with_status(result, "critical") == ["P 7-8"]


def test_a_divergence_with_another_cause_blames_no_meter():
    result = se.estimate(IEEE14, FULL, max_iterations=1, bad_data="remove")
    assert result.status == "diverged"
    assert set(result.measurement_status) == {"used"}


@pytest.mark.parametrize(
    ("name", "error"), [("PMU I angle 2-3", np.pi), ("PMU I angle 2-3", 0.3), ("PMU I 2-3", -0.7)]
)
def test_half_of_a_current_phasor_is_removed_without_the_other(name, error):
    clean = se.simulate(IEEE14, pmus=[2, 9], seed=1)
    row = clean.ids == name
    result = se.estimate(
        IEEE14, clean.edit(row, values=clean.values[row] + error), bad_data="remove"
    )
    assert with_status(result, "removed") == [name]
    expected = se.estimate(IEEE14, dropped(clean, name))
    np.testing.assert_allclose(result.voltage, expected.voltage, atol=1e-8)
    current = np.conj(expected.flow_from_mva[2] / 100 / expected.voltage[1])
    estimate = (result.measurements.values - result.residuals)[row][0]
    wanted = np.angle(current) if "angle" in name else abs(current)
    assert np.exp(1j * estimate) == pytest.approx(np.exp(1j * wanted))


def test_meters_at_switches_are_told_apart_only_where_one_is_repeated():
    twins = [("p", 61, None, 0.01), *everywhere(ODD, "vm", "p", "q")]
    clean = noisy(meters(ODD, *twins)).edit(0, ids="twin")
    result = se.estimate(ODD, off_by(clean, {"twin": 40}), bad_data="remove")
    assert with_status(result, "removed") == ["twin"]
    assert result.residuals[0] == pytest.approx(0.4, abs=0.04)
    result = se.estimate(ODD, off_by(clean, {"p 62": 40}), bad_data="remove")
    assert with_status(result, "suspect") == ["p 62", "p 63"]


@pytest.mark.parametrize("method", sorted(set(METHODS) - {"dc", "pmu-linear"}))
def test_every_method_can_remove(method):
    measurements = off_by(se.simulate(IEEE14, pmus=[2], seed=1), {"P 6-13": 40})
    result = se.estimate(IEEE14, measurements, method=method, bad_data="remove")
    assert with_status(result, "removed") == ["P 6-13"]
    assert result.status == "converged"
