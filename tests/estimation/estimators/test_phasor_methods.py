"""`pmu-linear` and `pmu-sequential` against dense computations and the mixed estimate."""

import numpy as np
import pytest

import estimation as se
from estimation.linalg.gain import Gain
from estimation.measurements.types import Quantity
from estimation.solver.linear_fit import LinearFit
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy

ODD = awkward_network()
IEEE14, IEEE118 = se.load_example("ieee14"), se.load_example("ieee118")
NO_SCADA = {"voltages": "none", "injections": "none", "flows": "none"}


def phasor_rows(currents="im ia", sigma=0.002):
    return everywhere(ODD, "vm", "va", *currents.split(), sigma=sigma, injections=False)


def linear(network, measurements, **options):
    return se.estimate(network, measurements, method="pmu-linear", **options)


def sequential(network, measurements, **options):
    return se.estimate(network, measurements, method="pmu-sequential", **options)


def turned(measurements, angle):
    """The readings of PMUs whose clock is ahead by `angle`, wrapped as they would send them."""
    values, quantities = measurements.values.copy(), measurements.quantities
    angles = np.isin(quantities, [Quantity.VA, Quantity.IA])
    values[angles] = np.angle(np.exp(1j * (values[angles] + angle)))
    real, imaginary = quantities == Quantity.I_RE, quantities == Quantity.I_IM
    current = (values[real] + 1j * values[imaginary]) * np.exp(1j * angle)
    values[real], values[imaginary] = current.real, current.imag
    return measurements.replace(values=values)


def dense_rectangular_fit(network, measurements):
    """Generalised least squares on polar readings, with each 2 x 2 covariance written out."""
    sizes = measurements.take(np.isin(measurements.quantities, [Quantity.VM, Quantity.IM]))
    angles = measurements.take(np.isin(measurements.quantities, [Quantity.VA, Quantity.IA]))

    def read(voltage):
        dense = [DenseEstimator(network, part) for part in (sizes, angles)]
        size, angle = (part.readings(part.variables(voltage)) for part in dense)
        return size * np.exp(1j * angle)

    count = len(network.buses)
    base = np.exp(1j * np.arange(count))
    rows = np.array([read(base + unit) - read(base) for unit in np.eye(count)]).T
    gain, right = 0, 0
    for row, m, a, sigma_m, sigma_a in zip(
        rows, sizes.values, angles.values, sizes.sigmas, angles.sigmas, strict=True
    ):
        reach = np.hypot(m, sigma_m)
        slopes = np.array([[np.cos(a), -reach * np.sin(a)], [np.sin(a), reach * np.cos(a)]])
        weight = np.linalg.inv(slopes @ np.diag([sigma_m**2, sigma_a**2]) @ slopes.T)
        real_rows = np.block([[row.real, -row.imag], [row.imag, row.real]])
        gain = gain + real_rows.T @ weight @ real_rows
        right = right + real_rows.T @ weight @ [m * np.cos(a), m * np.sin(a)]
    return [1, 1j] @ np.linalg.solve(gain, right).reshape(2, -1), np.linalg.eigvalsh(gain)


@pytest.mark.parametrize("currents", ["im ia", "i_re i_im", "im ia i_re i_im"])
def test_noise_free_phasors_return_the_state(currents):
    result, truth = linear(ODD, meters(ODD, *phasor_rows(currents))), se.power_flow(ODD)
    assert (result.status, result.iterations) == ("partial", 1)  # bus 99 is out of service
    np.testing.assert_allclose(result.vm_pu, truth.vm_pu, atol=1e-9)
    np.testing.assert_allclose(result.va_deg, truth.va_deg, atol=1e-7)


