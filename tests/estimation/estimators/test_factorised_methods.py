"""`two-stage` and `bilinear` against the ordinary estimate and a dense prefilter."""

import numpy as np
import pytest

import estimation as se
from estimation.linalg.gain import Gain
from estimation.measurements.measurement_set import NO_BRANCH, types_of
from estimation.measurements.types import Quantity
from estimation.studies.estimate.study import KIND
from estimation.studies.kind import Case
from tests.support.dense import DenseEstimator, end_currents
from tests.support.networks import awkward_network, everywhere, meters, noisy

ODD = awkward_network()
IEEE14, IEEE118 = se.load_example("ieee14"), se.load_example("ieee118")
EXACT = [("p", 12, None, 0), ("q", 12, None, 0), ("vm", 202, None, 0), ("p", 5, 7, 0)]
SCADA = everywhere(ODD, "vm", "p", "q", sigma=0.004)
LAYOUTS = {
    "scada": SCADA,
    "exact rows": EXACT + SCADA,
    "repeated exact rows": EXACT * 2 + SCADA,
    "angles": SCADA + everywhere(ODD, "va"),
    "one angle": [*SCADA, ("va", 18, None, 0.01)],
    "two magnitudes": [("vm", 7, None, 0.004), ("vm", 201, None, 0.004), *everywhere(ODD, *"pq")],
    "a blind island": [row for row in SCADA if row[1] not in (201, 202, 203)],
}
ONLY_TWO_STAGE = {
    "currents": SCADA + everywhere(ODD, "im", "ia", "i_re", injections=False),
    "injections alone": EXACT + everywhere(ODD, "vm", "p", "q", flows=False),
    "phasors alone": everywhere(ODD, "vm", "va", "i_re", "i_im", injections=False),
}


def bilinear(network, measurements, **options):
    return se.estimate(network, measurements, method="bilinear", **options)


def two_stage(network, measurements, **options):
    return se.estimate(network, measurements, method="two-stage", **options)


def dense_prefilter_residuals(network, measurements):
    """Normalised residuals of the fit in U, K and L, for a network without parallel branches."""
    table, count = network.branches, len(network.buses)
    ends = np.array([table.from_bus, table.to_bus])
    flows = np.zeros((2, len(table), count + 2 * len(table)), complex)
    for branch in range(len(table)):
        y = np.array([end_currents(network, branch, np.eye(count)[b]) for b in ends[:, branch]]).T
        for side, sign in ((0, 1), (1, -1)):
            flows[side, branch, ends[side, branch]] = y[side, side].conj()
            at = count + 2 * branch
            flows[side, branch, at : at + 2] = y[side, 1 - side].conj() * np.array([1, sign * 1j])
    unit = np.eye(count, flows.shape[2])
    injections = unit * (network.buses.g_shunt - 1j * network.buses.b_shunt)[:, None]
    np.add.at(injections, ends, flows)

    buses, branches, values = measurements.buses, measurements.branches, measurements.values
    at_end = flows[(table.to_bus[branches] == buses).astype(int), branches]
    power = np.where((branches == NO_BRANCH)[:, None], injections[buses], at_end)
    rows = np.where((measurements.quantities == Quantity.P)[:, None], power.real, power.imag)
    squared = measurements.quantities == Quantity.VM
    rows[squared] = unit[buses[squared]]
    sigmas = measurements.sigmas * np.where(squared, 2 * values, 1)
    rows /= sigmas[:, None]
    rest = np.eye(len(rows)) - rows @ np.linalg.pinv(rows)
    return abs(rest @ (np.where(squared, values**2, values) / sigmas)) / np.sqrt(np.diag(rest))


@pytest.mark.parametrize("name", LAYOUTS | ONLY_TWO_STAGE)
def test_two_stage_agrees_with_auto(name):
    measurements = noisy(meters(ODD, *(LAYOUTS | ONLY_TWO_STAGE)[name]))
    result, auto = two_stage(ODD, measurements), se.estimate(ODD, measurements)
    assert result.status == auto.status == "partial"
    np.testing.assert_allclose(result.voltage, auto.voltage, atol=1e-7)
    np.testing.assert_allclose(result.normalized_residuals, auto.normalized_residuals, atol=1e-4)
    assert result.trace[-1].objective == pytest.approx(result.objective, rel=1e-3)
    assert abs(result.residuals[measurements.sigmas == 0]).max(initial=0) < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_two_stage_agrees_with_auto_whatever_part_the_prefilter_sees(seed):
    full = se.simulate(IEEE118, seed=seed, gross_errors=2)
    measurements = full.take(np.random.default_rng(seed).random(len(full)) < 0.6 + 0.04 * seed)
    options = {"zero_injection": "auto" if seed % 2 else "declared"}
    result = two_stage(IEEE118, measurements, **options)
    auto = se.estimate(IEEE118, measurements, **options)
    assert result.plausible
    np.testing.assert_allclose(result.voltage, auto.voltage, atol=1e-6)
    assert any("sees only part" in warning for warning in result.warnings)
    assert np.isfinite(result.prefilter_residuals).any()


