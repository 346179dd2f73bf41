"""`fast-decoupled` against `auto`, and `dc` against PYPOWER's DC model."""

import numpy as np
import pytest
from pypower.api import case300, ext2int, makeBdc, ppoption, rundcpf

import estimation as se
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters, noisy

ODD, IEEE14 = awkward_network(), se.load_example("ieee14")


def test_fast_decoupled_returns_the_state_of_the_awkward_network():
    measurements = meters(ODD, *everywhere(ODD, "vm", "p", "q"), ("va", 203, None, 0.01))
    result = se.estimate(ODD, measurements, method="fast-decoupled", tolerance=1e-10)
    np.testing.assert_allclose(result.voltage, measurements.true_voltage, atol=1e-8)


@pytest.mark.parametrize("name", ["ieee14", "ieee118", "pegase1354"])
def test_fast_decoupled_is_near_the_optimum_and_holds_exact_rows(name):
    network = se.load_example(name)
    measurements = se.simulate(network)
    best = se.estimate(network, measurements, zero_injection="auto")
    result = se.estimate(network, measurements, zero_injection="auto", method="fast-decoupled")
    assert best.objective < result.objective < 1.01 * best.objective
    assert (abs(result.vm_pu - best.vm_pu) < best.vm_std_pu).all()
    assert abs(result.injection_mva[network.is_passive()].view(float)).max() < 1e-7
    honest = np.hypot(best.vm_std_pu, result.vm_pu - best.vm_pu)
    np.testing.assert_allclose(result.vm_std_pu, honest, rtol=0.01)


@pytest.mark.parametrize(
    ("method", "usable"), [("fast-decoupled", "VA VM P Q"), ("dc", "VA P")], ids=str
)
def test_what_a_method_cannot_use_is_listed_as_ignored(method, usable):
    measurements = se.simulate(IEEE14, currents="from", pmus=[2])
    result = se.estimate(IEEE14, measurements, method=method)
    used = np.isin(measurements.quantities, [Quantity[name] for name in usable.split()])
    assert result.status == "converged"
    np.testing.assert_array_equal(result.ignored_because == "", used)
    assert any("the method does not use" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["fast-decoupled", "dc"])
def test_a_branch_without_reactance_is_refused(method):
    network = IEEE14.replace(branches=IEEE14.branches.edit(6, x=0))
    with pytest.raises(se.InputError, match=r"branch 7: .* needs a reactance"):
        se.estimate(network, se.simulate(network), method=method)


def test_fast_decoupled_refuses_meters_that_work_only_through_resistance():
    # Branch 4 has more resistance than reactance, so its P tells of the magnitudes.
    rows = [("vm", 12, None), ("p", 12, 4), ("va", 12, None), ("va", 300, None)]
    measurements = meters(ODD, *[(*row, 0.01) for row in rows])
    assert se.estimate(ODD, measurements).status == "partial"
    with pytest.raises(se.InputError, match="active powers alone must determine the angles"):
        se.estimate(ODD, measurements, method="fast-decoupled")


def test_fast_decoupled_says_why_it_may_have_diverged():
    feeder = se.load_example("feeder33")
    network = feeder.replace(branches=feeder.branches.replace(x=feeder.branches.x / 10))
    result = se.estimate(network, se.simulate(network), method="fast-decoupled")
    assert result.status == "diverged"
    assert "reactances well above the resistances" in result.warnings[0]