def test_the_linear_estimate_and_its_matrix_equal_a_dense_fit_with_full_covariances():
    measurements = se.simulate(IEEE14, pmus=[2, 4, 6, 7, 9], pmu_angle_sigma=0.3, **NO_SCADA)
    result = linear(IEEE14, measurements)
    voltage, eigenvalues = dense_rectangular_fit(IEEE14, measurements)
    np.testing.assert_allclose(result.voltage, voltage, atol=1e-9)
    assert result.smallest_singular_value == pytest.approx(eigenvalues[0], rel=1e-5)
    assert result.condition_number == pytest.approx(eigenvalues[-1] / eigenvalues[0], rel=1e-5)
    assert result.trace[-1].objective == pytest.approx(result.objective, rel=0.02)


def test_scada_rows_and_half_phasors_are_listed_and_change_nothing():
    phasors = se.simulate(IEEE14, pmus=[2, 6, 7, 9], **NO_SCADA)
    scada = se.simulate(IEEE14, currents="both", seed=1)
    scada = scada.extend(meters(IEEE14, ("i_re", 1, 1, 0.01), ("p", 4, None, 0), ("q", 4, None, 0)))
    result = linear(IEEE14, scada.extend(phasors))
    np.testing.assert_allclose(result.voltage, linear(IEEE14, phasors).voltage, atol=1e-12)
    assert ["does not use" in why for why in result.ignored_because] == (
        [True] * len(scada) + [False] * len(phasors)
    )
    assert any(warning.startswith("Ignored measurements V 1") for warning in result.warnings)


def test_a_set_without_a_complete_phasor_is_refused():
    rows = [("vm", 1, None, 0.01), ("va", 2, None, 0.01), ("ia", 1, 1, 0.01), ("im", 2, 1, 0.01)]
    for measurements in (se.simulate(IEEE14), meters(IEEE14, *rows)):
        with pytest.raises(se.InputError, match="needs complete phasors"):
            linear(IEEE14, measurements, zero_injection="auto")


def test_buses_beyond_the_pmus_are_unknown_until_a_zero_injection_reaches_them():
    measurements = se.simulate(IEEE14, pmus=[9], noise=False, **NO_SCADA)
    measurements = turned(measurements, -2.9)
    declared = measurements.extend(meters(IEEE14, ("p", 7, None, 0), ("q", 7, None, 0)))
    declared = declared.edit(declared.sigmas == 0, values=0)
    for result, seen in (
        (linear(IEEE14, measurements), [4, 7, 9, 10, 14]),
        (linear(IEEE14, measurements, zero_injection="auto"), [4, 7, 8, 9, 10, 14]),
        (linear(IEEE14, declared), [4, 7, 8, 9, 10, 14]),
    ):
        assert result.status == "partial"
        known = ~np.isnan(result.vm_pu)
        assert IEEE14.buses.id[known].tolist() == seen
        truth = measurements.true_voltage * np.exp(-2.9j)
        np.testing.assert_allclose(result.voltage[known], truth[known], atol=1e-8)
        assert np.ptp(result.va_deg[known]) < 10


def test_zero_injections_hold_in_every_frame_and_give_the_constrained_optimum():
    plan = {"pmus": IEEE118.buses.id.tolist(), **NO_SCADA}
    first, second = se.simulate(IEEE118, **plan), se.simulate(IEEE118, seed=1, **plan)
    estimator = se.Estimator(IEEE118, first, method="pmu-linear", zero_injection="auto")
    for values in (first.values, second.values):
        injection = estimator.solve(values).injection_mva[IEEE118.is_passive()]
        assert abs(injection).max() / IEEE118.base_mva < 1e-9
    mixed = se.estimate(IEEE118, first, zero_injection="auto")
    np.testing.assert_allclose(estimator.solve().voltage, mixed.voltage, atol=2e-6)
    assert estimator.solve().degrees_of_freedom == mixed.degrees_of_freedom


