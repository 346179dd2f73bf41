from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import chi2, gaussian_kde, norm

from estimation.arrays import Floats
from sestudio.reports.plots.curves import Panel, Series, series_of, side_by_side
from sestudio.reports.plots.diagram import Colouring, layered, network_diagram
from sestudio.reports.plots.figure import GUIDE, INK, Figure, Result, Trace, axis, scatter
from sestudio.reports.plots.state_layers import by_bus

HEADLINES = (
    *("trials", "lowest_coverage_pct", "highest_coverage_pct"),
    *("max_vm_error_pu", "max_va_error_deg", "plotted_bus"),
)

_STATES = (("vm", "pu", "Voltage"), ("va", "deg", "Angle"))
_MAX_POINTS = 2000
_MAX_PANELS = 3


def figures(result: Result) -> Iterator[Figure]:
    if result.summary["outcome"] == "none":
        return
    trials, bus = result.tables["trials"], result.summary["plotted_bus"]
    methods = [one._replace(dash="solid") for one in series_of(trials["method"])]
    yield from _scatters(result, methods)
    at_bus = [
        Panel(
            [
                trace
                for one in methods
                for trace in _density(one, trials[f"{state}_error_{unit}"][one.rows])
                + _predicted(one, _reported(result, one, state, unit))
            ],
            axis(f"{noun} error ({unit})"),
            axis(f"Density (1/{unit})", rangemode="tozero"),
        )
        for state, unit, noun in _STATES
    ]
    caption = "Solid: the trials. Dotted: the normal curve that the method reports."
    yield Figure(
        "densities", f"Error densities at bus {bus}", caption, *side_by_side(at_bus), "wide"
    )
    yield _deviations(result)
    yield _coverage(result)
    overall = [
        Panel(
            [
                t
                for one in methods
                for t in _density(one, trials[f"mean_{state}_error_{unit}"][one.rows])
            ],
            axis(f"Mean {noun.lower()} error ({unit})"),
            axis(f"Density (1/{unit})", rangemode="tozero"),
        )
        for state, unit, noun in _STATES
    ]
    caption = "The density, over the trials, of the error's mean size over all buses."
    yield Figure("mean-errors", "Mean errors", caption, *side_by_side(overall), "wide")
    yield from layered({noun: _spread(result, state, unit, noun) for state, unit, noun in _STATES})


def _spread(result: Result, state: str, unit: str, noun: str) -> Figure | None:
    if not result.has("states", column := f"{state}_sampled_std_{unit}"):
        return None
    values = by_bus(result, "states", result.tables["states"][column])
    colouring = Colouring(f"Sampled {noun.lower()} std", unit, values, ".2g")
    diagram = network_diagram(result.network, result.layout, colouring)
    if len(result.tables["calibration"]) == 1:
        return diagram
    return replace(diagram, caption=f"The largest among the methods. {diagram.caption}")


def _reported(result: Result, method: Series, state: str, unit: str) -> float:
    states = result.tables["states"]
    row = (states["method"] == method.name) & (
        states["bus"] == int(str(result.summary["plotted_bus"]))
    )
    return float(states[f"{state}_reported_std_{unit}"][row][0])


def _scatters(result: Result, methods: list[Series]) -> Iterator[Figure]:
    trials, panels = result.tables["trials"], []
    for one, rho in zip(methods, result.tables["calibration"]["bus_correlation"], strict=True):
        rows = np.flatnonzero(one.rows)[:_MAX_POINTS]
        x, y = trials["vm_error_pu"][rows], trials["va_error_deg"][rows]
        if not np.isfinite(x + y).any():
            continue
        marker = {"color": one.colour, "size": 4, "opacity": 0.55}
        points = one.trace(x, y, "markers", marker=marker, customdata=trials["trial"][rows])
        points |= {"hovertemplate": "Trial %{customdata}<extra></extra>", "showlegend": False}
        spread = [_reported(result, one, state, unit) for state, unit, _ in _STATES]
        x_axis, y_axis = (
            axis("Voltage error (pu)", matches="x"),
            axis("Angle error (deg)", matches="y"),
        )
        panels.append(Panel([points, _ellipse(spread, rho)], x_axis, y_axis, one.name))
    caption = "Each point is a trial. An honest method's ellipse holds 95% of them."
    if len(trials) > _MAX_POINTS * len(methods):
        caption += f" These are the first {_MAX_POINTS:,}."
    title = f"Errors at bus {result.summary['plotted_bus']}"
    for first in range(0, len(panels), _MAX_PANELS):
        data, frame = side_by_side(panels[first : first + _MAX_PANELS])
        del frame["xaxis"]["matches"], frame["yaxis"]["matches"]
        yield Figure(f"scatter-{first + 1}", title, caption, data, frame, "wide")


