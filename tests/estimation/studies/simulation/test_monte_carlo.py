import numpy as np
import pytest

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from estimation.studies.simulation.opening import open_trial
from tests.support.networks import awkward_network


@pytest.fixture(scope="module")
def hes_case(worked):
    network = se.load_example("ieee14")
    return Case(network, se.read_measurements(worked / "ieee14_41_exact.csv", network))


def coverage(report):
    table = report.tables["calibration"]
    return dict(zip(table["method"].tolist(), table["coverage_95"], strict=True))


def test_ewls_is_honest_about_uncertain_parameters_and_wls_is_not(hes_case):
    """benchmarks/simulations.py has the full 1,000 trials."""
    options = {"trials": 150, "parameter_sigma": 0.0866, "methods": ["gauss-newton", "ewls"]}
    report = run_study("monte-carlo", hes_case, options)
    assert 0.93 < coverage(report)["ewls"] < 0.97
    assert coverage(report)["gauss-newton"] < 0.85
    assert report.summary["next_step"] == "The standard deviations of gauss-newton are too small."
    # He's table 4.4, for the angles at buses 2 to 7.
    states = report.tables["states"]
    sampled, reported = (
        np.radians(states[f"va_{name}_std_deg"]).reshape(2, 14)[:, 1:7]
        for name in ("sampled", "reported")
    )
    assert reported[0] == pytest.approx([0.0016, 0.0041, 0.0034, 0.0029, 0.005, 0.0046], rel=0.05)
    assert sampled[0] == pytest.approx([0.0071, 0.0102, 0.0086, 0.0085, 0.0115, 0.0096], rel=0.2)
    assert reported[1] == pytest.approx([0.0066, 0.0085, 0.0079, 0.0078, 0.0097, 0.0088], rel=0.05)


def test_a_bad_start_misleads_gwls_but_not_ewls(hes_case):
    def angle_std(method, start):
        options = {"parameter_sigma": 0.0866, "methods": [method], "start": start}
        trial = open_trial("monte-carlo", hes_case, options, 1)
        return se.estimate(trial.network, trial.measurements, **trial.options).va_std_deg[1]

    assert angle_std("ewls", "bad") == pytest.approx(angle_std("ewls", "good"), rel=1e-6)
    assert angle_std("gwls", "good") == pytest.approx(angle_std("ewls", "good"), rel=0.1)
    assert angle_std("gwls", "bad") < angle_std("ewls", "good") / 2


def test_the_predicted_ellipse_is_that_of_the_trials(hes_case):
    report = run_study("monte-carlo", hes_case, {"trials": 400, "bus": 9, "start": "bad"})
    trials, states = report.tables["trials"], report.tables["states"]
    sampled = np.corrcoef(trials["vm_error_pu"], trials["va_error_deg"])[0, 1]
    assert sampled > 0.5
    assert report.tables["calibration"]["bus_correlation"][0] == pytest.approx(sampled, abs=0.04)
    assert states["va_sampled_std_deg"][8] == pytest.approx(trials["va_error_deg"].std(ddof=1))
    assert states["vm_bias_pu"][8] == pytest.approx(trials["vm_error_pu"].mean())
    assert "does not apply to auto" in report.warnings[0]


def test_held_angles_and_dead_buses_count_for_nothing():
    report = run_study("monte-carlo", Case(awkward_network()), {"trials": 200})
    states = report.tables["states"]
    assert states["bus"][np.isnan(states["va_coverage_95"])].tolist() == [7, 202, 99]
    assert coverage(report)["auto"] == pytest.approx(0.95, abs=0.02)
    assert report.summary["outcome"] == "good"
