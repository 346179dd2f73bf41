import numpy as np
import pytest
from plotly import graph_objects

from estimation.studies.report import Column, Table
from sestudio.cases import store
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue
from tests.support.studio import finish


def figures_of(study):
    result = Result(study.network.load(), study.summary, study.load_tables())
    return {figure.name: figure.spec for figure in draw(study.kind, result)}


def traces(spec):
    return {trace["name"]: trace for trace in spec["data"]}


def test_every_figure_of_an_estimate_is_valid_plotly_with_data(study):
    figures = figures_of(study)
    assert list(figures) == [
        "diagram",
        "voltage-profile",
        "angles",
        "residuals",
        "convergence",
        "condition-number",
    ]
    for spec in figures.values():
        assert all(any(trace.y) for trace in graph_objects.Figure(spec).data)


def test_the_band_is_the_95_percent_interval(study):
    buses = study.load_table("buses")
    band = traces(figures_of(study)["voltage-profile"])["95% confidence"]["y"]
    assert band[:14] == pytest.approx(buses["vm_pu"] + 1.96 * buses["vm_std_pu"])
    assert band[27:13:-1] == pytest.approx(buses["vm_pu"] - 1.96 * buses["vm_std_pu"])


def test_unknown_buses_are_gaps_not_guesses(network):
    voltages = np.where(np.arange(14) == 5, np.nan, 1.0)
    columns = {"bus": np.arange(1, 15), "vm_pu": voltages, "vm_std_pu": voltages / 100}
    table = Table("Buses", [Column(name, name, values) for name, values in columns.items()])
    diagram, profile = draw("any-kind", Result(network.load(), {}, {"buses": table}))
    assert traces(profile.spec)["Estimate"]["y"][5] is None
    assert traces(profile.spec)["95% confidence"]["x"].count(None) == 2
    assert traces(diagram.spec)["Unknown"]["text"] == ["6"]


def test_a_gross_error_stands_out_among_the_residuals(owner, network):
    readings = store.simulate_measurements(owner, network, {"gross_errors": 1})
    study = finish(queue.submit(owner, "estimate", network, readings, {}))
    drawn = traces(figures_of(study)["residuals"])
    assert min(drawn["Suspect"]["y"]) > drawn["Threshold"]["y"][0] > max(drawn["Measurement"]["y"])
