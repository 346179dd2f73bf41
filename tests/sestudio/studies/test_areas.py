"""Multi-area estimates in the studio and on the command line."""

import json

import pytest
from plotly import graph_objects

from estimation.studies.registry import run_study
from sestudio.cases import store
from sestudio.cli.main import main
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue, runner
from sestudio.studies.models import Study
from tests.support.studio import api_of, finish


def submit(api, network, **options):
    body = {
        "kind": "estimate",
        "network": str(network.pk),
        "measurement_set": str(network.measurement_sets.get().pk),
        "options": {"method": "multi-area", **options},
    }
    return api.post("/api/v1/studies/", body, content_type="application/json")


def test_each_area_is_a_task_that_any_worker_takes(owner, team):
    network = store.add_example(owner, team, "ieee14x3")
    assert submit(api_of(owner), network).status_code == 202
    runner.run(queue.claim_next("planner"))
    parts = [queue.claim_next(worker) for worker in "abc"]
    assert queue.claim_next("d") is None
    for part in reversed(parts):
        runner.run(part)
    study = Study.objects.get()
    assert (study.status, study.summary["outcome"]) == ("succeeded", "good")
    alone = run_study("estimate", study.load_case(), study.options)
    assert study.load_table("buses").rows() == alone.tables["buses"].rows()


def test_areas_that_do_not_fit_the_network_are_refused_at_once(owner, team):
    answer = submit(api_of(owner), store.add_example(owner, team, "ieee14x3"), areas={"101": "a"})
    assert answer.status_code == 400
    assert "gives no area to buses 102" in answer.json()["problems"][0]["cause"]


def test_the_figures_show_areas_ties_and_borders_with_names_as_text(owner, team):
    network = store.add_example(owner, team, "breakers")
    options = {"method": "multi-area", "areas": "1-2:<b> 11-22:<b> 3-4:east 41-43:east"}
    study = finish(
        queue.submit(owner, "estimate", network, network.measurement_sets.get(), options)
    )
    figures = draw("estimate", Result(network.load(), study.summary, study.load_tables()))[:5]
    names = [figure.name for figure in figures]
    assert names == ["diagram", "local-stages", "tie-lines", "border-vm", "border-va"]
    for figure in figures:
        graph_objects.Figure(figure.spec)
        assert "<b>" not in json.dumps(figure.spec)
    assert {"area &lt;b&gt;", "area east", "Tie line"} <= {t["name"] for t in figures[0].data}


@pytest.mark.parametrize(("areas", "count"), [("2", 2), ("@areas.csv", 3)])
def test_the_command_line_takes_a_number_or_a_file(areas, count, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "areas.csv").write_text("bus,area\n1-5,north\n6,west\n7-10,east\n11-14,west\n")
    options = ["--set", "method=multi-area", "--set", f"areas={areas}"]
    assert main(["estimate", "ieee14", *options, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"]["areas"] == count
