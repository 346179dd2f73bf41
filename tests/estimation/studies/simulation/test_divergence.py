import numpy as np
import pytest

import estimation as se
from estimation.measurements.types import Quantity
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from estimation.studies.simulation.opening import open_trial
from tests.support.networks import awkward_network

IEEE14, IEEE118 = Case(se.load_example("ieee14")), Case(se.load_example("ieee118"))


def sweep(case, **options):
    return run_study("divergence", case, options)


@pytest.fixture(scope="module")
def chen():
    settings = ["chen-1", "chen-2", "chen-3", "chen-4"]
    loads = [0, 50, 55, 65, 140, 218, 219]
    return sweep(IEEE118, settings=settings, loads=loads, errors="none", condition_numbers=False)


def test_ieee118_has_a_power_flow_at_218_percent_and_none_at_219(chen):
    assert 218 < chen.summary["power_flow_limit_pct"] < 219
    curve = chen.tables["curve"]
    assert (curve["trials"] == (curve["load_increase_pct"] < 219)).all()
    assert "no solution at +219%" in chen.warnings[0]


def test_only_gauss_newton_diverges_and_only_under_setting_2_from_near_60_percent(chen):
    rows = chen.tables["curve"].rows()
    diverged = [(r["method"], r["setting"], r["load_increase_pct"]) for r in rows if r["diverged"]]
    assert diverged == [("gauss-newton", "chen-2", load) for load in (65, 140, 218)]
    assert chen.summary["verdict"].endswith("first at +65% load; auto never diverged.")


def test_the_first_trial_to_diverge_is_traced(chen):
    assert chen.summary["traced_trial"] == "11: load +65%, chen-2"
    path = chen.tables["path"]
    assert path["iteration"][path["method"] == "gauss-newton"].tolist() == list(range(51))
    assert (path["condition_number"] > 1e5).all()


def test_nine_branches_of_ieee118_split_it_and_are_not_divergences():
    report = sweep(IEEE118, loads=[0], methods=["gauss-newton"], condition_numbers=False)
    (row,) = report.tables["curve"].rows()
    assert (row["trials"], row["islanded"], row["diverged"]) == (186, 9, 0)
    harm = report.tables["branches"]
    assert sorted(harm["branch"][harm["islanded"] > 0]) == [7, 9, 113, 133, 134, 176, 177, 183, 184]
    assert (np.diff(harm["max_vm_error_pu"][:177]) <= 0).all()


def test_the_curve_sums_up_the_trials():
    options = {"loads": [250, 0], "errors": 5, "repeats": 2, "voltage_meters": [1, 4]}
    tables = sweep(IEEE14, **options, max_iterations=7).tables
    trials, curve = tables["trials"].rows(), tables["curve"].rows()
    assert len(curve) == 8
    assert 0 < sum(row["diverged"] for row in curve) < 80
    for row in curve:
        keys = ("meters", "method", "load_increase_pct")
        same = [t for t in trials if all(t[key] == row[key] for key in keys)]
        wrong = [t for t in same if t["branch"] is not None]
        solved = [t for t in wrong if t["condition_number"] is not None]
        assert row["trials"] == len(wrong) == 10
        assert row["diverged"] == sum(t["status"] == "diverged" for t in wrong)
        if solved:
            assert row["max_vm_error_pu"] == max(t["max_vm_error_pu"] for t in solved)
            assert row["mean_iterations"] == np.mean([t["iterations"] for t in solved])
        sound = [t["condition_number"] for t in same if t not in wrong and t["condition_number"]]
        assert row["no_error_condition_number"] == (
            pytest.approx(np.median(sound)) if sound else None
        )


def test_a_branch_wrongly_in_is_in_the_model_and_carries_nothing():
    options = {"loads": [10], "error_kind": "wrongly-in"}
    trial = open_trial("divergence", IEEE14, options, 4)
    assert trial.title == "Trial 4: load +10%, branch 3 wrongly in"
    assert trial.network.branches.from_closed.all()
    on_it = trial.measurements.branches == 2
    assert (abs(trial.measurements.values[on_it]) < 4 * trial.measurements.sigmas[on_it]).all()
    assert se.estimate(trial.network, trial.measurements).chi_square_passed is False


def test_a_measurement_set_gives_the_layout_and_sigmas_but_not_the_readings():
    given = se.simulate(IEEE14.network, voltage_sigma=0.02, flows="none")
    case = Case(IEEE14.network, given.replace(values=np.where(given.buses == 0, np.nan, 7.0)))
    options = {"loads": [0], "errors": "none", "voltage_meters": [2], "pmu_counts": [3]}
    meters = open_trial("divergence", case, options, 1).measurements
    magnitudes = meters.sigmas[meters.quantities == Quantity.VM]
    assert magnitudes.tolist() == [0.02, 0.02, 0.001, 0.001, 0.001]
    assert (len(meters), meters.values.max() < 2) == (2 + 26 + 6, True)
    warnings = sweep(case, **options, flow_sigma=0.5).warnings
    assert "in place of: flow_sigma" in warnings[0]
    assert "3 meters without a reading" in warnings[1]


def test_without_loads_the_sweep_runs_up_to_the_limit():
    report = sweep(IEEE14, errors="none", methods=["auto"])
    curve = report.tables["curve"]
    assert curve["trials"].tolist() == [1] * 12
    assert curve["load_increase_pct"][-1] == int(report.summary["power_flow_limit_pct"])


@pytest.mark.parametrize(("kind", "branches"), [("wrongly-out", 15), ("wrongly-in", 19)])
def test_the_awkward_network_has_only_its_live_branches_tried(kind, branches):
    report = sweep(Case(awkward_network()), loads=[20], methods=["auto"], error_kind=kind)
    (row,) = report.tables["curve"].rows()
    assert (row["trials"], row["islanded"], row["unobservable"]) == (branches, 1, 0)


def test_a_radial_network_has_no_answer_and_says_why():
    report = sweep(Case(se.load_example("feeder85")), loads=[0], errors=3)
    assert not report.has_answer
    assert "radial" in report.summary["next_step"]
