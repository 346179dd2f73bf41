from collections.abc import Iterator
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np

from estimation.arrays import Floats
from sestudio.reports.plots.curves import DASHES, log_axis
from sestudio.reports.plots.diagram import layered
from sestudio.reports.plots.figure import BAND, GUIDE, INK, SERIES, Figure, Result, axis, scatter
from sestudio.reports.plots.state_layers import bus_layer
from sestudio.reports.plots.timeline import Timeline

HEADLINES = (
    *("snapshots", "sudden_changes", "bad_readings", "lowest_vm_pu"),
    *("vm_error_ratio_pct", "va_error_ratio_pct", "highest_vm_pu", "dropouts"),
)

# The slider holds every profile in the page, so a long series shows evenly spaced ones.
_MAX_PROFILES, _MAX_PROFILE_POINTS = 300, 60_000
_MAX_MARKED = 120
_Z_95 = 1.96


def figures(result: Result) -> Iterator[Figure]:
    if not result.has("states", "vm_pu"):
        return
    timeline = Timeline(result.tables["snapshots"], result.tables["events"])
    yield _states(result, timeline, "vm_pu", "Voltage", "pu")
    if result.has("snapshots", "chi_square_limit") or result.has("snapshots", "forecast_limit"):
        yield _objective(result, timeline)
    yield _profile(result, timeline)
    if result.has("states", "va_deg"):
        yield _states(result, timeline, "va_deg", "Angle", "deg")
    for column, noun, unit in (("vm_error_pu", "Voltage", "pu"), ("va_error_deg", "Angle", "deg")):
        if result.has("snapshots", column):
            yield _error(result, timeline, column, noun, unit)
    yield from layered(
        {
            "Lowest": bus_layer(result, "buses", "lowest_vm_pu", "Lowest voltage"),
            "Highest": bus_layer(result, "buses", "highest_vm_pu", "Highest voltage"),
        }
    )


def _by_snapshot(result: Result, column: str) -> Floats:
    return result.tables["states"][column].reshape(len(result.tables["snapshots"]), -1)


def _states(result: Result, timeline: Timeline, column: str, noun: str, unit: str) -> Figure:
    buses, traces = result.tables["buses"], []
    caption = "The option Plotted buses chooses others."
    for colour, dash, bus in zip(SERIES, cycle(DASHES), np.flatnonzero(buses["plotted"])):
        name, values = f"Bus {buses['bus'][bus]}", _by_snapshot(result, column)[:, bus]
        traces.append(timeline.line(name, values, colour, ".4f", dash=dash) | {"legendgroup": name})
        if result.has("states", f"true_{column}"):
            truth = _by_snapshot(result, f"true_{column}")[:, bus]
            line = timeline.line(f"{name}, true", truth, INK, ".4f", width=0.6)
            traces.append(line | {"legendgroup": name, "showlegend": False})
    if result.has("states", f"true_{column}"):
        caption = f"The thin lines are the true values. {caption}"
    data, frame = timeline.framed(traces, axis(f"{noun} ({unit})"), key=True)
    return Figure(f"{noun.lower()}s-over-time", f"{noun}s over time", caption, data, frame, "wide")


def _objective(result: Result, timeline: Timeline) -> Figure:
    table = result.tables["snapshots"]
    shares = {"Readings against each other": table["objective"] / table["chi_square_limit"]}
    caption = "Bad data sets the readings against each other."
    if "forecast_limit" in table:
        shares["Readings against the forecast"] = table["forecast_misfit"] / table["forecast_limit"]
        caption += " A real change sets them against the forecast alone."
    traces = [
        timeline.line(name, values, colour, ".3g", dash=dash)
        for (name, values), colour, dash in zip(shares.items(), SERIES, DASHES[::2], strict=False)
    ]
    dashes = {"color": GUIDE, "dash": "dash", "width": 1.5}
    traces.append(scatter("Limit", timeline.x[[0, -1]], [1, 1], "lines", line=dashes))
    shown = (np.maximum(values, 0.01) for values in shares.values())
    y_axis = log_axis("Objective over its limit", np.ones(1), *shown)
    data, frame = timeline.framed(traces, y_axis, key=True)
    return Figure("objective-over-time", "Objective over time", caption, data, frame, "wide")


