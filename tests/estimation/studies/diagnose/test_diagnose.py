"""Errors are planted, and the study must say what they are."""

import numpy as np
import pytest

import estimation as se
from estimation.measurements.measurement_set import types_of
from estimation.measurements.simulation import read_meters
from estimation.network.loading import with_branch
from estimation.studies.diagnose.corrections import apply_corrections, identified
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.parameters import branch_between, with_parameter

GOOD = {"flows": "both", "voltage_sigma": 2e-4, "injection_sigma": 4e-4, "flow_sigma": 4e-4}


@pytest.fixture(scope="module")
def ieee14():
    return se.load_example("ieee14")


def diagnose(network, readings, **options):
    return run_study("diagnose", Case(network, readings), options)


def standing(report):
    """The suspects that are not cleared, as (id, status)."""
    rows = report.tables["suspects"].rows()
    return [(row["id"], row["status"]) for row in rows if row["status"] != "cleared"]


def corrected(network, readings, report):
    return apply_corrections(Case(network, readings), report.tables, identified(report.tables))


def misread(readings, name, change):
    row = readings.ids == name
    return readings.edit(row, values=change(readings.values[row]))


@pytest.mark.parametrize(
    ("name", "ends", "wrong"),
    [
        ("ieee14", (12, 13), 0.5),
        ("ieee14", (13, 14), 0.7),
        ("ieee30", (18, 19), 0.5),
        ("ieee30", (25, 27), 0.6),
    ],
)
def test_nagys_reactances_are_named_and_recovered(name, ends, wrong):
    network = se.load_example(name)
    branch = branch_between(network, *ends)
    report = diagnose(with_parameter(network, "x", branch, wrong), se.simulate(network, **GOOD))
    first = report.tables["suspects"].rows()[0]
    assert len(standing(report)) == 1
    assert (first["kind"], first["parameter"], first["branch"]) == ("parameter", "x", branch + 1)
    assert first["identifiable"]
    assert first["estimate"] == pytest.approx(network.branches.x[branch], rel=0.05)
    assert report.summary["data_fit"]


@pytest.mark.parametrize("culprit", ["shunt", "meter"])
def test_the_shunt_at_bus_9_and_the_injection_there_are_indistinguishable(ieee14, culprit):
    network, readings = ieee14, se.simulate(ieee14, **GOOD)
    if culprit == "shunt":
        network = with_parameter(network, "shunt", 8, 0.1)
    else:
        readings = misread(readings, "Q 9", lambda value: value + 0.1)
    report = diagnose(network, readings)
    assert standing(report) == [("Q 9", "tied"), ("shunt 9", "tied")]
    assert not report.tables["suspects"]["identifiable"].any()
    assert abs(report.tables["correlations"]["correlation"][0]) == pytest.approx(1)
    assert "cannot tell" in report.summary["verdict"]
    assert identified(report.tables) == []


@pytest.mark.exhaustive
def test_corrected_values_scatter_as_their_standard_deviations_say(ieee14):
    exact = se.simulate(ieee14, noise=False)
    wrong, errors = with_parameter(ieee14, "x", 3, 0.3), []
    truth = {"x 2-4": ieee14.branches.x[3], "P 13": -13.5}
    for seed in range(20):
        readings = misread(noisy(exact, seed), "P 13", lambda value: value + 0.3)
        rows = diagnose(wrong, readings).tables["suspects"].rows(slice(2))
        errors.append({r["id"]: (r["estimate"] - truth[r["id"]]) / r["estimate_std"] for r in rows})
    for name in truth:
        assert 0.7 < np.sqrt(np.mean([error[name] ** 2 for error in errors])) < 1.3


@pytest.mark.parametrize("flows", ["both", "none"])
@pytest.mark.parametrize("ends", [(1, 2), (4, 9), (9, 14)])
def test_a_branch_wrongly_in_or_out_of_service_is_named(ieee14, ends, flows):
    branch, name = branch_between(ieee14, *ends), "branch {}-{}".format(*ends)
    readings = se.simulate(ieee14, **GOOD | {"flows": flows})
    without = with_branch(ieee14, branch, closed=False)
    other = noisy(read_meters(without, readings, se.power_flow(without)))
    for network, seen, closed in ((without, readings, True), (ieee14, other, False)):
        report = diagnose(network, seen)
        assert standing(report) == [(name, "named")]
        assert corrected(network, seen, report).network.branches.to_closed[branch] == closed


