from plotly import graph_objects

from sestudio.cases import store
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result
from sestudio.studies import queue
from tests.support.studio import finish


def test_a_comparison_draws_the_methods_that_differ_and_leaves_out_one_that_failed(owner, network):
    readings = store.simulate_measurements(owner, network, {})
    options = {"methods": ["auto", "hachtel", "dc", "huber", "lav"], "time_limit": 1e-9}
    study = finish(queue.submit(owner, "compare", network, readings, options))
    result = Result(study.network.load(), study.summary, study.load_tables())
    figures = {f.name: graph_objects.Figure(f.spec).data for f in draw("compare", result)}
    assert [trace.name for trace in figures["voltage-differences"]] == ["huber"]
    assert [trace.name for trace in figures["angle-differences"]] == ["dc", "huber"]
    assert figures["condition-number"][0].y == ("auto", "hachtel", "dc", "huber")