def _error(result: Result, timeline: Timeline, column: str, noun: str, unit: str) -> Figure:
    table, traces = result.tables["snapshots"], []
    filtered = f"alone_{column}" in table
    if filtered:
        traces.append(timeline.line("Snapshots", table[f"alone_{column}"], GUIDE, ".3g", width=1))
    name = "Kalman filter" if filtered else "Snapshots"
    traces.append(timeline.line(name, table[column], SERIES[0], ".3g"))
    data, frame = timeline.framed(traces, axis(f"Error ({unit})", rangemode="tozero"))
    caption = "Against the truth: the root mean square over the estimated buses."
    return Figure(f"{noun.lower()}-error", f"{noun} error", caption, data, frame)


def _profile(result: Result, timeline: Timeline) -> Figure:
    ids, values = result.tables["buses"]["bus"], _by_snapshot(result, "vm_pu")
    margin = _Z_95 * _by_snapshot(result, "vm_std_pu")
    stride = ceil(len(values) / max(min(_MAX_PROFILES, _MAX_PROFILE_POINTS // len(ids)), 2))
    shown = np.arange(0, len(values), stride)
    first = int(np.isfinite(values[shown]).sum(axis=1).argmax())
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    few = len(ids) <= _MAX_MARKED

    estimate = scatter("Estimate", ids, values[shown[first]], "lines+markers" if few else "lines")
    estimate |= {"line": {"color": SERIES[0], "width": 1.5}, "marker": {"size": 5}, "zorder": 1}
    estimate["error_y"] = {
        "array": margin[shown[first]],
        "visible": few,
        "thickness": 1,
        "width": 2,
    }
    estimate["hovertemplate"] = "%{y:.4f} pu"
    span = {"type": "bar", "name": "Range over the series", "x": ids, "base": lowest}
    span |= {"y": highest - lowest, "marker": {"color": BAND, "line": {"width": 0}}}
    traces, moving = [estimate, span | {"hoverinfo": "skip"}], {0: values}
    if few and result.has("states", "true_vm_pu"):
        moving[2] = _by_snapshot(result, "true_vm_pu")
        cross = {"symbol": "x-thin", "size": 5, "line": {"color": INK, "width": 1}}
        truth = scatter("True value", ids, moving[2][shown[first]], "markers", marker=cross)
        traces.append(truth | {"hovertemplate": "%{y:.4f} pu", "zorder": 2})

    def stop(number: int) -> dict[str, Any]:
        change: dict[str, Any] = {"y": [by_bus[number] for by_bus in moving.values()]}
        if few:
            change["error_y.array"] = [margin[number], None][: len(moving)]
        return {"label": timeline.labels[number], "method": "restyle", "args": [change, [*moving]]}

    low, high = np.nanmin(lowest), np.nanmax(highest)
    room = (high - low) / 20 + 0.002
    frame = {
        "xaxis": axis("Bus", type="category", showgrid=False, tickangle=0, nticks=15),
        "yaxis": axis("Voltage (pu)", range=[low - room, high + room]),
        "hovermode": "x unified",
        "sliders": [_SLIDER | {"active": first, "steps": [stop(n) for n in shown.tolist()]}],
    }
    caption = "Drag the slider through time." + " The whiskers are 95% margins." * few
    if stride > 1:
        caption += f" It stops at one snapshot in {stride:,}; the table has them all."
    return Figure("voltage-profile", "Voltage profile", caption, traces, frame, "tall")


_SLIDER: dict[str, Any] = {
    "currentvalue": {"prefix": "At ", "font": {"color": INK, "size": 13}},
    "pad": {"t": 36, "b": 8},
    "bgcolor": "var(--accent-soft)",
    "activebgcolor": "var(--accent)",
    "bordercolor": "var(--accent)",
    "tickcolor": GUIDE,
    "minorticklen": 0,
}
