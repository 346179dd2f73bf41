"""Changes to a case, against the same changes made in its file."""

import numpy as np
import pytest

import estimation as se
from estimation.formats.archive import dump_measurements, load_measurements
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import parse_changes
from estimation.studies.kind import Case
from estimation.studies.registry import run_study

SERIES = b"""id,type,bus,value,sigma,unit,time
load,p,2,-100,5,kW,1
load,p,2,-200,5,kW,2
silent,q,2,,,kvar,1
"""


@pytest.fixture(scope="module")
def case():
    network = se.load_example("ieee14")
    return Case(network, se.simulate(network))


def changed(case, *changes):
    return apply_changes(case, parse_changes(changes))


def problems(case, *changes):
    with pytest.raises(se.InputError) as refusal:
        changed(case, *changes)
    return [str(problem) for problem in refusal.value.problems]


def test_parameters_are_set_as_in_a_matpower_file(matpower_data):
    text = (matpower_data / "case14.m").read_bytes()
    edited = text.replace(b"0.04699\t0.19797\t0.0438\t0\t", b"0.05\t0.25\t0.06\t70\t")
    edited = edited.replace(b"0.978\t0\t1", b"1.02\t-3\t1").replace(b"\t0\t19\t", b"\t2\t9\t")
    edited = edited.replace(b"0.0492\t0\t0\t0\t0\t0\t1", b"0.0492\t0\t0\t0\t0\t0\t0")
    ours = changed(
        Case(se.read_network(text, name="a.m")),
        {"kind": "branch", "id": 3, "r_pu": 0.05, "x_pu": 0.25, "b_pu": 0.06, "rating_mva": 70},
        {"kind": "branch", "id": 8, "tap": 1.02, "shift_deg": -3},
        {"kind": "branch", "id": 2, "state": "open"},
        {"kind": "bus", "id": 9, "b_shunt_mvar": 9, "g_shunt_mw": 2},
    ).network
    theirs = se.read_network(edited, name="b.m")
    assert se.power_flow(ours).voltage == pytest.approx(se.power_flow(theirs).voltage, abs=1e-12)
    np.testing.assert_allclose(ours.branches.rating, theirs.branches.rating)
    unrated = changed(Case(ours), {"kind": "branch", "id": 3, "rating_mva": 0}).network
    assert np.isnan(unrated.branches.rating[2])


@pytest.mark.parametrize(("state", "dead"), [("open-from", 0), ("open-to", 1)])
def test_a_branch_open_at_one_end_charges_from_the_other(case, state, dead):
    after = changed(case, {"kind": "branch", "id": 3, "state": state})
    assert after.measurements is case.measurements
    flow = se.power_flow(after.network)
    ends = flow.flow_from_mva[2], flow.flow_to_mva[2]
    assert ends[dead] == 0
    charging = 4.38 * flow.vm_pu[2 - dead] ** 2
    assert ends[1 - dead].imag == pytest.approx(-charging, rel=0.01)


def test_a_disabled_meter_counts_as_absent_and_comes_back_whole(case):
    meter = {"kind": "meter", "id": "P 2-3"}
    off = changed(case, meter | {"enabled": False})
    assert off.network is case.network
    without = case.measurements.take(case.measurements.ids != "P 2-3")
    report = run_study("estimate", off, {})
    assert report.summary["objective"] == pytest.approx(
        se.estimate(case.network, without).objective
    )
    assert "Ignored measurement P 2-3: it is disabled." in report.warnings
    stored = Case(case.network, load_measurements(dump_measurements(off.measurements)))
    on = changed(stored, meter | {"enabled": True}).measurements
    assert dump_measurements(on) == dump_measurements(case.measurements)


def test_a_disabled_meter_keeps_its_reading_in_a_measurement_file(case):
    off = changed(case, {"kind": "meter", "id": "P 2-3", "enabled": False}).measurements
    text = se.write_measurements(off, case.network).encode()
    back = se.read_measurements(text, case.network, name="a.csv")
    assert back.ids[back.disabled].tolist() == ["P 2-3"]
    assert back.readings == pytest.approx(case.measurements.values)
    with pytest.raises(se.InputError, match="neither yes nor no"):
        se.read_measurements(text.replace(b"yes", b"maybe"), case.network, name="a.csv")


