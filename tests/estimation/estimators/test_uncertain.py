"""GWLS and EWLS against He's dense equations, his published figures, and sampling."""

import numpy as np
import pytest

import estimation as se
from estimation.estimators.result import details_of, fit_of
from estimation.measurements.model import Model
from estimation.measurements.sensitivity import ParameterSensitivity
from estimation.network.parameters import Kind, Parameters
from estimation.network.uncertainty import UncertaintyOptions
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.parameters import dense_slopes

SHARES = {"parameter_sigma": 0.05, "tap_sigma": 0.005, "shunt_sigma": 0.1}


@pytest.fixture(scope="module")
def ieee14():
    return se.load_example("ieee14")


@pytest.fixture(scope="module")
def he_meters(ieee14, worked):
    return se.read_measurements(worked / "ieee14_41_exact.csv", ieee14)


def drawn(network, seed=0, **shares):
    uncertain = UncertaintyOptions(**shares).uncertain_parameters(network)
    return uncertain.draw(np.random.default_rng(seed))


@pytest.mark.parametrize("types", [("p", "q"), ("i_re", "i_im"), ("im",), ("im", "ia")])
def test_slopes_equal_finite_differences_for_every_kind_of_parameter_and_meter(types):
    network = awkward_network()
    rows = everywhere(network, "vm", "va") + everywhere(network, *types, injections=False)
    rows += [(name, bus, None, 0.01) for name in types for bus in (40, 300, 203)]
    readings = meters(network, *rows)
    model, parameters = Model(network, readings), Parameters.of(network)
    voltage = readings.true_voltage
    state = np.ones(model.held.shape)
    state[model.topology.node_of_bus] = np.nan_to_num([np.angle(voltage), abs(voltage)], nan=1).T
    sensitivity = ParameterSensitivity(model, parameters)
    slopes = sensitivity.as_matrix(
        sensitivity.at(state, model.layout.readings_by_slot(readings.values))
    )

    x = DenseEstimator(network, readings).variables(voltage)
    expected = dense_slopes(network, readings, parameters, x)
    # A phasor's angle is linearised around a magnitude that is never below its sigma.
    compared = (model.ignored == 0) & (model.layout.slot >= 0)
    size = np.ones(len(readings))
    if "ia" in types:
        magnitude = model.layout.readings_by_slot(readings.values)[model.layout.slot // 2, 0]
        size = np.where(readings.quantities == 7, np.hypot(magnitude, 0.01) / magnitude, 1)
    found = slopes.toarray()[model.layout.slot] * size[:, None]
    assert set(parameters.kind) == set(Kind)
    np.testing.assert_allclose(found[compared], expected[compared], atol=2e-6, rtol=1e-6)


@pytest.mark.parametrize("method", ["gwls", "ewls"])
def test_everything_reported_equals_the_dense_equations(ieee14, method):
    readings = se.simulate(ieee14, voltages="generators", seed=3)
    network = drawn(ieee14, **SHARES)
    result = se.estimate(network, readings, method=method, tolerance=1e-11, **SHARES)
    fit, dense = fit_of(result).parameter_fit, DenseEstimator(network, readings)
    x = dense.variables(result.voltage)
    start = fit_of(result).solution.trace[0].state
    at = x if method == "ewls" else start.T.ravel()
    s = dense_slopes(network, readings, fit.uncertain.parameters, at) * fit.uncertain.sigmas
    h, r = dense.jacobian(x)[:, 1:], readings.values - dense.readings(x)
    weight = np.linalg.inv(np.diag(readings.sigmas**2) + s @ s.T)
    covariance = np.linalg.inv(h.T @ weight @ h)
    gain = covariance @ h.T @ weight
    left = weight - weight @ h @ gain

    def close(found, expected, rtol=1e-5):
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-8)

    close(gain @ r, 0)
    close(result.objective, r @ weight @ r)
    close(result.residuals, readings.sigmas**2 * (weight @ r))
    close(result.normalized_residuals, abs(weight @ r) / np.sqrt(np.diag(left)), 1e-4)
    close(np.r_[np.radians(result.va_std_deg[1:]), result.vm_std_pu], np.sqrt(np.diag(covariance)))
    part = np.r_[np.radians(result.va_std_parameters_deg[1:]), result.vm_std_parameters_pu]
    close(part, np.linalg.norm(gain @ s, axis=1))
    close(fit.corrections, fit.uncertain.sigmas * (s.T @ weight @ r))
    seen = np.diag(s.T @ left @ s)
    close(fit.standard_deviations, fit.uncertain.sigmas * np.sqrt(1 - seen))
    close(fit.normalized_corrections, abs(s.T @ weight @ r) / np.sqrt(seen), 1e-4)
    assert result.degrees_of_freedom == len(readings) - 27


