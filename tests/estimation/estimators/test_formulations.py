"""`constrained` and `hachtel` against `auto`, a dense computation and Chen's ranking."""

import numpy as np
import pytest

import estimation as se
from estimation.measurements.types import Quantity
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy, read_once
from tests.support.sweeps import exhaustive

ODD, IEEE14 = awkward_network(), se.load_example("ieee14")
METHODS = ("constrained", "hachtel")
VARIANTS = [{"method": name, "scaling": scaling} for name in METHODS for scaling in (True, False)]

each_method = pytest.mark.parametrize("method", METHODS)
each_variant = pytest.mark.parametrize("variant", VARIANTS, ids=str)


def chens_meters(zero_sigma=0):
    """Section 5.4 of "Power System State Estimation Using Phasor Measurement Units"."""
    pmus, rest = (1, 6, 10), (2, 3, 4, 5, 7, 8, 9, 11, 12, 13, 14)
    ends = [(1, 1), (1, 2), (6, 10), (6, 11), (6, 12), (10, 16), (10, 18)]
    rows = [(name, bus, None, 1e-4) for name in ("vm", "va") for bus in pmus]
    rows += [(name, bus, branch, 1e-4) for name in ("i_re", "i_im") for bus, branch in ends]
    rows += [("vm", bus, None, 0.004) for bus in rest]
    rows += [(name, bus, None, zero_sigma if bus == 7 else 0.01) for name in "pq" for bus in rest]
    return meters(IEEE14, *rows)


@each_variant
def test_the_estimate_equals_a_dense_one_on_the_awkward_network(variant):
    exact = [("p", 12, None, 0), ("q", 12, None, 0), ("vm", 202, None, 0), ("p", 5, 7, 0)]
    measurements = noisy(meters(ODD, *exact, *everywhere(ODD, "vm", "p", "q")))
    result = se.estimate(ODD, measurements, **variant)
    dense = DenseEstimator(ODD, measurements, (7, 202)).solve(measurements.true_voltage, 4)
    np.testing.assert_allclose(result.voltage, dense.voltage, atol=1e-8)
    np.testing.assert_allclose(result.vm_std_pu, dense.vm_std, rtol=1e-4, atol=1e-7)
    assert abs(result.residuals[:4]).max() < 1e-9


@each_variant
@pytest.mark.parametrize("plan", [{}, {"currents": "from", "pmus": [2, 12]}], ids=str)
@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
def test_they_agree_with_auto(variant, plan, zero_injection):
    network = se.load_example("ieee118")
    measurements = se.simulate(network, **plan)
    expected = se.estimate(network, measurements, zero_injection=zero_injection)
    result = se.estimate(network, measurements, zero_injection=zero_injection, **variant)
    assert result.status == "converged"
    np.testing.assert_allclose(result.voltage, expected.voltage, atol=1e-6, rtol=0)


@pytest.mark.parametrize("case", ["case1354pegase", exhaustive("case9241pegase")])
def test_they_hold_the_zero_injections_of_thousands_of_buses(matpower_data, case):
    network = read_once(matpower_data / f"{case}.m")
    measurements = se.simulate(network, injections="active")
    expected = se.estimate(network, measurements, zero_injection="auto")
    for method, scaling in zip(METHODS, (False, True), strict=True):
        options = {"method": method, "scaling": scaling, "zero_injection": "auto"}
        result = se.estimate(network, measurements, **options)
        assert abs(result.voltage - expected.voltage).max() < 1e-6
        assert abs(result.injection_mva[network.is_passive()]).max() < 1e-9 * network.base_mva


@each_method
def test_blind_parts_stay_unknown(method):
    rows = [("vm", 1, None, 0.01), ("p", 1, 1, 0), ("q", 1, 1, 0.01), ("p", 14, None, 0)]
    measurements = meters(IEEE14, *rows)
    result = se.estimate(IEEE14, measurements, method=method)
    assert result.status == "partial"
    np.testing.assert_allclose(result.voltage[:2], measurements.true_voltage[:2], atol=1e-9)
    assert np.isnan(result.voltage[2:]).all()


@each_variant
def test_a_case_of_exact_rows_alone_is_solved(variant):
    rows = [("vm", 1, None, 0), *[(name, b, None, 0) for name in "pq" for b in range(2, 15)]]
    measurements = meters(IEEE14, *rows)
    result = se.estimate(IEEE14, measurements, **variant)
    np.testing.assert_allclose(result.voltage, measurements.true_voltage, atol=1e-9)


def balance_at_bus_7():
    """Its injection, and the three flows that add up to it."""
    exact = [("p", 7, branch, 0) for branch in (None, 8, 14, 15)]
    return noisy(meters(IEEE14, *exact, ("q", 7, None, 0), *everywhere(IEEE14, "vm", "p", "q")))


@each_variant
def test_a_dependent_constraint_is_set_aside_and_not_counted(variant):
    measurements = balance_at_bus_7()
    result = se.estimate(IEEE14, measurements, **variant)
    expected = se.estimate(IEEE14, measurements.take(np.arange(1, len(measurements))))
    np.testing.assert_allclose(result.voltage, expected.voltage, atol=1e-8)
    assert abs(result.residuals[:5]).max() < 1e-9
    assert result.degrees_of_freedom == len(measurements) - 1 - 27
    assert result.warnings[0].startswith("Set aside the dependent constraint p 7")
    assert np.isfinite(result.condition_number)


@each_method
def test_contradictory_constraints_are_all_named(method):
    measurements = balance_at_bus_7().edit(0, values=0.05)
    result = se.estimate(IEEE14, measurements, method=method)
    assert result.status == "diverged"
    assert result.failure_reason == "contradictory_constraints"
    assert (
        "0.05 pu or rad remains at measurements p 7, p 7/8, p 7/14 and p 7/15."
        in result.explanation
    )