def test_a_series_is_changed_in_its_own_units_at_one_time_or_at_all(case):
    series = Case(case.network, se.read_measurements(SERIES, case.network, name="a.csv"))
    load, silent = {"kind": "meter", "id": "load"}, {"kind": "meter", "id": "silent"}
    after = changed(series, load | {"time": "2", "value": -300}, load | {"sigma": 10}).measurements
    assert after.values[:2] == pytest.approx([-0.001, -0.003])
    assert after.sigmas[:2] == pytest.approx([1e-4, 1e-4])
    assert problems(
        series,
        load | {"value": 1},
        load | {"time": "3", "value": 1},
        silent | {"value": 1},
        silent | {"enabled": True},
    ) == [
        "change 1 (meter load), value: this id has rows 1 and 2; choose a time",
        "change 2 (meter load), time: the meter's times are 1 and 2",
        "change 3 (meter silent), sigma: the meter has no sigma yet, and a reading needs one",
        "change 4 (meter silent), enabled: the meter has no reading; give it a value first",
    ]
    assert "a series of 2 snapshots" in problems(series, {"kind": "pmu", "id": 4})[0]


@pytest.mark.parametrize("source", ["estimate", "power-flow"])
def test_a_simulated_pmu_reads_its_source_and_says_so(case, source):
    pmu = {"kind": "pmu", "id": 4, "readings": source}
    keen = pmu | {"magnitude_sigma_pu": 1e-9, "angle_sigma_deg": 1e-9}
    after = changed(case, keen).measurements
    added = after.take(np.arange(len(case.measurements), len(after)))
    before = se.estimate(case.network, case.measurements)
    state = before if source == "estimate" else se.power_flow(case.network)
    current = abs(state.flow_from_mva[6]) / 100 / state.vm_pu[3]
    read = dict(zip(added.ids.tolist(), added.values, strict=True))
    assert len(read) == 2 + 2 * 5
    assert read["PMU V 4 (simulated)"] == pytest.approx(state.vm_pu[3], abs=1e-7)
    assert read["PMU I 4-5 (simulated)"] == pytest.approx(current, abs=1e-7)
    assert after.warnings[-1].startswith("Simulated, not measured")

    first, again, other = (changed(case, pmu | {"seed": seed}).measurements for seed in (1, 1, 2))
    assert first.values[-1] == again.values[-1] != other.values[-1]
    assert se.estimate(case.network, first).vm_std_pu[3] < before.vm_std_pu[3]


def test_a_typed_pmu_is_not_called_simulated(case):
    pmu = {"kind": "pmu", "id": 4, "readings": "typed", "vm_pu": 1.02, "va_deg": -9}
    after = changed(case, pmu).measurements
    assert after.ids[-2:].tolist() == ["PMU V 4", "PMU V angle 4"]
    assert after.values[-2:] == pytest.approx([1.02, -np.pi / 20])
    assert not after.warnings
    assert "already has" in problems(case, pmu, pmu)[0]


def test_a_pmu_is_not_made_up_where_the_estimate_knows_nothing(case):
    few = Case(case.network, case.measurements.take(case.measurements.buses < 2))
    assert "choose another source" in problems(few, {"kind": "pmu", "id": 13})[0]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"id": 3}, "change 1, kind: it must be one of branch, bus, meter, pmu"),
        ({"kind": "bus"}, "change 1, id: it must be given"),
        ({"kind": "bus", "id": 3}, "change 1 (bus 3): it sets nothing"),
        ({"kind": "bus", "id": 3, "x": 1}, "change 1 (bus 3), x: there is no such field"),
        ({"kind": "bus", "id": 99, "g_shunt_mw": 1}, "(bus 99): the network has no such bus"),
        ({"kind": "branch", "id": 99, "tap": 1}, "(branch 99): the network has no such branch"),
        ({"kind": "branch", "id": 3, "tap": 0}, "(branch 3), tap: input should be greater than 0"),
        ({"kind": "branch", "id": 3, "x_pu": "nan"}, "(branch 3), x_pu: input should be"),
        ({"kind": "branch", "id": 8, "x_pu": 0}, "(branch 8): a transformer needs an impedance"),
        ({"kind": "branch", "id": 3, "state": "closed"}, "changes: they leave the case as it is"),
        ({"kind": "meter", "id": "P 99", "value": 1}, "(meter P 99): the measurement set has no"),
        ({"kind": "meter", "id": "V 1", "row": 2, "value": 1}, "row: this id has row 1"),
        ({"kind": "meter", "id": "V 1", "sigma": -1}, "(meter V 1), sigma: input should be"),
        ({"kind": "pmu", "id": 4, "readings": "typed"}, "bus 4), vm_pu: typed readings need it"),
        ({"kind": "pmu", "id": 4, "vm_pu": 1}, "vm_pu: only typed readings take it"),
    ],
)
def test_a_bad_change_is_refused_with_its_place_and_cause(case, change, problem):
    (found,) = problems(case, change)
    assert problem in found