def _ellipse(spread: list[float], correlation: float) -> Trace:
    turn, radius = np.linspace(0, 2 * np.pi, 121), np.sqrt(chi2.ppf(0.95, 2))
    x = radius * spread[0] * np.cos(turn)
    y = radius * spread[1] * np.cos(turn - np.arccos(np.clip(correlation, -1, 1)))
    line = {"color": INK, "width": 1.5}
    return scatter("Predicted 95% ellipse", x, y, "lines", line=line, hoverinfo="skip")


def _density(method: Series, samples: Floats) -> list[Trace]:
    samples = samples[np.isfinite(samples)]
    if len(samples) < 2 or samples.std() < 1e-12:
        return []
    room = np.ptp(samples) / 10
    x = np.linspace(samples.min() - room, samples.max() + room, 160)
    return [method.trace(x, gaussian_kde(samples)(x), "lines")]


def _predicted(method: Series, deviation: float) -> list[Trace]:
    if not deviation > 0:
        return []
    x, dotted = deviation * np.linspace(-4, 4, 81), method._replace(dash="dot")
    return [dotted.trace(x, norm.pdf(x, 0, deviation), "lines", showlegend=False)]


def _deviations(result: Result) -> Figure:
    states, panels = result.tables["states"], []
    for state, unit, noun in _STATES:
        x, y = states[f"{state}_reported_std_{unit}"], states[f"{state}_sampled_std_{unit}"]
        tip = "Bus %{customdata}: %{y:.3g} sampled, %{x:.3g} reported<extra></extra>"
        traces = [
            one.trace(
                x[one.rows],
                y[one.rows],
                "markers",
                customdata=states["bus"][one.rows],
                hovertemplate=tip,
            )
            for one in series_of(states["method"])
        ]
        span = [0, 1.05 * np.fmax.reduce(x, initial=0)]
        traces.append(scatter("Equal", span, span, "lines", **_guide()))
        axes = axis(f"Reported std ({unit})"), axis(f"Sampled std ({unit})")
        panels.append(Panel(traces, *axes, noun))
    caption = "Each point is a bus. One above the line is less certain than the method says."
    title = "Sampled against reported standard deviation"
    return Figure("deviations", title, caption, *side_by_side(panels), "wide")


def _coverage(result: Result) -> Figure:
    states, panels = result.tables["states"], []
    methods = list(series_of(states["method"]))
    buses = states["bus"][methods[0].rows]
    for state, _, noun in _STATES:
        share = 100 * states[f"{state}_coverage_95"]
        traces = [one.trace(buses, share[one.rows], "markers") for one in methods]
        traces.append(scatter("95%", buses[[0, -1]], [95, 95], "lines", **_guide()))
        x_axis = axis("Bus", type="category", showgrid=False, tickangle=0, nticks=15)
        panels.append(Panel(traces, x_axis, axis("Inside (%)", range=[-3, 103]), noun))
    caption = "The share of each state's errors that lay inside the interval reported with them."
    return Figure("coverage", "Inside the 95% interval", caption, *side_by_side(panels), "wide")


def _guide() -> dict[str, Any]:
    return {"line": {"color": GUIDE, "dash": "dash", "width": 1}, "hoverinfo": "skip"}