def test_exact_rows_that_are_not_linear_or_not_consistent_are_named():
    rows = [("vm", 2, None, 0), ("va", 2, None, 0.001), ("im", 2, 1, 0.001), ("ia", 2, 1, 0.001)]
    with pytest.raises(se.InputError, match="measurement vm 2: an exact magnitude"):
        linear(IEEE14, meters(IEEE14, *rows))

    twice = meters(IEEE14, *[("vm", 2, None, 0), ("va", 2, None, 0)] * 2, *rows[2:])
    estimator = se.Estimator(IEEE14, twice.edit(0, values=1.2), method="pmu-linear")
    assert estimator.solve().status == "diverged"
    assert "vm 2" in estimator.solve().explanation
    assert abs(estimator.solve(twice.values).residuals[:4]).max() < 1e-9

    zeros = meters(IEEE14, ("p", 7, None, 0), ("q", 7, None, 0)).replace(values=0)
    measurements = zeros.extend(se.simulate(IEEE14, pmus=[9], **NO_SCADA))
    with pytest.raises(se.InputError, match=r"p 7.*only at zero"):
        se.Estimator(IEEE14, measurements, method="pmu-linear").solve(
            measurements.edit(0, values=0.1).values
        )


@pytest.mark.parametrize("currents", ["im ia", "i_re i_im"])
@pytest.mark.parametrize("angle", [0, 1, 2.84, -np.pi])
def test_another_frame_needs_no_factorisation_however_the_clock_turns(monkeypatch, currents, angle):
    exact = meters(ODD, *phasor_rows(currents))
    estimator = se.Estimator(ODD, noisy(exact), method="pmu-linear")
    frame = turned(noisy(exact, seed=1), angle)
    fresh = linear(ODD, frame)
    with monkeypatch.context() as patch:
        patch.setattr(Gain, "__init__", lambda *_: pytest.fail("a new factor was made"))
        kept, clean = estimator.solve(frame.values), estimator.solve(turned(exact, angle).values)
    assert np.nanmax(abs(kept.vm_pu - fresh.vm_pu) / fresh.vm_std_pu) < 0.1
    assert np.nanmax(abs(kept.va_deg - fresh.va_deg) / fresh.va_std_deg) < 0.1
    np.testing.assert_allclose(kept.normalized_residuals, fresh.normalized_residuals, atol=1e-3)
    np.testing.assert_allclose(clean.voltage, exact.true_voltage * np.exp(1j * angle), atol=1e-9)


@pytest.mark.parametrize("angle", [0.0, 2.0, 3.3, -3.3, 6.0, 9.0])
def test_a_kept_frame_gives_the_same_whole_turns_as_a_fresh_one(angle):
    network = se.load_example("ieee118")
    none = dict.fromkeys(("voltages", "injections", "flows"), "none")
    exact = se.simulate(network, **none, pmus=network.buses.id.tolist(), noise=False)
    frame = turned(exact, angle)
    kept = se.Estimator(network, noisy(exact), method="pmu-linear").solve(frame.values)
    assert kept.trace[-1].kind == "linear fit"
    np.testing.assert_allclose(kept.va_deg, linear(network, frame).va_deg, atol=1e-7)
    assert abs(kept.va_deg[network.bus_position[69]] - 30) < 180


@pytest.mark.parametrize(("sigma", "is_rounded"), [(4e-10, True), (1e-14, False)])
def test_a_stiff_frame_is_followed_in_doubles_only_as_far_as_they_suffice(
    monkeypatch, sigma, is_rounded
):
    network = se.load_example("ieee118")
    none = dict.fromkeys(("voltages", "injections", "flows"), "none")
    exact = se.simulate(network, **none, pmus=network.buses.id.tolist(), noise=False)
    exact = exact.edit(np.flatnonzero(exact.quantities == Quantity.IM)[::20], sigmas=sigma)
    estimator = se.Estimator(network, noisy(exact), method="pmu-linear")
    frame, used, solve = noisy(exact, seed=1).values, [], Gain.least_squares
    monkeypatch.setattr(
        Gain, "least_squares", lambda g, *rest: used.append(g.blocks.dtype) or solve(g, *rest)
    )
    quick = estimator.solve(frame)
    assert quick.trace[-1].kind == "linear fit"
    assert used == [float if is_rounded else complex]
    monkeypatch.setattr(LinearFit, "solve_small", LinearFit.solve)
    extended = estimator.solve(frame)
    assert used[-1] == np.dtype(complex)
    np.testing.assert_allclose(quick.voltage, extended.voltage, rtol=0, atol=1e-8)  # the tolerance