def test_a_feeder_that_is_dead_in_the_model_or_in_truth_is_named():
    feeder = se.load_example("feeder33")
    cut = with_branch(feeder, branch_between(feeder, 2, 19), closed=False)
    readings = se.simulate(feeder, voltages="reference", flow_sigma=1e-4, injection_sigma=1e-4)
    assert standing(diagnose(cut, readings)) == [("branch 2-19", "named")]
    readings = se.simulate(feeder, flow_sigma=1e-4, injection_sigma=1e-4)
    dead = read_meters(cut, readings, se.power_flow(cut))
    dead = noisy(dead.replace(values=np.nan_to_num(dead.values)))
    assert standing(diagnose(feeder, dead)) == [("branch 2-19", "named")]


def test_one_stray_reading_on_an_open_branch_is_blamed_on_its_meter(ieee14):
    without = with_branch(ieee14, 4, closed=False)
    readings = noisy(read_meters(without, se.simulate(ieee14), se.power_flow(without)))
    report = diagnose(without, misread(readings, "P 2-5", lambda value: 0.4))
    assert standing(report) == [("P 2-5", "named")]


@pytest.mark.parametrize(("branch", "closed"), [(7, False), (7, True), (12, False), (13, False)])
def test_switches_and_half_open_branches_are_suspects_too(branch, closed):
    network = awkward_network()
    if branch == 7:
        model, truth = (
            with_branch(network, 7, closed=closed),
            with_branch(network, 7, closed=not closed),
        )
    else:
        model, truth = network, with_branch(network, branch, closed=True)
    readings = noisy(meters(truth, *everywhere(truth, "vm", "p", "q", sigma=2e-4)))
    report = diagnose(model, readings)
    first = report.tables["suspects"].rows()[0]
    assert (first["kind"], first["branch"], first["status"]) == ("topology", branch + 1, "named")
    assert report.summary["errors_found"] == 1


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("V 4", lambda value: 138.0),
        ("V 4", lambda value: 0.0),
        ("P 3", lambda value: 1000 * value),
        ("Q 4-5", lambda value: 999.0),
        ("PMU I angle 2-3", lambda value: value + np.pi),
    ],
)
def test_a_wild_reading_is_named_with_its_true_value(ieee14, name, change):
    exact = se.simulate(ieee14, pmus=[2], noise=False)
    report = diagnose(ieee14, misread(noisy(exact), name, change))
    assert standing(report) == [(name, "named")]
    first = report.tables["suspects"].rows()[0]
    size = {"pu": 1, "deg": np.pi / 180}.get(first["unit"], 0.01)
    assert (
        abs(first["estimate"] - exact.values[exact.ids == name][0] / size)
        < 4 * first["estimate_std"]
    )


def test_errors_of_every_kind_are_found_together_and_their_corrections_make_the_data_fit():
    truth = se.load_example("ieee57")
    readings = misread(se.simulate(truth, **GOOD), "P 12", lambda value: value + 0.2)
    readings = misread(readings, "P 8-9", lambda value: -value)
    network = with_parameter(truth, "tap", branch_between(truth, 15, 45), 1.0)
    network = with_parameter(network, "r", branch_between(truth, 1, 17), 0.05)
    network = with_branch(network, branch_between(truth, 3, 15), closed=False)
    report = diagnose(network, readings)
    names = ["P 12", "P 8-9", "branch 3-15", "r 1-17", "tap 15-45"]
    assert sorted(standing(report)) == [(name, "named") for name in names]

    case = corrected(network, readings, report)
    assert np.isnan(case.measurements.values[readings.ids == "P 12"])
    assert case.measurements.values[readings.ids == "P 8-9"] > 0
    assert diagnose(case.network, case.measurements).summary["outcome"] == "good"
    stopped = diagnose(network, readings, max_errors=2).summary
    assert (stopped["errors_found"], stopped["data_fit"]) == (2, False)
    assert "misfit unexplained" in stopped["verdict"]
    assert "error limit" in stopped["next_step"]


def shifted(network, branch, degrees):
    return network.replace(branches=network.branches.edit(branch, shift=np.radians(degrees)))


