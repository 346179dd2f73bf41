"""The simulation studies from the browser, the API and the command line."""

import json
import shlex

import pytest
from plotly import graph_objects

import estimation as se
from estimation.studies.registry import run_study
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cli.main import main
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue, runner
from sestudio.studies.models import Study
from tests.support.studio import api_of, browser_of, finish, run_queued


@pytest.mark.parametrize(
    ("kind", "options", "figures"),
    [
        ("divergence", {"loads": [0, 250], "errors": 2, "pmu_counts": [0, 2]}, 9),
        ("line-stress", {"steps": 6, "branches": [2, 4], "pmu_counts": [0]}, 4),
        ("monte-carlo", {"trials": 9, "methods": ["auto", "dc"]}, 6),
        ("pmu-benefit", {}, 11),
    ],
)
def test_workers_give_the_numbers_of_one_process_and_figures_with_data(
    owner, network, kind, options, figures
):
    study = finish(queue.submit(owner, kind, network, None, options))
    alone, tables = run_study(kind, study.load_case(), options), study.load_tables()
    assert study.summary == alone.summary
    assert {name: table.rows() for name, table in tables.items()} == alone.to_dict()["tables"]
    drawn = draw(kind, Result(network.load(), study.summary, tables))
    assert len(drawn) == figures
    for figure in drawn:
        traces = graph_objects.Figure(figure.spec).data
        assert any(value is not None for trace in traces for value in trace.y)


def test_a_preset_fills_the_form_and_a_study_too_large_is_refused_in_it(owner, network):
    browser, address = browser_of(owner), f"/networks/{network.pk}/studies/new/?kind=monte-carlo"
    assert 'value="0.0866"' in browser.get(f"{address}&preset=parameters").text
    form = browser.get(address).context["form"]
    values = {field.name: field.value() or "" for field in form} | {"option_seed": 0}
    assert "the limit on a network" in browser.post(address, values | {"option_trials": 10**6}).text
    assert not Study.objects.exists()


def test_the_api_takes_a_preset_which_options_change(owner, network):
    def submit(preset):
        body = {"kind": "monte-carlo", "network": network.pk, "options": {"trials": 5}}
        return api_of(owner).post("/api/v1/studies/", body | {"preset": preset}, "application/json")

    options = submit("bad-start").json()["options"]
    assert (options["start"], options["trials"]) == ("bad", 5)
    assert "its presets are parameters, bad-start" in submit("worst").text


def test_the_page_and_the_api_show_the_time_left(owner, simulation):
    for _ in range(2):
        runner.run(queue.claim_next("a"))
    assert "50% done, about" in browser_of(owner).get(f"/studies/{simulation.pk}/progress/").text
    assert api_of(owner).get(f"/api/v1/studies/{simulation.pk}/").json()["seconds_left"] > 0


def test_a_row_of_the_table_opens_its_trial(owner, viewer, simulation):
    row = finish(simulation).load_table("trials").rows()[7]
    address = f"/studies/{simulation.pk}"
    assert "Open trial 4 with auto" in browser_of(owner).get(f"{address}/tables/trials/").text
    assert "Open trial" not in browser_of(viewer).get(f"{address}/tables/trials/").text
    response = browser_of(owner).post(f"{address}/trials/", {"trial": 4, "method": "auto"})
    estimate = finish(Study.objects.get(kind="estimate"))
    assert response.url == f"/studies/{estimate.pk}/"
    assert estimate.name == f"Trial 4: load +100%, branch {row['branch']} wrongly out"
    assert estimate.summary["max_vm_error_pu"] == row["max_vm_error_pu"]
    assert estimate.network.parent == simulation.network


def test_a_trial_on_the_unchanged_network_makes_no_copy_of_it(owner, network):
    study = queue.submit(owner, "monte-carlo", network, None, {"trials": 2})
    body = {"trial": 2}
    response = api_of(owner).post(f"/api/v1/studies/{study.pk}/trials/", body, "application/json")
    run_queued()
    assert (response.status_code, StoredNetwork.objects.count()) == (202, 1)
    estimate = Study.objects.get(pk=response.json()["id"])
    assert estimate.summary["max_vm_error_pu"] == study.load_table("trials")["max_vm_error_pu"][1]


def test_a_trial_that_does_not_exist_is_refused_and_stores_nothing(owner, simulation):
    for body, words in (
        ({"trial": 7}, "the trials are 1 to 6"),
        ({"trial": "x"}, "give its number"),
        ({"trial": 1, "method": "dc"}, "only gauss-newton and auto"),
    ):
        response = browser_of(owner).post(f"/studies/{simulation.pk}/trials/", body)
        assert (response.status_code, words in response.text) == (400, True)
    assert not StoredMeasurementSet.objects.exists()


def test_the_command_line_writes_a_trial_and_the_command_that_repeats_it(tmp_path, capsys):
    study = ["monte-carlo", "ieee14", "--preset", "bad-start", "--set", "trials=2"]
    assert main(["study", *study, "--json"]) == 0
    row = json.loads(capsys.readouterr().out)["tables"]["trials"][3]
    assert (
        main(["trial", *study, "--trial", "2", "--method", "ewls", "--out", f"{tmp_path}/a b"]) == 0
    )
    assert main([*shlex.split(capsys.readouterr().out)[1:], "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["summary"]["iterations"] == row["iterations"]
    true_vm = se.power_flow(se.load_example("ieee14")).vm_pu[13]
    assert report["tables"]["buses"][13]["vm_pu"] - true_vm == pytest.approx(row["vm_error_pu"])