def test_a_distant_frame_gets_its_own_weights_and_leaves_no_trace():
    plan = {"pmus": [2, 4, 6, 7, 9], **NO_SCADA}
    loaded = IEEE14.replace(buses=IEEE14.buses.replace(p_load=1.5 * IEEE14.buses.p_load))
    near, far = se.simulate(IEEE14, seed=1, **plan), se.simulate(loaded, seed=2, **plan)
    estimator = se.Estimator(IEEE14, se.simulate(IEEE14, **plan), method="pmu-linear")
    before = estimator.solve(near.values).voltage
    result = estimator.solve(far.values)
    np.testing.assert_allclose(result.voltage, linear(IEEE14, far).voltage, rtol=1e-11)
    np.testing.assert_array_equal(estimator.solve(near.values).voltage, before)


def test_unequal_rectangular_sigmas_stay_with_the_clock():
    measurements = noisy(meters(ODD, *phasor_rows("i_re i_im")))
    measurements = measurements.edit(measurements.quantities == Quantity.I_RE, sigmas=0.02)
    frame = turned(measurements, 1)
    result = se.Estimator(ODD, measurements, method="pmu-linear").solve(frame.values)
    np.testing.assert_allclose(result.voltage, linear(ODD, frame).voltage, rtol=1e-11)


def test_kept_weights_give_errors_that_match_the_reported_standard_deviations():
    exact = se.simulate(IEEE14, pmus=[2, 4, 6, 7, 9], noise=False, **NO_SCADA)
    estimator = se.Estimator(IEEE14, noisy(exact), method="pmu-linear")
    noise = np.random.default_rng(5).standard_normal((1500, len(exact)))
    many, reported = estimator.solve_many(exact.values + noise * exact.sigmas), estimator.solve()
    np.testing.assert_allclose(many.vm_pu.std(axis=0), reported.vm_std_pu, rtol=0.07)
    np.testing.assert_allclose(many.va_deg.std(axis=0), reported.va_std_deg, rtol=0.07)


@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
def test_the_sequential_error_is_within_two_percent_of_the_mixed_estimates(zero_injection):
    exact = se.simulate(
        IEEE118,
        injections="active",
        voltage_sigma=0.005,
        flow_sigma=0.01,
        pmus=IEEE118.buses.id[::10].tolist(),
        noise=False,
    )
    draws = exact.values + np.random.default_rng(0).normal(0, exact.sigmas, (500, len(exact)))
    errors = []
    for method in ("auto", "pmu-sequential"):
        estimator = se.Estimator(IEEE118, exact, method=method, zero_injection=zero_injection)
        many = estimator.solve_many(draws)
        voltage = many.vm_pu * np.exp(1j * np.radians(many.va_deg))
        errors.append(abs(voltage - exact.true_voltage).mean())
        assert "mixed estimate" not in estimator.solve(draws[0]).safeguards
    assert errors[1] == pytest.approx(errors[0], rel=0.02)


PMUS = {
    "polar": [("va", 5, None), ("im", 5, 7), ("ia", 5, 7), ("va", 201, None)],
    "currents alone": [("i_re", 5, 7), ("i_im", 5, 7), ("im", 202, 17), ("ia", 202, 17)],
    "one island only": [("va", 18, None), ("va", 40, None)],
}