def test_the_prefilter_checks_the_part_that_it_sees_and_names_the_rest():
    full = se.simulate(IEEE14)
    loop = [10, 11, 12, 15, 16, 17, 18, 19]
    measurements = full.take(~np.isin(full.branches, loop))
    result = two_stage(IEEE14, measurements)
    untested = measurements.ids[np.isnan(result.prefilter_residuals)].tolist()
    assert {"P 6", "Q 13", "P 9"} <= set(untested)
    assert not {"P 1", "Q 1-2", "P 4-5"} & set(untested)
    assert "P 6, P 9" in result.warnings[0]


def test_the_prefilters_residuals_equal_a_dense_computation():
    measurements = se.simulate(IEEE14, flows="both", gross_errors=1)
    expected = dense_prefilter_residuals(IEEE14, measurements)
    for method in (two_stage, bilinear):
        found = method(IEEE14, measurements).prefilter_residuals
        np.testing.assert_allclose(found, expected, atol=1e-6)
    assert se.estimate(IEEE14, measurements).prefilter_residuals is None


def test_early_flags_reach_the_report_even_without_an_estimate():
    sound = se.simulate(IEEE14, flows="both")
    assert two_stage(IEEE14, sound).warnings == []
    row = sound.ids.tolist().index("P 4-5")
    case = Case(IEEE14, sound.edit(row, values=sound.values[row] + 0.3))
    for limit, status in ((50, "converged"), (1, "diverged")):
        options = KIND.options(method="two-stage", max_iterations=limit)
        report = KIND.run(case, options, lambda *_: None)
        assert report.summary["status"] == status
        assert report.warnings[0].startswith("The prefilter flags measurements P 4-5, ")
        columns = {column.name: column for column in report.tables["measurements"].columns}
        assert np.argmax(columns["prefilter_residual"].values) == row


@pytest.mark.parametrize("method", [two_stage, bilinear])
def test_contradictory_exact_rows_are_named(method):
    measurements = noisy(meters(ODD, *EXACT[:1] * 2, *SCADA)).edit(0, values=0.1, ids="wrong")
    result = method(ODD, measurements)
    assert result.status == "diverged"
    assert "wrong and p 12" in result.explanation
    assert not any("prefilter" in warning for warning in result.warnings)


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_bilinear_returns_a_noise_free_state_in_one_run(rows):
    measurements = meters(ODD, *rows)
    result, auto = bilinear(ODD, measurements), se.estimate(ODD, measurements)
    assert result.iterations == 1
    known = ~np.isnan(auto.vm_pu)
    np.testing.assert_allclose(result.voltage[known], measurements.true_voltage[known], atol=1e-9)
    np.testing.assert_allclose(result.va_deg, auto.va_deg, atol=1e-6)


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_each_bilinear_run_comes_closer_to_the_optimum_and_holds_exact_rows(rows):
    measurements = noisy(meters(ODD, *rows))
    auto = se.estimate(ODD, measurements)
    for second_run, share in ((False, 0.2), (True, 0.002)):
        result = bilinear(ODD, measurements, second_run=second_run)
        assert np.nanmax(abs(result.voltage - auto.voltage)) < share * np.nanmax(auto.vm_std_pu)
        assert abs(result.residuals[measurements.sigmas == 0]).max(initial=0) < 1e-9


@pytest.mark.parametrize("exact_share", [0, 0.2])
def test_one_bilinear_run_is_within_two_percent_of_least_squares(exact_share):
    sigmas = {"voltage_sigma": 0.005, "injection_sigma": 0.01, "flow_sigma": 0.01}
    full = se.simulate(IEEE118, flows="both", noise=False, **sigmas)
    far_end = (full.branches != NO_BRANCH) & (full.buses == IEEE118.branches.to_bus[full.branches])
    exact = full.take(~far_end | (full.branches % 5 == 0))
    assert len(exact) / (2 * 118 - 1) == pytest.approx(3.4, abs=0.02)
    quietest = np.argsort(abs(se.power_flow(IEEE118).injection_mva))[: int(118 * exact_share)]
    injections = (exact.branches == NO_BRANCH) & (exact.quantities != Quantity.VM)
    exact = exact.edit(injections & np.isin(exact.buses, quietest), sigmas=0)

    draws = exact.values + np.random.default_rng(0).normal(0, exact.sigmas, (500, len(exact)))
    errors = []
    for method in ("auto", "bilinear"):
        many = se.Estimator(IEEE118, exact, method=method).solve_many(draws)
        voltage = many.vm_pu * np.exp(1j * np.radians(many.va_deg))
        errors.append(abs(voltage - exact.true_voltage).mean())
    assert errors[1] == pytest.approx(errors[0], rel=0.02)