@each_method
def test_flows_at_both_ends_are_dependent_only_where_the_line_carries_nothing(method):
    network = IEEE14.replace(branches=IEEE14.branches.edit(13, r=0.05))
    idle = network.replace(generators=network.generators.edit(4, in_service=False))
    for case, exact, dependent in (
        (network, [("p", 1, 1, 0), ("p", 2, 1, 0)], 0),
        (idle, [("p", 8, None, 0), ("q", 8, None, 0), ("p", 7, 14, 0)], 1),
    ):
        measurements = noisy(meters(case, *exact, *everywhere(case, "vm", "p", "q")))
        result = se.estimate(case, measurements, method=method)
        assert abs(result.residuals[: len(exact)]).max() < 1e-9
        assert len(result.warnings) == dependent
        assert result.degrees_of_freedom == len(measurements) - 27 - dependent


@each_variant
def test_pmus_at_both_ends_of_a_line_keep_their_voltages_and_give_up_its_currents(variant):
    measurements = se.simulate(IEEE14, pmus=[1, 5], pmu_magnitude_sigma=1e-4)
    result = se.estimate(IEEE14, measurements, pmu_constraints=True, **variant)
    is_pmu = np.strings.startswith(measurements.ids, "PMU")
    missed = measurements.ids[is_pmu & (abs(result.residuals) > 1e-9)]
    assert all(name in result.warnings[0] for name in missed)
    # Both ends of 1-5 are known, and bus 2 is reached twice.
    places = {name.split()[-1] for name in missed}
    assert places in ({"1-5", "5-1", "1-2"}, {"1-5", "5-1", "5-2"})


@each_method
def test_pmu_constraints_give_way_to_exact_rows(method):
    measurements = se.simulate(IEEE14, pmus=[4, 7, 8, 9])
    options = {"method": method, "pmu_constraints": True, "zero_injection": "auto"}
    result = se.estimate(IEEE14, measurements, **options)
    assert abs(result.injection_mva[6]) < 1e-7


def test_the_standard_deviations_include_the_noise_of_the_pmus_that_are_held():
    exact = se.simulate(IEEE14, pmus=[2, 9], noise=False)
    estimator = se.Estimator(
        IEEE14, exact, method="constrained", pmu_constraints=True, zero_injection="auto"
    )
    result, nudge = estimator.solve(), 1e-3
    nudged = estimator.solve_many(exact.values + nudge * np.diag(exact.sigmas))
    for name, reported in (("vm_pu", result.vm_std_pu), ("va_deg", result.va_std_deg)):
        slopes = (getattr(nudged, name) - getattr(result, name)) / nudge
        np.testing.assert_allclose(reported, np.linalg.norm(slopes, axis=0), rtol=2e-3)


def test_a_wrong_pmu_stands_out_although_it_is_held():
    measurements = se.simulate(IEEE14, pmus=[2])
    row = measurements.ids.tolist().index("PMU V 2")
    wrong = measurements.edit(row, values=measurements.values[row] + 0.03)
    result = se.estimate(IEEE14, wrong, method="hachtel", pmu_constraints=True)
    assert abs(result.residuals[row]) < 1e-9
    assert np.nanargmax(result.normalized_residuals) == row


@each_variant
def test_the_singular_values_are_those_of_the_matrix_that_is_solved(variant):
    measurements = se.simulate(IEEE14, injections="active")
    measurements = measurements.extend(meters(IEEE14, ("p", 7, None, 0), ("q", 7, None, 0)))
    result = se.estimate(IEEE14, measurements, **variant)
    dense = DenseEstimator(IEEE14, measurements)
    H, C = np.split(dense.jacobian(dense.variables(result.voltage))[:, 1:], [-2])
    variance = measurements.sigmas[:-2] ** 2
    R = np.diag(variance / variance.min() if variant["scaling"] else variance)
    if variant["method"] == "constrained":
        matrix = np.block([[H.T @ np.linalg.inv(R) @ H, C.T], [C, np.zeros((2, 2))]])
    else:
        rows = np.vstack([H, C])
        matrix = np.block([[np.pad(R, (0, 2)), rows], [rows.T, np.zeros((27, 27))]])
    assert result.condition_number == pytest.approx(
        np.linalg.norm(matrix, 2) * np.linalg.norm(np.linalg.inv(matrix), 2), rel=1e-3
    )
    smallest = 1 / np.linalg.norm(np.linalg.inv(matrix), 2)
    assert result.smallest_singular_value == pytest.approx(smallest, rel=1e-3)


def test_the_condition_numbers_rank_as_in_chens_table():
    measurements = noisy(chens_meters())
    assert np.count_nonzero(measurements.quantities == Quantity.VA) == 3
    constrained, unscaled_constrained, hachtel, unscaled_hachtel = (
        se.estimate(IEEE14, measurements, pmu_constraints=True, **variant).condition_number
        for variant in VARIANTS
    )
    weighted = se.estimate(IEEE14, noisy(chens_meters(zero_sigma=1e-5))).condition_number
    assert hachtel < constrained < weighted < unscaled_hachtel < unscaled_constrained


@pytest.mark.parametrize("method", [*METHODS, "huber", "lav"])
def test_a_flat_start_leads_to_the_same_estimate(method):
    measurements = se.simulate(IEEE14)
    own, flat = (se.estimate(IEEE14, measurements, method=method, start=s) for s in ("own", "flat"))
    assert flat.trace[0].objective > 10 * own.trace[0].objective
    np.testing.assert_allclose(flat.voltage, own.voltage, atol=1e-5)