@pytest.mark.parametrize(("given", "true"), [(30, 0), (0, -4), (-2, 3)])
def test_a_wrong_phase_shift_is_named_and_recovered(ieee14, given, true):
    branch = branch_between(ieee14, 4, 9)
    readings = se.simulate(shifted(ieee14, branch, true), **GOOD)
    report = diagnose(shifted(ieee14, branch, given), readings)
    first = report.tables["suspects"].rows()[0]
    assert standing(report) == [("shift 4-9", "named")]
    assert (first["parameter"], first["unit"]) == ("shift", "deg")
    assert first["value"] == pytest.approx(given)
    assert abs(first["estimate"] - true) < 4 * first["estimate_std"] < 0.1
    assert report.summary["data_fit"]
    corrected = apply_corrections(
        Case(shifted(ieee14, branch, given), readings), report.tables, [1]
    )
    assert np.degrees(corrected.network.branches.shift[branch]) == pytest.approx(first["estimate"])


def test_shifts_of_lines_in_series_are_tied(ieee14):
    readings = se.simulate(shifted(ieee14, branch_between(ieee14, 9, 14), 10), **GOOD)
    report = diagnose(ieee14, readings)
    assert sorted(standing(report)) == [("shift 13-14", "tied"), ("shift 9-14", "tied")]


def test_a_branch_that_the_model_lacks_is_not_passed_off_as_bad_readings(ieee14):
    extra = ieee14.branches.take([0]).replace(id=[21], from_bus=3, to_bus=13, r=0.1, x=0.2)
    readings = se.simulate(ieee14.replace(branches=ieee14.branches.extend(extra)), **GOOD)
    report = diagnose(ieee14, readings.take(readings.branches != 20).replace(true_voltage=None))
    assert "a branch or a shunt that the model lacks" in report.summary["next_step"]


def test_a_mistake_in_a_whole_column_is_one_error(ieee14):
    true = se.simulate(ieee14)
    injections = (true.branches < 0) & ~types_of(true).is_voltage
    readings = true.edit(injections, values=-true.values[injections])
    report = diagnose(ieee14, readings)
    assert standing(report) == [("load convention", "named")]
    np.testing.assert_allclose(corrected(ieee14, readings, report).measurements.values, true.values)


def test_a_false_zero_injection_is_named_but_has_no_correction(ieee14):
    loaded = ieee14.replace(buses=ieee14.buses.edit(6, p_load=0.2))
    readings = se.simulate(loaded, **GOOD)
    readings = readings.take(~np.isin(readings.ids, ["P 7", "Q 7"]))
    report = diagnose(ieee14, readings, zero_injection="auto")
    assert standing(report) == [("Zero P 7", "named")]
    assert report.tables["suspects"]["estimate"][0] == pytest.approx(-20, abs=0.2)
    assert "corrections" not in report.tables


def test_a_correction_changes_only_the_snapshot_that_was_diagnosed(ieee14):
    first = se.simulate(ieee14)
    second = misread(se.simulate(ieee14, seed=2), "P 4", lambda value: value + 0.5)
    series = first.extend(second.replace(snapshots=1)).replace(times=("one", "two"))
    values = corrected(ieee14, series, diagnose(ieee14, series, snapshot=2)).measurements.values
    assert series.ids[np.isnan(values)].tolist() == ["P 4"]
    assert series.snapshots[np.isnan(values)].tolist() == [1]


def test_sound_data_have_no_suspects():
    network = awkward_network()
    report = diagnose(network, noisy(meters(network, *everywhere(network, "vm", "p", "q"))))
    assert (report.summary["outcome"], len(report.tables["suspects"])) == ("good", 0)


def test_sigmas_that_are_too_small_name_nothing(ieee14):
    readings = se.simulate(ieee14)
    report = diagnose(ieee14, readings.replace(sigmas=readings.sigmas / 5))
    assert not report.tables["suspects"]["identifiable"].any()
    assert "sigmas" in report.summary["next_step"]


def test_an_unobservable_network_gets_no_diagnosis(ieee14):
    report = diagnose(
        ieee14, se.simulate(ieee14, flows="none", injections="none", voltages="reference")
    )
    assert not report.has_answer
    assert "unobservable" in report.summary["verdict"]
