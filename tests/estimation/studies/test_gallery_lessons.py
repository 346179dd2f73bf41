"""Each gallery study shows what its note says, with its own seed and with another."""

import numpy as np
import pytest

import estimation as se
from estimation.studies.gallery import GALLERY
from estimation.studies.registry import KINDS, run_study
from estimation.studies.simulation.opening import open_trial
from tests.support.sweeps import exhaustive

pytestmark = pytest.mark.parametrize("seed", [0, exhaustive(1)])


def run(name, seed):
    study = GALLERY[name]
    drawn = {"seed": seed} if "seed" in KINDS[study.kind].options.model_fields else {}
    case = study.case(seed)
    return case, run_study(study.kind, case, {**study.options, **drawn})


def by(table, key, value):
    return dict(zip(table[key].tolist(), table[value].tolist(), strict=True))


def test_the_first_estimate_is_closer_to_the_truth_than_its_meters(seed):
    case, report = run("first-estimate", seed)
    buses = report.tables["buses"]
    assert (len(case.measurements), len(buses)) == (82, 14)
    assert report.summary["outcome"] == "good"
    assert buses["vm_std_pu"].max() < 0.004 / 2
    error = buses["vm_pu"] - se.power_flow(case.network).vm_pu
    assert np.all(abs(error) < 4 * buses["vm_std_pu"])


def test_the_planted_meter_alone_is_removed_and_the_rest_then_fit(seed):
    case, report = run("bad-meter", seed)
    errors = case.measurements.values - se.example_measurements("ieee14", seed).values
    assert errors[case.measurements.ids == "P 2-4"] * 100 == pytest.approx([15])
    meters = report.tables["measurements"]
    assert meters["id"][meters["status"] == "removed"].tolist() == ["P 2-4"]
    assert meters["id"][np.nanargmax(meters["normalized_residual"])] == "P 2-4"
    assert report.summary["chi_square_passed"]


def test_the_reactance_is_named_and_recovered(seed):
    _, report = run("wrong-reactance", seed)
    first = report.tables["suspects"].rows()[0]
    assert (first["id"], first["status"], first["value"]) == (
        "x 2-4",
        "named",
        pytest.approx(0.27632),
    )
    assert first["estimate"] == pytest.approx(0.17632, rel=0.05)


def test_gauss_newton_overshoots_under_load_where_auto_converges(seed):
    case, report = run("divergence", seed)
    curve = report.tables["curve"]
    textbook = curve["method"] == "gauss-newton"
    rate = curve["divergence_rate_pct"][textbook]
    assert rate[0] == 0
    assert np.all(rate[curve["load_increase_pct"][textbook] >= 70] == 100)
    assert curve["diverged"][~textbook].sum() == 0
    path = report.tables["path"]
    objective = path["objective"][path["method"] == "gauss-newton"]
    assert np.nanmax(objective[1:]) > objective[0]

    # The flat start is to blame: from a better one, the same steps converge.
    number = int(report.summary["traced_trial"].partition(":")[0])
    options = {**GALLERY["divergence"].options, "seed": seed}
    trial = open_trial("divergence", case, options, number, "gauss-newton")
    for start, status in (("flat", "diverged"), ("fit", "converged")):
        result = se.estimate(trial.network, trial.measurements, **trial.options, start=start)
        assert result.status == status


def test_the_formulations_agree_but_their_condition_numbers_do_not(seed):
    _, report = run("conditioning", seed)
    assert report.summary["verdict"] == "All 5 estimates are the same."
    condition = by(report.tables["methods"], "label", "condition_number")
    assert min(condition, key=condition.get) == "hachtel"
    assert 1e9 < condition["unscaled constrained"] / condition["hachtel"] < 1e10


def test_only_the_intervals_of_ewls_hold_what_they_promise(seed):
    _, report = run("wls-against-ewls", seed)
    coverage = by(report.tables["calibration"], "method", "coverage_95")
    assert report.summary["trials"] == 200
    assert coverage["ewls"] == pytest.approx(0.95, abs=0.025)
    assert coverage["auto"] < 0.75


def test_seven_pmus_suffice_only_with_the_zero_injections(seed):
    case, report = run("pmu-placement", seed)
    assert (report.summary["count"], report.summary["optimal"]) == (7, True)
    plan = {"voltages": "none", "injections": "none", "flows": "none", "seed": seed}
    readings = se.simulate(case.network, pmus=report.tables["pmus"]["bus"].tolist(), **plan)
    assert se.estimate(case.network, readings, zero_injection="auto").status == "converged"
    assert se.estimate(case.network, readings).status == "partial"


def test_the_areas_disagree_until_they_reach_the_central_estimate(seed):
    case, report = run("three-areas", seed)
    assert report.summary["areas"] == 3
    assert report.summary["border_vm_before_pu"] > 1e-3
    central = se.estimate(case.network, case.measurements)
    np.testing.assert_allclose(report.tables["buses"]["vm_pu"], central.vm_pu, atol=1e-8)


def test_the_filter_finds_the_days_events_and_beats_single_snapshots(seed):
    _, report = run("day-of-tracking", seed)
    summary = report.summary
    assert (summary["snapshots"], summary["sudden_changes"]) == (288, 1)
    assert summary["bad_readings"] == 4
    assert summary["dropouts"] > 0
    assert max(summary["vm_error_ratio_pct"], summary["va_error_ratio_pct"]) < 75