def test_standard_deviations_match_the_published_ones(ieee14, he_meters):
    def angles(result):
        return np.radians(result.va_std_deg[1:7])

    plain = se.estimate(ieee14, he_meters)
    assert angles(plain) == pytest.approx([16e-4, 41e-4, 34e-4, 29e-4, 50e-4, 46e-4], abs=2e-4)
    for method in ("gwls", "ewls"):
        result = se.estimate(ieee14, he_meters, method=method, parameter_sigma=0.0866)
        assert angles(result) == pytest.approx([66e-4, 85e-4, 79e-4, 78e-4, 97e-4, 88e-4], abs=2e-4)

    # As the sigmas vanish the weights become the plain ones, and the parameters' part scales.
    faint = se.estimate(ieee14, he_meters, method="ewls", parameter_sigma=0.0866e-3)
    spread = np.hypot(angles(plain), 1e3 * np.radians(faint.va_std_parameters_deg[1:7]))
    assert spread == pytest.approx([71e-4, 102e-4, 86e-4, 85e-4, 115e-4, 96e-4], abs=2e-4)


def test_intervals_and_the_objective_are_honest_over_random_networks(ieee14, he_meters):
    truth, inside, objectives = se.power_flow(ieee14).va_deg, [], []
    for seed in range(100):
        network = drawn(ieee14, 1000 + seed, parameter_sigma=0.0866)
        result = se.estimate(network, noisy(he_meters, seed), method="ewls", parameter_sigma=0.0866)
        inside.append((abs(result.va_deg - truth) < 1.96 * result.va_std_deg)[1:])
        objectives.append(result.objective)
    assert 0.91 < np.mean(inside) < 0.99
    assert np.mean(objectives) == pytest.approx(14, abs=1.6)


@pytest.mark.parametrize("method", ["gwls", "ewls"])
def test_with_exact_parameters_it_is_plain_least_squares(method):
    network = awkward_network()
    readings = noisy(meters(network, *everywhere(network, "vm", "p", "q", "im")))
    result = se.estimate(network, readings, method=method, parameter_sigma=0)
    plain = se.estimate(network, readings)
    np.testing.assert_allclose(result.voltage, plain.voltage, atol=1e-7)
    np.testing.assert_allclose(result.vm_std_pu, plain.vm_std_pu, rtol=1e-4)


def test_flows_agree_with_the_fitted_readings_and_exact_rows_hold():
    truth = awkward_network()
    readings = noisy(meters(truth, *everywhere(truth, "vm", "p", "q", sigma=0.002)))
    network = drawn(truth, **SHARES)
    result = se.estimate(network, readings, method="ewls", zero_injection="auto", **SHARES)
    assert result.status == "partial"
    assert result.chi_square_passed
    assert not se.estimate(network, readings).chi_square_passed
    assert abs(result.injection_mva[network.bus_position[12]]) < 1e-5
    fitted = dict(zip(readings.ids, 50 * (readings.values - result.residuals), strict=True))
    assert result.flow_from_mva[4] == pytest.approx(fitted["p 40/5"] + 1j * fitted["q 40/5"], 1e-5)


