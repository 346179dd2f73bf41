import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters, noisy

TIED, METERS = se.load_example("ieee14x3"), se.example_measurements("ieee14x3")


def study(network=TIED, measurements=METERS, **options):
    report = run_study("estimate", Case(network, measurements), {"method": "multi-area", **options})
    json.dumps(report.to_dict(), allow_nan=False)
    return report


def test_it_reports_areas_borders_tie_lines_and_the_distance_from_the_central_estimate():
    report, central = study(rounds=1), se.estimate(TIED, METERS)
    summary, areas, ties = report.summary, report.tables["areas"], report.tables["tie_lines"]
    assert (summary["outcome"], summary["areas"], summary["iterations"]) == ("good", 3, 1)
    gap = abs(report.tables["buses"]["vm_pu"] - central.vm_pu).max()
    assert summary["central_vm_difference_pu"] == pytest.approx(gap)
    assert summary["border_vm_before_pu"] > 1e-3
    assert summary["border_vm_after_pu"] == 0
    # A triangle of weights and two vectors for each border, less the one angle that is held.
    borders = report.tables["borders"]
    sizes = 2 * np.unique(borders["subsystem"], return_counts=True)[1] - [1, 1, 0]
    assert summary["numbers_exchanged"] == pytest.approx(sum(sizes * (sizes + 5) / 2), abs=6)

    assert areas["reference"].tolist() == ["bus 101", "bus 201", "bus 301"]
    assert_allclose(areas["offset_deg"], np.degrees(np.angle(METERS.true_voltage[::14])), atol=0.2)
    assert ties["from_bus"].tolist() == [101, 102, 103, 202, 203, 203]
    truth = se.power_flow(TIED).flow_from_mva[-6:].real
    for column in ("p_mw", "p_by_from_area_mw", "p_by_to_area_mw"):
        assert_allclose(ties[column], truth, atol=5)
    assert (ties["p_by_from_area_mw"] != ties["p_by_to_area_mw"]).all()


def test_bad_data_is_found_locally_where_it_can_be_and_else_at_the_border():
    # Each side of this tie line is left with one P meter on it, which only the other can check.
    dropped = ["P 101", "Q 101", "P 201", "Q 201", "P 201-101", "Q 201-101"]
    measurements = METERS.take(~np.isin(METERS.ids, dropped))
    wrong = np.isin(measurements.ids, ["P 210", "P 101-201"])
    measurements = measurements.edit(wrong, values=measurements.values[wrong] + 0.6)
    table = study(measurements=measurements, bad_data="remove").tables["bad_data"]
    found = {row["id"]: (row["found_by"], row["status"]) for row in table.rows()}
    assert found == {"P 210": ("area 2", "removed"), "P 101-201": ("the coordination", "removed")}


def test_a_failed_area_is_in_the_verdict_and_the_table():
    wild = METERS.edit(METERS.ids == "P 210", values=1e4)
    report = study(measurements=wild)
    assert report.summary["verdict"].startswith("The estimate of area 2 failed")
    assert report.tables["areas"]["status"].tolist() == ["converged", "failed", "converged"]
    assert "without P 210" in study(measurements=wild, bad_data="remove").summary["verdict"]


def test_the_cheap_variant_is_not_passed_off_as_good_on_feeders():
    case = se.load_example("feeders4"), se.example_measurements("feeders4")
    summary = study(*case, coordination="uncoupled").summary
    assert summary["outcome"] == "doubtful"
    assert "stopped short" in summary["verdict"]


def test_a_wrong_breaker_is_in_the_verdict_and_the_table():
    network = se.load_example("breakers")
    network = network.replace(branches=network.branches.edit(12, from_closed=False))
    report = study(network, se.example_measurements("breakers"))
    assert "breaker 13 (13-14) is closed" in report.summary["verdict"]
    table = report.tables["breakers"]
    assert table["branch"][table["finding"] == "is closed"].tolist() == [13]


@pytest.mark.parametrize("every", [1, 2, 3, 40])
def test_the_awkward_network_gets_a_report_however_few_its_meters(every):
    network = awkward_network()
    rows = everywhere(network, "vm", "p", "q")[::every]
    measurements = noisy(meters(network, *rows))
    report = study(network, measurements, areas=3)
    assert report.summary["status"] == se.estimate(network, measurements).status
