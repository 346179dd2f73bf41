"""`auto` and `gauss-newton` against published figures and a dense computation."""

import numpy as np
import pytest

import estimation as se
from estimation.estimators.result import fit_of
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy

ODD = awkward_network()
# Gauss-Newton from a flat start cannot cross a 150 degree transformer.
UNSHIFTED = ODD.replace(branches=ODD.branches.edit(11, shift=0.05))
NETWORKS = {"auto": ODD, "gauss-newton": UNSHIFTED}
REFERENCES = (7, 202)


def rows_for(network, types, sigma=0.01):
    """Currents only in branches: the zero current of a passive bus has no angle."""
    return [
        row
        for name in types.split()
        for row in everywhere(network, name, sigma=sigma, injections=name in "pq")
    ]


def assert_equals_dense(network, measurements, fixed_angles, **options):
    result = se.estimate(network, measurements, tolerance=1e-11, **options)
    dense = DenseEstimator(network, measurements, fixed_angles).solve(measurements.true_voltage)
    used = result.ignored_because == ""
    np.testing.assert_allclose(result.voltage, dense.voltage, atol=1e-9)
    np.testing.assert_allclose(result.residuals[used], dense.residuals[used], atol=1e-8)
    assert result.objective == pytest.approx(dense.objective, rel=1e-7)
    np.testing.assert_allclose(result.vm_std_pu, dense.vm_std, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(np.radians(result.va_std_deg), dense.va_std, rtol=1e-5, atol=1e-7)
    tested = used & (measurements.sigmas > 0)
    critical = dense.residual_variances < 1e-8 * measurements.sigmas**2
    np.testing.assert_array_equal(result.critical[tested], critical[tested])
    tested &= ~critical
    expected = abs(dense.residuals[tested]) / np.sqrt(dense.residual_variances[tested])
    np.testing.assert_allclose(result.normalized_residuals[tested], expected, atol=1e-5)
    return result


@pytest.mark.parametrize("method", NETWORKS)
def test_the_three_bus_example_gives_the_published_state(worked, method):
    network = se.read_network(worked / "three_bus.m")
    measurements = se.read_measurements(worked / "three_bus.csv", network)
    result = se.estimate(network, measurements, method=method)
    assert result.status == "converged"
    np.testing.assert_allclose(result.vm_pu, [0.99963, 0.97416, 0.94389], atol=5e-6)
    np.testing.assert_allclose(result.va_deg, [0, -1.2475, -2.7457], atol=5e-5)
    assert result.objective == pytest.approx(8.638, abs=5e-4)
    assert result.degrees_of_freedom == 3
    assert result.chi_square_limit == pytest.approx(11.345, abs=5e-4)
    assert result.chi_square_passed


def test_the_angles_standard_deviations_are_those_of_hes_table(worked):
    network = se.load_example("ieee14")
    measurements = se.read_measurements(worked / "ieee14_41_exact.csv", network)
    found = np.radians(se.estimate(network, measurements).va_std_deg[1:7])
    np.testing.assert_allclose(found, [0.0016, 0.0041, 0.0034, 0.0029, 0.0050, 0.0046], atol=5e-5)


@pytest.mark.parametrize("method", NETWORKS)
@pytest.mark.parametrize(
    "types",
    [
        "vm va", "vm p q", "vm va i_re i_im", "vm va im ia", "vm p q im", "vm p q ia",
        "vm p q i_re", "vm p q i_im", "vm p q im ia", "vm va p q im ia i_re i_im",
    ],
)  # fmt: skip
def test_noise_free_measurements_return_the_state(method, types):
    network = NETWORKS[method]
    measurements = meters(network, *rows_for(network, types))
    result = se.estimate(network, measurements, method=method, tolerance=1e-10)
    truth = se.power_flow(network)
    assert result.status == "partial"  # bus 99 is out of service
    np.testing.assert_allclose(result.vm_pu, truth.vm_pu, atol=1e-9)
    np.testing.assert_allclose(np.radians(result.va_deg), np.radians(truth.va_deg), atol=1e-9)
    np.testing.assert_allclose(result.loss_mva, truth.loss_mva, atol=1e-6)
    assert result.objective < 1e-10


@pytest.mark.parametrize("method", NETWORKS)
@pytest.mark.parametrize(
    ("types", "fixed_angles"),
    [("vm p q", REFERENCES), ("vm p q im", REFERENCES), ("vm va p q i_re i_im", ())],
)
def test_the_estimate_and_its_statistics_equal_a_dense_computation(method, types, fixed_angles):
    network = NETWORKS[method]
    measurements = noisy(meters(network, *rows_for(network, types, sigma=0.0005)))
    assert_equals_dense(network, measurements, fixed_angles, method=method)


def test_a_phasor_frees_the_angles_of_its_own_island_only():
    rows = [*everywhere(ODD, "vm", "p", "q"), ("va", 203, None, 0.01)]
    result = assert_equals_dense(ODD, noisy(meters(ODD, *rows)), fixed_angles=[7])
    assert result.va_deg[ODD.bus_position[7]] == pytest.approx(np.degrees(0.3), abs=1e-12)
    assert result.va_std_deg[ODD.bus_position[202]] > 0


def test_two_meters_on_one_quantity_both_count():
    rows = [*everywhere(ODD, "vm", "p", "q"), ("p", 7, 3, 0.004), ("vm", 5, None, 0.002)]
    assert_equals_dense(ODD, noisy(meters(ODD, *rows, ("p", 7, 3, 0.02))), REFERENCES)


@pytest.mark.parametrize("method", NETWORKS)
def test_exact_rows_hold(method):
    network = NETWORKS[method]
    exact = [("p", 12, None, 0), ("q", 12, None, 0), ("vm", 202, None, 0), ("p", 5, 7, 0)]
    measurements = noisy(meters(network, *exact, *everywhere(network, "vm", "p", "q")))
    result = assert_equals_dense(network, measurements, REFERENCES, method=method)
    assert abs(result.residuals[:4]).max() < 1e-10


def test_repeated_exact_rows_do_no_harm_and_contradictory_ones_are_named():
    rows = [("p", 12, None, 0), ("p", 12, None, 0), *everywhere(ODD, "vm", "p", "q")]
    measurements = noisy(meters(ODD, *rows))
    assert abs(se.estimate(ODD, measurements).residuals[:2]).max() < 1e-10
    result = se.estimate(ODD, measurements.edit(0, values=0.1, ids="wrong"))
    assert result.status == "diverged"
    assert "wrong and p 12" in result.explanation


def test_automatic_zero_injections_equal_declared_ones():
    network = se.load_example("ieee30")
    measurements = se.simulate(network, injections="active")
    passive = [6, 9, 22, 25, 27, 28]
    declared = meters(network, *[(name, bus, None, 0) for name in "pq" for bus in passive])
    automatic = se.estimate(network, measurements, zero_injection="auto")
    expected = se.estimate(network, measurements.extend(declared))
    np.testing.assert_allclose(automatic.voltage, expected.voltage, atol=1e-9)
    assert automatic.degrees_of_freedom == expected.degrees_of_freedom
    assert len(automatic.residuals) == len(measurements)


AT_SWITCHES = {
    "all injections": [(61, None), (62, None), (63, None)],
    "a busbar and its switch": [(61, None), (61, 8)],
    "the switch metered from outside": [(61, None), (62, 8)],
    "between two metered switches": [(62, None), (62, 8), (63, 9)],
    "two busbars and a switch": [(61, None), (62, None), (62, 9)],
    "repeated meters": [(61, None), (61, None), (61, 8), (62, 8)],
}


@pytest.mark.parametrize("places", AT_SWITCHES.values(), ids=AT_SWITCHES)
def test_meters_at_closed_switches_equal_an_estimate_of_the_switch_flows(places):
    rows = everywhere(ODD, "vm", "p", "q", injections=False)
    for number, (bus, branch) in enumerate(places):
        rows += [("p", bus, branch, 0.004 * (number + 1)), ("q", bus, branch, 0.007)]
    result = assert_equals_dense(ODD, noisy(meters(ODD, *rows)), REFERENCES)
    assert (result.ignored_because == "").all()


def test_an_injection_beside_an_unmetered_busbar_is_explained_and_changes_nothing():
    rows = everywhere(ODD, "vm", "p", "q", injections=False)
    measurements = noisy(meters(ODD, ("p", 61, None, 0.01), *rows))
    result = assert_equals_dense(ODD, measurements, REFERENCES)
    assert "closed switch" in result.ignored_because[0]
    assert any("p 61" in warning for warning in result.warnings)


def test_switch_flows_follow_from_the_metered_injections():
    result = se.estimate(ODD, meters(ODD, *everywhere(ODD, "vm", "p", "q")))
    truth = se.power_flow(ODD)
    np.testing.assert_allclose(result.flow_from_mva, truth.flow_from_mva, atol=1e-6)
    np.testing.assert_allclose(result.injection_mva, truth.injection_mva, atol=1e-6)


@pytest.mark.parametrize("name", ["ieee14", "ieee118"])
def test_the_condition_number_equals_a_dense_one(name):
    network = se.load_example(name)
    measurements = se.simulate(network)
    result = se.estimate(network, measurements)
    dense = DenseEstimator(network, measurements) if name == "ieee14" else None
    if dense:
        jacobian = dense.jacobian(dense.variables(result.voltage))[:, 1:]
        jacobian /= measurements.sigmas[:, None]
    else:
        model = fit_of(result).model
        point = model.evaluate(
            fit_of(result).solution.state, model.root_weights, model.root_weights
        )
        jacobian = model.as_matrix(point.jacobian).toarray()
    singular = np.linalg.svd(jacobian, compute_uv=False) ** 2
    assert result.condition_number == pytest.approx(singular[0] / singular[-1], rel=1e-5)
    assert result.smallest_singular_value == pytest.approx(singular[-1], rel=1e-5)
    assert result.trace[-1].condition_number == pytest.approx(result.condition_number)


def test_gauss_newton_takes_the_textbooks_steps_from_a_flat_start():
    network = se.load_example("ieee14")
    measurements = se.simulate(network)
    trace = se.estimate(network, measurements, method="gauss-newton").trace
    for iterations in (1, 2, 3):
        dense = DenseEstimator(network, measurements, [1]).solve(np.ones(14), iterations)
        assert trace[iterations].objective == pytest.approx(dense.objective, rel=1e-6)


def test_errors_match_the_reported_standard_deviations():
    network = se.load_example("ieee30")
    exact = se.simulate(network, noise=False, pmus=[2, 10])
    estimator = se.Estimator(network, exact)
    noise = np.random.default_rng(5).standard_normal((1500, len(exact)))
    many, reported = estimator.solve_many(exact.values + noise * exact.sigmas), estimator.solve()
    np.testing.assert_allclose(many.vm_pu.std(axis=0), reported.vm_std_pu, rtol=0.07)
    np.testing.assert_allclose(many.va_deg.std(axis=0), reported.va_std_deg, rtol=0.07)


@pytest.mark.parametrize("places", AT_SWITCHES.values(), ids=AT_SWITCHES)
def test_the_degrees_of_freedom_discount_switch_flows_and_dependent_exact_rows(places):
    rows = [("p", 12, None, 0), ("p", 12, None, 0), ("p", 12, 3, 0), ("p", 12, 4, 0)]
    rows += everywhere(ODD, "vm", "p", "q", injections=False)
    rows += [(name, bus, branch, 0.01) for name in "pq" for bus, branch in places]
    measurements = noisy(meters(ODD, *rows))
    dense = DenseEstimator(ODD, measurements, REFERENCES).solve(measurements.true_voltage, 2)
    mean_objective = np.sum(dense.residual_variances[4:] / measurements.sigmas[4:] ** 2)
    assert se.estimate(ODD, measurements).degrees_of_freedom == pytest.approx(mean_objective)
