"""The figures of observability and of bad data."""

import pytest
from plotly import graph_objects

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from tests.support.planting import dropped, off_by, reading

IEEE14 = se.load_example("ieee14")
FULL = se.simulate(IEEE14, seed=1)
BLIND = dropped(FULL, *(f"{name} {at}" for name in "PQ" for at in (7, 8, "7-8")))


def drawn(network, kind, measurements, **options):
    """Each figure's traces by name, once Plotly has accepted the figure."""
    report = run_study(kind, Case(IEEE14, measurements), options)
    figures = draw(kind, Result(network.load(), report.summary, report.tables))
    for figure in figures:
        graph_objects.Figure(figure.spec)
    return {f.name: {trace["name"]: trace for trace in f.spec["data"]} for f in figures}


@pytest.mark.parametrize("kind", ["observability", "estimate"])
def test_the_diagram_shows_islands_blind_branches_and_meters_to_add(network, kind):
    traces = drawn(network, kind, BLIND)["diagram"]
    assert "Island 1" in traces
    assert len(traces["Unobservable branch"]["x"]) == 3
    assert traces["To add"]["hovertext"] == ["To add: P 7-8"]
    assert traces["Critical"]["hovertext"] == ["Critical: V 8"]


def test_an_unobservable_estimate_still_shows_its_islands(network):
    figures = drawn(network, "estimate", FULL.take([]))
    assert list(figures) == ["diagram"]
    assert "Unobservable branch" in figures["diagram"]


def test_bad_data_come_first_with_the_removed_told_from_the_suspect(network):
    spoiled = off_by(dropped(FULL, "P 7", "Q 7"), {"P 2-3": 50, "P 8": 25})
    spoiled = spoiled.edit(spoiled.ids == "P 2-3", ids="<b>north</b>")
    figures = drawn(network, "estimate", spoiled, bad_data="remove")
    assert list(figures)[:2] == ["diagram", "residuals"]
    assert figures["residuals"]["Suspect"]["text"] == ["P 8", "P 7-8"]
    assert figures["residuals"]["Removed"]["text"] == ["&lt;b&gt;north&lt;/b&gt;"]
    assert figures["diagram"]["Removed"]["hovertext"] == ["Removed: &lt;b&gt;north&lt;/b&gt;"]


def test_a_wild_value_is_placed_even_without_an_estimate(network):
    figures = drawn(network, "estimate", reading(FULL, {"P 4": 1e4}), max_iterations=8)
    assert "voltage-profile" not in figures
    assert figures["diagram"]["Suspect"]["hovertext"] == ["Suspect: P 4"]
