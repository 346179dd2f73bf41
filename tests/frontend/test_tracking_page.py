"""The tracking study from the pages, the API and the command line."""

import json

import pytest
from plotly import graph_objects

import estimation as se
from sestudio.cases import store
from sestudio.cli.main import main
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue
from tests.support.studio import api_of, browser_of, finish, run_queued


def series_file(*times):
    """The readings of IEEE 14 at each time, without ids."""
    network, lines = se.load_example("ieee14"), []
    for seed, time in enumerate(times):
        header, *rows = se.write_measurements(se.simulate(network, seed=seed), network).splitlines()
        lines += [f"{time},{row.split(',', 1)[1]}" for row in rows]
    return "\n".join([f"time,{header.split(',', 1)[1]}", *lines]).encode()


def test_the_figures_mark_events_and_each_stop_of_the_slider_is_a_snapshot(owner, network):
    options = {"snapshots": 12, "load_curve": [90], "step": 20, "gross_errors": 1}
    study = finish(queue.submit(owner, "tracking", network, None, options | {"plotted_buses": [9]}))
    tables = study.load_tables()
    drawn = draw("tracking", Result(network.load(), study.summary, tables))
    figures = {figure.name: graph_objects.Figure(figure.spec) for figure in drawn}
    assert len(figures) == 7
    traces = {trace.name: trace for trace in figures["voltages-over-time"].data}
    assert set(traces) == {"Bus 9", "Bus 9, true", "Sudden change", "Bad data"}
    assert traces["Sudden change"].x == (12,)
    stop = figures["voltage-profile"].layout.sliders[0].steps[6]
    assert stop.label == "12:00"
    assert stop.args[0]["y"][0] == pytest.approx(tables["states"]["vm_pu"][6 * 14 : 7 * 14])
    assert (
        "1 sudden change and 1 bad reading" in browser_of(owner).get(f"/studies/{study.pk}/").text
    )


def test_the_api_tracks_a_file_whose_times_stay_text(owner, network):
    upload = store.Upload("day.csv", series_file("<b>dawn</b>", "noon", "dusk"))
    readings, api = store.upload_measurements(owner, network, upload), api_of(owner)
    body = {"kind": "tracking", "network": network.pk, "measurement_set": readings.pk}
    address = f"/studies/{api.post('/api/v1/studies/', body, 'application/json').json()['id']}/"
    run_queued()
    table = api.get(f"/api/v1{address}tables/states/?format=csv")
    assert len(table.getvalue().splitlines()) == 1 + 3 * 14
    page = browser_of(owner).get(address)
    assert "<b>dawn" not in json.dumps([figure.spec for figure in page.context["figures"]])
    refused = api.post("/api/v1/studies/", body | {"options": {"memory": 0}}, "application/json")
    assert refused.status_code == 400


def test_the_command_line_tracks_a_file(tmp_path, capsys):
    (tmp_path / "day.csv").write_bytes(series_file("10:00", "10:05", "10:20"))
    assert main(["study", "tracking", "ieee14", str(tmp_path / "day.csv"), "--json"]) == 0
    snapshots = json.loads(capsys.readouterr().out)["tables"]["snapshots"]
    assert [row["elapsed"] for row in snapshots] == [0, 300, 1200]
