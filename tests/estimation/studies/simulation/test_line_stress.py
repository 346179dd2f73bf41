import numpy as np
import pytest

import estimation as se
from estimation.network.loading import with_transfer
from estimation.studies.kind import Case
from estimation.studies.registry import run_study


def test_gauss_newton_gives_out_where_chen_found_and_later_with_pmus():
    """His table 4.2 has 1,186 MW for line 88-89, and 1,478 MW with PMUs."""
    options = {"branches": [137], "voltage_meters": 20, "pmu_counts": [0, 20], "steps": 16}
    options |= {"readings": "injections", "max_added_mw": 1600}
    report = run_study("line-stress", Case(se.load_example("ieee118")), options)
    plain, safe, with_pmus, _ = report.tables["limits"].rows()
    assert (plain["generator_bus"], plain["load_bus"]) == (89, 88)
    assert plain["base_flow_mw"] == pytest.approx(98.93, abs=0.01)
    assert plain["holds_to_mw"] == pytest.approx(1186, rel=0.1)
    assert with_pmus["holds_to_mw"] == pytest.approx(1478, rel=0.15)
    assert with_pmus["pmu_gain_pct"] > 0
    assert (safe["holds_to_mw"], safe["diverges_at_mw"]) == (1600, None)


def test_the_truth_is_the_power_flow_as_far_as_there_is_one():
    network = se.load_example("ieee14")
    options = {"branches": [4], "methods": ["auto"], "pmu_counts": [0], "steps": 10}
    report = run_study("line-stress", Case(network), options)
    trials, limit = report.tables["trials"], report.summary["power_flow_limit_mw"]
    assert (np.isnan(trials["true_load_vm_pu"]) == (trials["added_mw"] > limit)).all()
    flow = se.power_flow(with_transfer(network, 1, 3, trials["added_mw"][2] / 100))
    assert trials["true_load_vm_pu"][2] == pytest.approx(flow.vm_pu[3])
    assert trials["true_generator_va_deg"][2] == pytest.approx(flow.va_deg[1])
    # As in Chen's chapter 4: the load's estimate falls and then rises, and the generator's rises.
    assert 0 < np.argmin(trials["load_vm_pu"]) < 10
    assert (np.diff(trials["generator_vm_pu"][2:]) > 0).all()