@pytest.mark.parametrize("pmus", PMUS.values(), ids=PMUS)
@pytest.mark.parametrize("angle", [0, 2.84, -2])
def test_the_scada_estimate_is_turned_to_the_pmus_reference(pmus, angle):
    rows = [("p", 12, None, 0), ("q", 12, None, 0), ("p", 5, 7, 0)]
    rows += everywhere(ODD, "vm", "p", "q", sigma=0.004) + [(*row, 0.001) for row in pmus]
    measurements = turned(noisy(meters(ODD, *rows)), angle)
    result, mixed = sequential(ODD, measurements), se.estimate(ODD, measurements)
    np.testing.assert_allclose(result.voltage, mixed.voltage, atol=2e-5)
    assert abs(result.residuals[:3]).max() < 1e-9
    assert [line.kind for line in result.trace].count("phasor step") == 1


def test_phasors_join_scada_islands_and_reach_buses_that_scada_does_not():
    scada = se.simulate(IEEE14, injections="none")
    ends = np.array([IEEE14.branches.from_bus, IEEE14.branches.to_bus]) + 1
    cut = np.flatnonzero((ends.min(axis=0) <= 5) & (ends.max(axis=0) > 5) | (ends[1] == 8))
    scada = scada.take(~np.isin(scada.branches, cut) & (scada.buses != 7))
    rows = [(name, 7, branch, 0.001) for name in ("im", "ia") for branch in (8, 14)]
    pmus = noisy(meters(IEEE14, ("va", 4, None, 0.001), *rows, ("p", 7, None, 0.01)))
    measurements = turned(scada.extend(pmus), 2.0)
    result = sequential(IEEE14, measurements)
    assert (result.status, result.trace[-1].kind) == ("converged", "phasor step")
    assert "do not determine" in result.ignored_because[-1]
    mixed = se.estimate(IEEE14, measurements.take(result.ignored_because == ""))
    np.testing.assert_allclose(result.voltage, mixed.voltage, atol=1e-4)


def test_each_sequential_stage_reports_its_own_matrix():
    measurements = se.simulate(IEEE14, pmus=[4])
    timed = np.isin(measurements.quantities, [Quantity.VA, Quantity.IM, Quantity.IA])
    scada, mixed = se.estimate(IEEE14, measurements.take(~timed)), se.estimate(IEEE14, measurements)
    result = sequential(IEEE14, measurements)
    assert result.trace[-2].condition_number == pytest.approx(scada.condition_number, rel=1e-6)
    assert result.condition_number == pytest.approx(mixed.condition_number, rel=0.02)


def test_the_sequential_method_needs_both_kinds_of_measurement():
    with pytest.raises(se.InputError, match="needs angles or current phasors"):
        sequential(IEEE14, se.simulate(IEEE14))
    with pytest.raises(se.InputError, match=r"SCADA estimate, and there is none.*pmu-linear"):
        sequential(IEEE14, se.simulate(IEEE14, pmus=[2, 6, 7, 9], **NO_SCADA))
    result = sequential(IEEE14, se.simulate(IEEE14, pmus=[2]), max_iterations=1)
    assert result.status == "diverged"
    assert result.explanation.startswith("The SCADA stage failed")


def test_a_step_too_long_to_be_linear_gives_way_to_the_mixed_estimate():
    scada = se.simulate(IEEE14, injections="none", flow_sigma=0.3, voltage_sigma=0.1)
    rows = everywhere(IEEE14, "va", "ia", sigma=0.001, injections=False)
    measurements = scada.extend(meters(IEEE14, *rows))
    result = sequential(IEEE14, measurements)
    assert "mixed estimate" in result.safeguards
    assert "too far from the SCADA estimate" in result.warnings[0]
    np.testing.assert_array_equal(result.voltage, se.estimate(IEEE14, measurements).voltage)


@pytest.mark.parametrize("method", [linear, sequential])
def test_a_bad_phasor_can_be_removed(method):
    sound = se.simulate(IEEE14, pmus=IEEE14.buses.id.tolist())
    row = sound.ids.tolist().index("PMU I 4-5")
    measurements = sound.edit(row, values=sound.values[row] + 0.05)
    assert method(IEEE14, measurements).chi_square_passed is False
    assert method(IEEE14, measurements, bad_data="remove", zero_injection="auto").chi_square_passed
