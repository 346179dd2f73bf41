import numpy as np
import pytest

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from estimation.studies.tracking import study as tracking
from estimation.studies.tracking.scenario import Scenario
from tests.support.networks import awkward_network, everywhere, meters, noisy

NETWORK = se.load_example("ieee14")
HOURS = {"load_curve": [90, 97, 100], "hours": 5, "snapshots": 60}


def track(options, measurements=None, network=NETWORK):
    return run_study("tracking", Case(network, measurements), options)


def events(report, *without):
    rows = report.tables["events"].rows()
    return [(r["snapshot"], r["event"], r["meters"]) for r in rows if r["event"] not in without]


def recorded(layout, count=12, times=None):
    """A steady series in one long table."""
    rows = noisy(layout).replace(times=times or tuple(map(str, range(count))), true_voltage=None)
    for number in range(1, len(rows.times)):
        rows = rows.extend(noisy(layout, number).replace(snapshots=number))
    return rows


def shifted(rows, name, snapshots, sigmas):
    chosen = (rows.ids == name) & np.isin(rows.snapshots, snapshots)
    return rows.replace(values=rows.values + chosen * sigmas * rows.sigmas)


@pytest.fixture(scope="module")
def full():
    return se.simulate(NETWORK, noise=False)


def test_on_a_smooth_day_the_filter_beats_the_snapshots_and_raises_no_alarm():
    report = track({})
    assert report.summary["outcome"] == "good"
    assert events(report) == []
    assert report.summary["vm_error_ratio_pct"] < 80
    assert report.summary["va_error_ratio_pct"] < 80
    states = report.tables["states"]
    inside = abs(states["vm_pu"] - states["true_vm_pu"]) < 1.96 * states["vm_std_pu"]
    assert inside.mean() > 0.94


@pytest.mark.parametrize("step", [{"step": 10}, {"step": 30, "step_bus": 3}])
def test_it_recovers_after_a_step_and_blames_no_meter(step):
    report = track(HOURS | step)
    assert [event[:2] for event in events(report)] == [(31, "sudden change")]
    table = report.tables["snapshots"]
    for column in ("vm_error_pu", "va_error_deg"):
        own, alone = table[column], table[f"alone_{column}"]
        assert own[30] < 1.5 * alone[30]
        assert np.mean(own[35:] ** 2) < np.mean(alone[35:] ** 2)


def test_planted_errors_are_named_and_are_no_change():
    report = track(HOURS | {"gross_errors": 5, "dropouts": 10})
    found = [row for row in report.tables["events"].rows() if row["event"] != "dropout"]
    assert [row["event"] for row in found] == ["bad data"] * 5
    assert all(f"{row['meters']} at {row['time']}" in report.warnings[0] for row in found)
    assert report.summary["dropouts"] == 8


def test_a_bad_reading_during_a_step_is_told_from_it(full):
    heavier = se.simulate(NETWORK.replace(buses=NETWORK.buses.edit(2, p_load=1.3)), noise=False)
    rows = recorded(full)
    change = np.tile(heavier.values - full.values, 12) * (rows.snapshots >= 6)
    report = track({}, shifted(rows.replace(values=rows.values + change), "P 9-14", [6], 15))
    bad, sudden = events(report)
    assert bad == (7, "bad data", "P 9-14")
    assert sudden[:2] == (7, "sudden change")
    assert "P 3" in sudden[2]


@pytest.mark.parametrize(
    ("during", "expected"),
    [
        ([6], [(7, "bad data")]),
        (range(6, 12), [(7, "unconfirmed"), (8, "sudden change")]),
        ([11], [(12, "unconfirmed")]),
    ],
)
def test_a_reading_that_no_other_checks_waits_for_the_next(full, during, expected):
    layout = full.take(~np.isin(full.ids, ["P 7", "P 8"]))
    rows = shifted(recorded(layout), "P 7-8", during, 25)
    assert events(track({"method": "snapshots"}, rows)) == []
    report = track({}, rows)
    assert [event[:2] for event in events(report)] == expected
    angle = report.tables["states"]["va_deg"].reshape(12, -1)[:, 7]
    assert abs(angle[6] - angle[5]) < 0.5
    assert (abs(angle[7] - angle[5]) > 1.5) == (7 in during)


