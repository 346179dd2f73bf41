"""A placement's figures, and its simulated set from the page, the API and the command line."""

import pytest
from plotly import graph_objects

import estimation as se
from sestudio.cases.models import StoredMeasurementSet
from sestudio.cli.main import main
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue, runner
from tests.support.studio import api_of, browser_of, finish


def traces_of(study):
    figures = draw(study.kind, Result(study.network.load(), study.summary, study.load_tables()))
    return {figure.name: graph_objects.Figure(figure.spec).data for figure in figures}


def tips(traces, name):
    return [tip for trace in traces if trace.name == name for tip in trace.hovertext or ()]


def assert_observed_by_three_pmus(network, meters):
    assert [name for name in meters.ids if name.startswith("PMU V angle")] == [
        f"PMU V angle {bus}" for bus in (2, 6, 9)
    ]
    assert se.estimate(network, meters).vm_pu == pytest.approx(
        se.power_flow(network).vm_pu, abs=0.005
    )


def test_the_diagram_says_what_each_pmu_sees(placement):
    diagram = traces_of(placement)["pmus"]
    assert tips(diagram, "New PMU")[0] == "Bus 2: New PMU, observes buses 1, 2, 3, 4 and 5"
    assert tips(diagram, "Known indirectly") == ["Bus 8: known from meters or zero injections"]


def test_the_page_lists_only_the_options_of_its_goal(placement, owner):
    page = browser_of(owner).get(f"/studies/{placement.pk}/").text
    assert ("Redundancy" in page, "Budget" in page) == (True, False)


def test_the_curve_names_the_bus_of_each_step(owner, network, readings):
    options = {"goal": "accuracy", "budget": 2}
    study = finish(queue.submit(owner, "placement", network, readings, options))
    (curve,), pmus = traces_of(study)["error-curve"], study.load_table("pmus")
    assert curve.y[1:] == pytest.approx(pmus["error_pct"])
    assert list(curve.text[1:]) == [f"Bus {bus}" for bus in pmus["bus"]]


def test_an_infeasible_request_shows_its_buses_and_offers_no_set(owner, network):
    study = finish(queue.submit(owner, "placement", network, None, {"forbidden": [7, 8]}))
    assert tips(traces_of(study)["pmus"], "Cannot be observed") == ["Bus 8: cannot be observed"]
    assert "Simulate with" not in browser_of(owner).get(f"/studies/{study.pk}/").text
    refusal = browser_of(owner).post(f"/studies/{study.pk}/simulate/")
    assert (refusal.status_code, "nothing to simulate" in refusal.text) == (400, True)


def test_the_button_makes_a_set_that_can_be_estimated(placement, owner, viewer):
    address = f"/studies/{placement.pk}/"
    assert "Simulate with these PMUs" in browser_of(owner).get(address).text
    assert "Simulate with these PMUs" not in browser_of(viewer).get(address).text
    response = browser_of(owner).post(address + "simulate/")
    stored = StoredMeasurementSet.objects.get()
    assert response.url == f"/measurement-sets/{stored.pk}/"
    assert_observed_by_three_pmus(placement.network.load(), stored.load())


def test_the_api_takes_a_name_and_a_seed(placement, study, owner):
    def simulate(of, **body):
        return api_of(owner).post(f"/api/v1/studies/{of.pk}/simulate/", body, "application/json")

    made = [simulate(placement, name="Planned", seed=seed).json() for seed in (1, 1, 2)]
    first, again, other = (StoredMeasurementSet.objects.get(pk=one["id"]).load() for one in made)
    assert made[0]["name"] == "Planned"
    assert first.values.tolist() == again.values.tolist() != other.values.tolist()
    assert simulate(placement, seed=-1).status_code == simulate(study).status_code == 400


def test_the_command_line_writes_the_set(tmp_path):
    file, network = tmp_path / "pmus.csv", se.load_example("ieee14")
    options = ["ieee14", "--simulate", str(file)]
    assert main(["study", "power-flow", *options]) == 2
    assert main(["study", "placement", *options, "--set", "zero_injection=auto"]) == 0
    assert_observed_by_three_pmus(network, se.read_measurements(file, network))


def test_an_unknown_bus_is_refused_at_submission(owner, network):
    with pytest.raises(se.InputError, match="no bus 99"):
        queue.submit(owner, "placement", network, None, {"required": [99]})


def test_a_report_just_before_a_long_wait_is_recorded_by_the_heartbeat(queued):
    study = queue.claim_next("test worker")
    progress = runner._Progress(study, study)
    progress(0.1, "Preparing")
    progress(0.2, "Waiting for the solver")
    progress.beat()
    study.refresh_from_db()
    assert study.activity == "Waiting for the solver"
