"""The diagram's layers, and how a figure reaches the browser."""

from base64 import b64decode

import numpy as np
import pytest
from plotly import graph_objects

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Figure, Result, axis, scatter

IEEE14 = se.load_example("ieee14")


def layers_of(kind, network, measurements=None, **options):
    report = run_study(kind, Case(network, measurements), options)
    figures = draw(kind, Result(network, report.summary, report.tables))
    (diagram,) = (figure for figure in figures if figure.network)
    return report, {layer.layer: layer for layer in (diagram, *diagram.other_layers)}


def test_an_estimate_has_one_diagram_whose_layers_hold_the_numbers_of_its_tables():
    report, layers = layers_of("estimate", IEEE14, se.simulate(IEEE14, seed=1))
    assert list(layers) == ["Voltage", "Angle", "Flow", "Uncertainty", "Meters", "Residuals"]
    for layer in layers.values():
        graph_objects.Figure(layer.spec)
    shown = {name: layer.readings.get("buses", {}).get("values") for name, layer in layers.items()}
    for name, column in (("Voltage", "vm_pu"), ("Angle", "va_deg"), ("Uncertainty", "vm_std_pu")):
        assert shown[name].tolist() == report.tables["buses"][column].tolist()
    at_four = [row for row in report.tables["measurements"].rows() if row["bus"] == 4]
    assert shown["Meters"][3] == len(at_four)
    assert shown["Residuals"][3] == max(row["normalized_residual"] for row in at_four)


def test_an_overload_and_a_low_voltage_are_marked_by_shape_and_counted():
    # Branch 1 carries 158 MVA, and bus 3 is held at 1.01 pu.
    branches, buses = IEEE14.branches.edit([0, 1], rating=1.5), IEEE14.buses.edit(2, vm_min=1.02)
    _, layers = layers_of("power-flow", IEEE14.replace(branches=branches, buses=buses))
    x = layers["Loading"].network["x"]
    line, flag = (trace for trace in layers["Loading"].data if trace["name"] == "Overloaded")
    assert line["x"][:2].tolist() == x[:2].tolist()
    assert flag["x"].tolist() == [x[:2].mean()]
    assert layers["Loading"].caption.startswith("1 branch overloaded.")
    low = next(trace for trace in layers["Voltage"].data if trace["name"] == "Below its limit")
    assert (low["x"].tolist(), low["marker"]["symbol"]) == ([x[2]], "triangle-down")


def test_a_long_array_is_packed_once_unless_four_bytes_cannot_hold_it():
    x, y = np.arange(2000), np.append(np.linspace(1, 2, 1999), np.inf)
    traces = [scatter("a", x, y, "lines"), scatter("b", x, 1e-60 * y, "lines")]
    spec = Figure("f", "F", "", [*traces, scatter("c", x + 2**40, y, "lines")]).spec
    assert len(spec["arrays"]) == 2
    kind, text = spec["arrays"][spec["data"][0]["y"]["packed"]]
    unpacked = np.frombuffer(b64decode(text), kind)
    assert unpacked[:-1] == pytest.approx(y[:-1], rel=1e-7)
    assert np.isnan(unpacked[-1])
    assert (spec["data"][1]["y"][0], spec["data"][2]["x"][1]) == (1e-60, 2**40 + 1)


def test_a_chart_describes_its_axes_and_series_in_words():
    trace = scatter("Estimate", [1, 2, 3], np.array([1.02, np.nan, 0.97]), "lines")
    frame = {"xaxis": axis("Bus"), "yaxis": axis("Voltage (pu)")}
    description = Figure("f", "F", "", [trace], frame).spec["description"]
    assert description == "Voltage (pu) against Bus: Estimate from 0.97 to 1.02."