def test_the_forecast_chooses_between_two_readings_that_contradict_each_other(full):
    rows = shifted(recorded(full.take(full.ids != "P 7")), "P 7-8", [6], 25)
    assert [event[1] for event in events(track({"method": "snapshots"}, rows))] == ["suspect"]
    assert events(track({}, rows)) == [(7, "bad data", "P 7-8")]


def test_frames_that_are_unobservable_alone_are_bridged():
    report = track(HOURS | {"scada_every": 6, "pmus": [2], "hours": 0.1, "load_curve": [99, 100]})
    table, states = report.tables["snapshots"], report.tables["states"]
    assert list(table["alone_status"][:7]) == ["converged", *["partial"] * 5, "converged"]
    assert set(table["status"]) == {"converged"}
    assert events(report) == []
    assert (abs(states["va_deg"] - states["true_va_deg"]) < 4 * states["va_std_deg"]).all()
    assert set(report.tables["meters"]["period"].round(6)) == {6, 36}


def test_a_bus_whose_meters_fall_silent_grows_vague_then_unknown_and_comes_back(full):
    rows = recorded(full, 40)
    near = np.isin(rows.ids, ["V 8", "P 7", "Q 7", "P 8", "Q 8", "P 7-8", "Q 7-8"])
    report = track(
        {"memory": 2}, rows.take(~(near & (rows.snapshots >= 8) & (rows.snapshots < 34)))
    )
    std = report.tables["states"]["vm_std_pu"].reshape(40, -1)[:, 7]
    assert std[7] < std[8] < std[10]
    assert np.isnan(std[33])
    assert std[34] < 0.004
    assert [event[:2] for event in events(report)] == [(9, "dropout")]
    assert report.summary["outcome"] == "doubtful"
    assert "bus 8" in report.summary["next_step"]


def test_angles_hang_on_the_reference_until_a_pmu_first_reads():
    layout = se.simulate(NETWORK, noise=False, pmus=[2])
    rows = recorded(layout)
    report = track({}, rows.take(~np.strings.startswith(rows.ids, "PMU") | (rows.snapshots > 5)))
    angles = report.tables["states"]["va_deg"].reshape(12, -1)
    assert abs(angles - np.angle(layout.true_voltage, deg=True)).max() < 0.5
    assert events(report) == []


def test_independent_snapshots_are_single_estimates(full):
    rows = recorded(full, 4)
    rows = rows.replace(sigmas=rows.sigmas * (1 + rows.snapshots * (rows.buses == 3)))
    rows = rows.take(np.random.default_rng(0).permutation(len(rows))[5:])
    report = track({"method": "snapshots"}, rows)
    for number, found in enumerate(report.tables["states"]["vm_pu"].reshape(4, -1)):
        one = se.estimate(NETWORK, rows, snapshot=number + 1)
        assert found == pytest.approx(one.vm_pu, abs=1e-8)
        assert report.tables["snapshots"]["objective"][number] == pytest.approx(one.objective)


@pytest.mark.parametrize(
    ("times", "elapsed"),
    [
        (("2024-03-31T01:59+01:00", "2024-03-31T03:00+02:00"), [0, 60]),
        (("01/02/2024", "02/02/2024", "04/02/2024"), [0, 86400, 259200]),
        (("0.5", "2", "2.25"), [0, 1.5, 1.75]),
        (("dawn", "noon", "dusk"), [0, 1, 2]),
    ],
)
def test_the_time_between_snapshots_is_read_from_their_labels(full, times, elapsed):
    report = track({}, recorded(full, times=times))
    assert list(report.tables["snapshots"]["elapsed"]) == elapsed
    assert any("evenly spaced" in warning for warning in report.warnings) == ("noon" in times)