def test_the_most_particular_sigma_holds(ieee14):
    options = UncertaintyOptions(
        parameter_sigma=0.1,
        r_sigma=0.2,
        b_sigma=0,
        uncertain_branches=[2, 3],
        branch_sigmas=[0.3, 0],
    )
    uncertain = options.uncertain_parameters(ieee14)
    table = uncertain.parameters
    shares = uncertain.sigmas / table.values(ieee14)
    found = dict(zip(zip(table.kind, table.element + 1, strict=True), shares.round(9), strict=True))
    assert {key: share for key, share in found.items() if key[1] <= 3} == {
        (Kind.R, 1): 0.2,
        (Kind.X, 1): 0.1,
        (Kind.R, 2): 0.3,
        (Kind.X, 2): 0.3,
        (Kind.B, 2): 0.3,
    }
    assert set(table.kind) == {Kind.R, Kind.X, Kind.B}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertain_branches": [99], "branch_sigmas": [0.1]}, "has no branch 99"),
        ({"uncertain_branches": [1, 2, 3], "branch_sigmas": [0.1, 0.2]}, "one entry for each"),
        ({"uncertain_branches": [1, 1], "branch_sigmas": [0.1]}, "twice"),
        ({"branch_sigmas": [0.1]}, "one entry for each"),
        ({"parameter_sigma": 5}, "option parameter_sigma"),
    ],
)
def test_unusable_sigmas_are_refused(ieee14, options, message):
    with pytest.raises(se.InputError, match=message):
        se.estimate(ieee14, se.simulate(ieee14), method="ewls", **options)


def test_a_sigma_that_is_assumed_or_unused_is_mentioned(ieee14):
    readings = se.simulate(ieee14)
    assert "uncertain by 5%" in se.estimate(ieee14, readings, method="gwls").warnings[0]
    assert "to be exact" in se.estimate(ieee14, readings, parameter_sigma=0.05).warnings[0]


def test_the_study_splits_each_variance_and_lists_each_error(ieee14):
    wrong = ieee14.replace(branches=ieee14.branches.edit(2, x=1.2 * ieee14.branches.x[2]))
    case = Case(wrong, se.simulate(ieee14, noise=False))
    tables = run_study("estimate", case, {"method": "ewls", "parameter_sigma": 0.05}).tables
    buses, parameters = tables["buses"], tables["parameters"]
    parts = np.hypot(buses["va_std_meters_deg"], buses["va_std_parameters_deg"])
    np.testing.assert_allclose(parts, buses["va_std_deg"])
    worst = parameters.rows([np.nanargmax(parameters["normalized_error"])])[0]
    assert (worst["id"], worst["branch"], worst["parameter"]) == ("x 2-3", 3, "x")
    assert worst["error"] > 0


def test_the_search_for_bad_data_allows_for_the_parameters_too():
    truth = se.load_example("ieee30")
    exact = se.simulate(truth, flows="both", flow_sigma=1e-3, injection_sigma=1e-3, noise=False)
    row = exact.ids == "P 2-4"
    readings = noisy(exact).edit(row, values=exact.values[row] + 0.03)
    options = {"method": "ewls", "bad_data": "remove", "zero_injection": "auto", **SHARES}
    result = se.estimate(drawn(truth, **SHARES), readings, **options)
    assert [suspect.rows.tolist() for suspect in details_of(result).bad_data.suspects] == [
        [row.argmax()]
    ]
    assert result.residuals[row] == pytest.approx(0.03, abs=0.003)


def test_from_a_bad_start_only_ewls_recovers_the_weights(ieee14, he_meters):
    gwls, ewls = (
        se.estimate(ieee14, he_meters, method=method, parameter_sigma=0.0866, start="flat")
        for method in ("gwls", "ewls")
    )
    assert np.radians(gwls.va_std_deg[1]) == pytest.approx(0.0015, abs=2e-4)
    assert np.radians(ewls.va_std_deg[1]) == pytest.approx(0.0066, abs=2e-4)
