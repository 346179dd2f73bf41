"""The prepared `Estimator`, and what it does with input that it cannot use."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import estimation as se
from estimation.estimators.methods.registry import METHODS
from estimation.measurements.types import Quantity
from estimation.network.loading import with_more_load
from tests.support.networks import awkward_network, everywhere, meters, noisy

NETWORK = se.load_example("ieee30")
EXACT = se.simulate(NETWORK, noise=False)
DRAWS = np.array([noisy(EXACT, seed).values for seed in range(6)])


def test_a_solve_depends_on_its_own_values_alone():
    estimator = se.Estimator(NETWORK, EXACT)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(estimator.solve, DRAWS))
    for values, result in zip(DRAWS, results, strict=True):
        fresh = se.estimate(NETWORK, EXACT.replace(values=values))
        np.testing.assert_array_equal(result.voltage, fresh.voltage)
        np.testing.assert_array_equal(result.normalized_residuals, fresh.normalized_residuals)


def test_a_result_keeps_its_values_when_the_caller_reuses_the_array():
    values = DRAWS[0].copy()
    result = se.Estimator(NETWORK, EXACT).solve(values)
    values[:] = 0
    np.testing.assert_array_equal(result.measurements.values, DRAWS[0])


@pytest.mark.parametrize("options", [{}, {"zero_injection": "auto"}, {"method": "gauss-newton"}])
def test_many_snapshots_equal_single_solves(options):
    values = DRAWS.copy()
    values[1, 40] = np.nan
    values[2, EXACT.quantities == Quantity.VM] = np.nan
    values[3, 45] += 3
    many = se.Estimator(NETWORK, EXACT, **options).solve_many(values)
    assert list(many.status[:3]) == ["converged", "converged", "unobservable"]
    for row, snapshot in enumerate(values):
        one = se.estimate(NETWORK, EXACT.replace(values=snapshot), **options)
        np.testing.assert_allclose(many.vm_pu[row], one.vm_pu, atol=1e-8)
        np.testing.assert_allclose(many.va_deg[row], one.va_deg, atol=1e-6)


@pytest.mark.parametrize("types", ["vm p q", "vm va i_re i_im", "vm va p q im ia"])
def test_snapshots_that_share_a_factor_each_reach_their_own_optimum(types, monkeypatch):
    network = awkward_network()
    rows = [
        row
        for name in types.split()
        for row in everywhere(network, name, sigma=0.002, injections=name in "pq")
    ]
    light, heavy = meters(network, *rows), meters(with_more_load(network, 90), *rows)
    values = np.array([noisy(light if row < 40 else heavy, row).values for row in range(100)])
    values[5, 3], values[9, -1] = np.nan, values[9, -1] + 0.3
    estimator = se.Estimator(network, light)
    singly = [estimator.solve(row) for row in values]

    alone, solve = [], estimator.solve
    monkeypatch.setattr(estimator, "solve", lambda row: alone.append(row) or solve(row))
    many = estimator.solve_many(values)
    np.testing.assert_allclose(many.vm_pu, [one.vm_pu for one in singly], atol=1e-8, rtol=0)
    np.testing.assert_allclose(many.va_deg, [one.va_deg for one in singly], atol=1e-6, rtol=0)
    assert set(many.status) == {"partial"}
    assert 2 <= len(alone) < 30


def test_a_meter_without_a_reading_is_ignored_and_listed():
    measurements = noisy(EXACT).edit(3, values=np.nan).edit(50, sigmas=np.inf)
    result = se.estimate(NETWORK, measurements)
    without = se.estimate(NETWORK, measurements.take(np.delete(np.arange(len(EXACT)), [3, 50])))
    np.testing.assert_allclose(result.voltage, without.voltage, atol=1e-12)
    assert result.degrees_of_freedom == without.degrees_of_freedom
    assert "Ignored measurements V 4 and P 21: there is no reading." in result.warnings


def test_a_flow_in_a_branch_that_is_switched_off_hints_at_a_topology_error():
    network = awkward_network()
    measurements = meters(network, ("p", 40, 13, 0.01), *everywhere(network, "vm", "p", "q"))
    assert not any("topology" in text for text in se.estimate(network, measurements).warnings)
    result = se.estimate(network, measurements.edit(0, values=0.4))
    assert any("p 40/13" in text and "topology" in text for text in result.warnings)


def test_a_series_is_estimated_one_snapshot_at_a_time():
    first, second = EXACT.replace(values=DRAWS[0]), EXACT.replace(values=DRAWS[1])
    series = first.extend(second.replace(snapshots=1)).replace(times=("09:00", "09:15"))
    result = se.estimate(NETWORK, series, snapshot=2)
    np.testing.assert_array_equal(result.voltage, se.estimate(NETWORK, second).voltage)
    assert "at 09:00" in se.estimate(NETWORK, series).warnings[0]
    with pytest.raises(se.InputError, match="only 2 snapshots"):
        se.estimate(NETWORK, series, snapshot=3)


def test_no_voltage_meter_is_unobservable_and_not_diverged():
    result = se.estimate(NETWORK, se.simulate(NETWORK, voltages="none"))
    assert result.status == "unobservable"
    assert "voltage magnitude" in result.explanation
    assert np.isnan([*result.vm_pu, *result.vm_std_pu, result.objective]).all()


@pytest.mark.parametrize("method", ["auto", "gauss-newton"])
def test_too_few_iterations_is_diverged_and_says_so(method):
    result = se.estimate(NETWORK, noisy(EXACT), method=method, max_iterations=1)
    assert (result.status, result.iterations) == ("diverged", 1)
    assert "After 1 iteration" in result.explanation


@pytest.mark.parametrize("method", ["auto", "gauss-newton"])
@pytest.mark.parametrize("value", [1e4, -1e9, 1e99])
@pytest.mark.parametrize("row", [2, 40, 100])
def test_a_wild_value_never_passes_as_a_good_fit(method, value, row):
    result = se.estimate(NETWORK, noisy(EXACT).edit(row, values=value), method=method)
    assert result.status == "diverged" or result.chi_square_passed is False


def test_a_masked_value_is_a_meter_without_a_reading():
    estimator, gaps = se.Estimator(NETWORK, EXACT), np.arange(len(EXACT)) == 3
    expected = estimator.solve(np.where(gaps, np.nan, DRAWS[0]))
    masked = np.ma.array(np.where(gaps, 99, DRAWS[0]), mask=gaps)
    assert estimator.solve(masked).objective == expected.objective
    np.testing.assert_array_equal(estimator.solve_many(masked[None]).vm_pu[0], expected.vm_pu)


@pytest.mark.parametrize("method", METHODS)
def test_estimators_and_estimates_can_be_sent_to_another_process(method):
    network = se.load_example("ieee14")
    measurements = se.simulate(network, pmus=[2, 6, 9])
    options = {"parameter_sigma": 0.01, "areas": 2, "zero_injection": "auto"}
    estimator = se.Estimator(network, measurements, method=method, **options)
    result = estimator.solve()
    estimator_copy, result_copy = pickle.loads(pickle.dumps((estimator, result)))
    assert result.status == "converged"
    np.testing.assert_allclose(estimator_copy.solve().va_deg, result.va_deg, rtol=1e-12)
    np.testing.assert_allclose(result_copy.va_std_deg, result.va_std_deg, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: se.estimate(NETWORK, EXACT, method="newton"), "option method"),
        (lambda: se.estimate(NETWORK, EXACT, tolerence=1), "no such option"),
        (lambda: se.estimate(NETWORK, EXACT.edit(0, sigmas=-1)), "V 1: its sigma"),
        (lambda: se.estimate(se.load_example("ieee14"), EXACT), "not in this network"),
        (lambda: se.Estimator(NETWORK, EXACT).solve(DRAWS), r"shape must be \(172,\)"),
        (lambda: se.Estimator(NETWORK, EXACT).solve(DRAWS[0] * np.inf), "infinite"),
        (lambda: se.Estimator(NETWORK, EXACT).solve_many(DRAWS[0]), "snapshots, 172"),
        (lambda: se.Estimator(NETWORK, EXACT).solve(DRAWS[0] + 1j), "must be real numbers"),
        (lambda: se.Estimator(NETWORK, EXACT).solve(DRAWS[0] * 1e300), "V 1: its value is too"),
        (lambda: se.estimate(NETWORK, EXACT.edit(0, sigmas=1e-18)), "V 1: .* equality constraint"),
        (lambda: se.estimate(NETWORK, EXACT.edit(0, sigmas=1e200)), "V 1: .* inf ignores it"),
        (lambda: se.estimate(EXACT, NETWORK), "network: .* not MeasurementSet"),
        (lambda: se.study("tracking", NETWORK, "scada.csv"), "measurements: .* not str"),
        (lambda: se.study("placement", "ieee14"), "network: .* not str"),
        (lambda: se.simulate("ieee14"), "network: .* not str"),
        (lambda: se.read_measurements(b"type,bus", "ieee14"), "network: .* not str"),
        (lambda: se.write_measurements(NETWORK, EXACT), "network: .* not MeasurementSet"),
    ],
)
def test_unusable_input_is_refused_by_place(call, message):
    with pytest.raises(se.InputError, match=message):
        call()