def test_a_ramp_read_at_uneven_times_is_no_surprise_and_a_long_gap_restarts(full):
    options = tracking.TrackingOptions(load_curve=[60, 100], snapshots=40)
    series = Scenario(Case(NETWORK), options).simulate(lambda number: None)
    kept = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 18, 26, 27, 39]
    times = tuple(map(str, [*kept[:-1], 10_000]))
    rows = recorded(full, times=times).replace(values=series.values[kept].ravel())
    assert [event[:2] for event in events(track({"memory": 8}, rows))] == [(16, "restart")]


def test_rows_without_ids_are_matched_by_their_place(full):
    rows = shifted(recorded(full), "Q 4-5", [3], 30)
    report = track({}, rows.replace(ids=[f"row {number}" for number in range(len(rows))]))
    assert len(report.tables["meters"]) == len(full)
    assert events(report) == [(4, "bad data", "Q 4-5")]


def test_an_absurd_reading_and_an_empty_snapshot_do_no_harm(full):
    rows = shifted(recorded(full), "V 4", [0, 5], 1e9)
    report = track({}, rows.replace(values=np.where(rows.snapshots == 8, np.nan, rows.values)))
    assert events(report) == [(1, "bad data", "V 4"), (6, "bad data", "V 4")]
    assert report.tables["snapshots"]["status"][8] == "forecast"
    assert (
        abs(report.tables["states"]["vm_pu"].reshape(12, -1) - abs(full.true_voltage)).max() < 0.01
    )


@pytest.mark.parametrize("method", ["kalman", "snapshots"])
def test_the_awkward_network_is_tracked_with_exact_rows_and_every_type_of_meter(method):
    network = awkward_network()
    rows = everywhere(network, "vm", "va", "p", "q", "im", "ia")
    layout = meters(network, *rows, ("p", 12, None, 0), ("q", 12, None, 0))
    report = track(HOURS | {"snapshots": 20, "method": method}, layout, network)
    states = report.tables["states"]
    live = states["bus"] != 99
    assert events(report) == []
    assert np.isnan(states["vm_pu"][~live]).all()
    assert (abs(states["vm_pu"] - states["true_vm_pu"]) < 4.5 * states["vm_std_pu"])[live].all()
    assert (abs(states["va_deg"] - states["true_va_deg"]) < 4.5 * states["va_std_deg"])[live].all()


def test_a_wrong_model_is_doubtful_and_no_sudden_change(full):
    rows = recorded(full)
    report = track({}, rows.replace(sigmas=rows.sigmas / 1.4))
    assert "run a diagnosis" in report.summary["next_step"]
    assert report.summary["sudden_changes"] == 0


@pytest.mark.parametrize("method", ["kalman", "snapshots"])
def test_too_few_meters_give_no_answer(full, method):
    report = track({"method": method}, recorded(full.take(full.ids == "P 3"), 3))
    assert not report.has_answer


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"snapshots": 20_000}, "the limit is 8,474 snapshots"),
        ({"load_curve": [100, 900]}, "option load_curve.*no solution"),
        ({"load_curve": [100, 1, 1, 100]}, "falls to zero"),
        ({"step": 900}, "option step.*no solution"),
        ({"step_bus": 999}, "no bus 999"),
        ({"plotted_buses": [999]}, "no bus 999"),
    ],
)
def test_what_cannot_be_done_is_refused_at_submission(options, words):
    with pytest.raises(se.InputError, match=words):
        tracking.check(Case(se.load_example("ieee118")), tracking.TrackingOptions(**options))


def test_a_recorded_series_that_is_too_long_is_refused(full, monkeypatch):
    monkeypatch.setattr(tracking, "MAX_STATES", 14 * 3)
    with pytest.raises(se.InputError, match="3 snapshots, not 4; split"):
        tracking.check(Case(NETWORK, recorded(full, 4)), tracking.TrackingOptions())


def test_progress_rises_through_every_snapshot_of_every_stage():
    shares = []
    run_study("tracking", Case(NETWORK), {"snapshots": 4}, lambda share, _: shares.append(share))
    assert shares == pytest.approx(np.arange(12) / 12)