def test_a_hot_start_factorises_only_the_second_fit_and_equals_a_cold_one(monkeypatch):
    first, second = se.simulate(IEEE118), se.simulate(IEEE118, seed=1)
    estimator, cold = se.Estimator(IEEE118, first, method="bilinear"), bilinear(IEEE118, second)
    sizes, create = [], Gain.__init__

    def counting(gain, pattern, held, *rest):
        sizes.append(len(held))
        create(gain, pattern, held, *rest)

    monkeypatch.setattr(Gain, "__init__", counting)
    np.testing.assert_array_equal(estimator.solve(second.values).voltage, cold.voltage)
    assert sizes == [118]


def test_bilinear_follows_angle_meters_that_are_more_than_half_a_turn_apart():
    count = 12
    buses = type(ODD.buses)(
        id=np.arange(1, count + 1), kind=[3] + [2] * (count - 1), p_load=[0] * (count - 1) + [1]
    )
    chain = np.arange(count - 1)
    branches = type(ODD.branches)(id=chain + 1, from_bus=chain, to_bus=chain + 1, x=0.5)
    generators = type(ODD.generators)(bus=np.arange(count))
    network = se.Network(buses=buses, branches=branches, generators=generators, base_mva=100)
    rows = [*everywhere(network, "vm", "p", "q"), ("va", 1, None, 0.01), ("va", count, None, 0.01)]
    result = bilinear(network, meters(network, *rows))
    np.testing.assert_allclose(result.va_deg, -30 * np.arange(count), atol=1e-5)


def test_bilinear_gives_the_singular_values_of_its_gain_in_logarithms():
    measurements = se.simulate(IEEE14, noise=False)
    result, dense = bilinear(IEEE14, measurements), DenseEstimator(IEEE14, measurements)
    jacobian = dense.jacobian(dense.variables(result.voltage)) / measurements.sigmas[:, None]
    jacobian[:, 14:] *= result.vm_pu
    jacobian[:14] *= result.vm_pu[:, None]  # a square's sigma is that at 1 pu
    singular = np.linalg.svd(jacobian[:, 1:], compute_uv=False) ** 2
    assert result.smallest_singular_value == pytest.approx(singular[-1], rel=1e-5)
    assert result.condition_number == pytest.approx(singular[0] / singular[-1], rel=1e-5)


def test_bilinear_names_what_its_first_stage_lacks():
    full = se.simulate(IEEE14, injections="active")
    with pytest.raises(se.InputError, match=r"flow in branches 12, 13 and 19\. .*two-stage"):
        bilinear(IEEE14, full.take(~np.isin(full.branches, [11, 12, 18])))
    flows = se.simulate(IEEE14, voltages="reference", injections="none")
    with pytest.raises(se.InputError, match="or the voltage at buses 2, 3"):
        bilinear(IEEE14, flows)


def test_bilinear_lists_currents_as_ignored():
    measurements = se.simulate(IEEE14, currents="from", pmus=[2])
    ignored = bilinear(IEEE14, measurements).ignored_because != ""
    np.testing.assert_array_equal(ignored, types_of(measurements).is_current)


def test_a_negative_square_is_explained():
    rows = [("vm", 1, None, 0.01), *[(name, 1, 1, 0.01) for name in "pq"]]
    measurements = meters(IEEE14, *rows, *[(name, 2, 1, 0.01) for name in "pq"])
    result = bilinear(IEEE14, measurements.edit(2, values=50))
    assert result.status == "diverged"
    assert "not positive at bus 2" in result.explanation


def test_bilinear_asks_for_a_second_run_where_one_falls_short(matpower_data):
    network = se.read_network(matpower_data / "case1354pegase.m")
    measurements = se.simulate(network)
    assert any("second_run" in warning for warning in bilinear(network, measurements).warnings)
    twice = bilinear(network, measurements, second_run=True)
    assert twice.objective == pytest.approx(se.estimate(network, measurements).objective, rel=1e-4)
    bad_data = se.simulate(IEEE118, gross_errors=3)
    assert not any("second_run" in warning for warning in bilinear(IEEE118, bad_data).warnings)


def test_bad_data_is_removed_only_where_the_first_stage_can_spare_it():
    for injections, removed in (("all", True), ("none", False)):
        sound = se.simulate(IEEE14, injections=injections)
        row = sound.ids.tolist().index("P 4-5")
        result = bilinear(IEEE14, sound.edit(row, values=0.3), bad_data="remove")
        assert result.status == "converged"
        assert result.chi_square_passed == removed