def test_dc_equals_dense_least_squares_on_pypowers_model():
    """The case has taps and shunt conductances; a phase shift is added."""
    network, case = se.load_example("ieee300"), case300()
    network = network.replace(branches=network.branches.edit(100, shift=np.radians(3)))
    case["branch"][100, 9] = 3
    case["branch"][:, 3], case["branch"][:, 8] = network.branches.x, network.branches.tap
    inner = ext2int(case)
    at_bus, at_from, bus_offset, from_offset = makeBdc(100, inner["bus"], inner["branch"])
    H = np.vstack([at_bus.toarray(), at_from.toarray()])
    offset = np.concatenate([bus_offset + inner["bus"][:, 4] / 100, from_offset])
    solved = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]
    truth = np.radians(solved["bus"][:, 8])

    measurements = se.simulate(network)
    measurements = measurements.take(measurements.quantities == Quantity.P)
    measurements = measurements.replace(values=H @ truth + offset)
    result = se.estimate(network, measurements, method="dc")
    np.testing.assert_allclose(result.va_deg, solved["bus"][:, 8], atol=1e-7)
    np.testing.assert_allclose(result.flow_from_mva.real, solved["branch"][:, 13], atol=1e-6)

    free = inner["bus"][:, 1] != 3
    fit = np.linalg.pinv(H[:, free] / measurements.sigmas[:, None])
    drawn = noisy(measurements)
    error = fit @ ((drawn.values - measurements.values) / drawn.sigmas)
    result = se.estimate(network, drawn, method="dc")
    np.testing.assert_allclose(np.radians(result.va_deg[free]), truth[free] + error, atol=1e-8)
    spread = np.linalg.norm(fit, axis=1)
    np.testing.assert_allclose(np.radians(result.va_std_deg[free]), spread, rtol=1e-6)
    assert result.degrees_of_freedom == len(measurements) - 299
    assert result.condition_number == pytest.approx(np.linalg.cond(fit) ** 2, rel=1e-4)


def test_dc_reports_nothing_that_it_did_not_estimate():
    report = run_study("estimate", Case(IEEE14, se.simulate(IEEE14)), {"method": "dc"})
    buses, branches = report.tables["buses"], report.tables["branches"]
    assert report.summary["status"] == "converged"
    assert report.summary["losses_mw"] is None
    assert report.summary["max_va_error_deg"] < 2
    assert np.isnan([buses["vm_pu"], buses["vm_std_pu"], buses["q_mvar"]]).all()
    assert np.isnan([branches["q_from_mvar"], branches["p_loss_mw"]]).all()
    assert np.isfinite([buses["va_deg"], buses["va_std_deg"], buses["p_mw"]]).all()
    assert "estimates no voltage magnitudes" in report.warnings[0]
    assert "lossless model" in report.summary["verdict"]


@pytest.mark.parametrize("angles", [[], [("va", 18, None, 0.001), ("va", 40, None, 0.001)]])
def test_dc_crosses_switches_islands_and_a_150_degree_transformer(angles):
    measurements = meters(ODD, ("p", 12, None, 0), *everywhere(ODD, "p"), *angles)
    result, truth = se.estimate(ODD, measurements, method="dc"), se.power_flow(ODD)
    assert result.status == "partial"
    np.testing.assert_allclose(result.va_deg, truth.va_deg, atol=1)
    np.testing.assert_allclose(result.flow_from_mva.real, truth.flow_from_mva.real, atol=2)
    assert abs(result.residuals[0]) < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_the_angles_that_dc_gives_are_those_that_a_dense_rank_test_allows(seed):
    random = np.random.default_rng(seed)
    measurements = meters(IEEE14, *everywhere(IEEE14, "p"))
    measurements = measurements.take(random.choice(len(measurements), 16, replace=False))
    table, unit = IEEE14.branches, np.eye(14)
    incidence = unit[table.from_bus] - unit[table.to_bus]
    flows = incidence * random.uniform(1, 2, (20, 1))
    at_bus = (measurements.branches == NO_BRANCH)[:, None]
    H = np.where(at_bus, (incidence.T @ flows)[measurements.buses], flows[measurements.branches])
    H = np.vstack([H, unit[0]])
    determined = np.isclose(np.diag(np.linalg.pinv(H, 1e-10) @ H), 1, rtol=0, atol=1e-10)
    result = se.estimate(IEEE14, measurements, method="dc")
    np.testing.assert_array_equal(np.isfinite(result.va_deg), determined)


def test_dc_without_real_powers_says_what_it_needs():
    rows = [("p", 4, None, 0.01), *everywhere(IEEE14, "vm", "q")]
    result = se.estimate(IEEE14, meters(IEEE14, *rows), method="dc")
    assert result.status == "unobservable"
    assert "That takes a P flow" in result.explanation


def test_dc_refuses_to_remove_meters_on_the_word_of_its_model():
    with pytest.raises(se.InputError, match="option bad_data"):
        se.estimate(IEEE14, se.simulate(IEEE14), method="dc", bad_data="remove")
