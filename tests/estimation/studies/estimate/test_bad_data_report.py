import numpy as np
import pytest

import estimation as se
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.planting import dropped, off_by, reading

IEEE14 = se.load_example("ieee14")
FULL = se.simulate(IEEE14, seed=1)


def study(measurements, **options):
    report = run_study("estimate", Case(IEEE14, measurements), options)
    return report, {row["id"]: row for row in report.tables["measurements"].rows()}


def test_the_verdict_names_the_meter_its_place_and_what_the_others_say():
    report, rows = study(reading(FULL, {"P 2-3": 1.2}))
    assert report.summary["outcome"] == "doubtful"
    assert "P 2-3 reads 120 MW where the other meters say 73." in report.summary["verdict"]
    assert "at bus 2 in branch 3" in report.summary["next_step"]
    assert "bad_data to remove" in report.summary["next_step"]
    assert report.tables["bad_data"]["id"].tolist() == ["P 2-3"]
    assert rows["P 3"]["normalized_residual"] > report.summary["residual_threshold"]
    assert rows["P 3"]["status"] == "used"
    assert rows["P 3"]["note"] == "its residual comes from the error in P 2-3"


def test_a_removed_row_shows_its_estimate_and_the_residual_that_condemned_it():
    spoiled = reading(FULL, {"P 2-3": 1.2})
    report, rows = study(spoiled, bad_data="remove")
    row, summary = rows["P 2-3"], report.summary
    assert (summary["outcome"], summary["removed_measurements"]) == ("good", 1)
    assert row["status"] == "removed"
    assert row["estimate"] == pytest.approx(report.tables["branches"]["p_from_mw"][2])
    assert row["normalized_residual"] == study(spoiled)[0].summary["largest_normalized_residual"]
    assert summary["largest_normalized_residual"] < summary["residual_threshold"]


def test_a_wild_value_is_named_and_its_removal_gives_a_good_estimate():
    spoiled = reading(FULL, {"P 4": 1e4})
    summary = study(spoiled)[0].summary
    assert summary["outcome"] != "good"
    assert "P 4 reads 1,000,000 MW" in summary["verdict"]
    assert study(spoiled, bad_data="remove")[0].summary["outcome"] == "good"


def test_a_critical_set_is_named_together():
    report, rows = study(off_by(dropped(FULL, "P 7", "Q 7"), {"P 8": 30}), bad_data="remove")
    assert report.summary["outcome"] == "doubtful"
    assert "one of P 8 and P 7-8 is wrong" in report.summary["verdict"]
    assert rows["P 8"]["note"].startswith("not identifiable")
    assert report.tables["bad_data"]["identifiable"].tolist() == [False, False]


def test_a_wrong_critical_meter_is_named_but_kept():
    spoiled = reading(se.simulate(IEEE14, voltages="reference"), {"V 1": 0})
    report, rows = study(spoiled, bad_data="remove")
    assert report.summary["outcome"] != "good"
    assert "V 1 reads 0 pu" in report.summary["verdict"]
    assert "cannot be removed" in report.summary["next_step"]
    assert rows["V 1"]["status"] == "critical"


def test_an_automatic_zero_injection_at_a_loaded_bus_is_named():
    loaded = IEEE14.replace(buses=IEEE14.buses.edit(6, p_load=0.3))
    report, _ = study(se.simulate(loaded), zero_injection="auto", bad_data="remove")
    assert "Zero P 7 is declared exact" in report.summary["verdict"]
    assert report.summary["removed_measurements"] == 0


@pytest.mark.parametrize("bad_data", ["flag", "remove"])
def test_a_mistake_in_a_whole_column_is_the_verdict(bad_data):
    injections = (FULL.branches == NO_BRANCH) & (FULL.quantities != Quantity.VM)
    spoiled = FULL.replace(values=np.where(injections, -FULL.values, FULL.values))
    report, _ = study(spoiled, bad_data=bad_data)
    assert report.summary["outcome"] == "doubtful"
    assert "load convention" in report.summary["verdict"]
    status = report.tables["measurements"]["status"]
    np.testing.assert_array_equal(np.isin(status, ["suspect", "removed"]), injections)


def test_a_flipped_sign_is_said_with_its_remedy():
    report, _ = study(reading(FULL, {"P 2-3": -0.732}))
    assert "P 2-3 has its sign flipped" in report.summary["verdict"]
    assert report.summary["next_step"].startswith("Reverse the sign of P 2-3.")


def test_removal_does_not_pass_off_understated_sigmas_as_good():
    report, _ = study(FULL.replace(sigmas=FULL.sigmas / 4), bad_data="remove")
    assert report.summary["outcome"] == "doubtful"
    assert report.summary["next_step"].startswith("Check the sigmas")
