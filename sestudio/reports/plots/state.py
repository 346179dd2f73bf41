"""Figures of the voltages in a result's `buses` table."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.studies.report import Table
from estimation.studies.tables.state import ABOVE_LIMIT, BELOW_LIMIT
from sestudio.reports.plots.diagram import layered
from sestudio.reports.plots.figure import (
    ALERT,
    BAND,
    GUIDE,
    INK,
    MAX_IN_FILE_ORDER,
    SERIES,
    Figure,
    Result,
    Trace,
    axis,
    scatter,
)
from sestudio.reports.plots.state_layers import state_layers

_Z_95 = 1.96


class _Quantity(NamedTuple):
    name: str
    title: str
    column: str
    spread: str
    axis: str
    unit: str
    style: str
    size: str


_MAGNITUDE = _Quantity(
    "voltage-profile", "Voltage profile", "vm_pu", "vm_std_pu", "Voltage (pu)", "pu", ".4f", "wide"
)
_ANGLE = _Quantity(
    "angles", "Voltage angles", "va_deg", "va_std_deg", "Angle (deg)", "deg", ".3f", "half"
)


def state_figures(result: Result) -> Iterator[Figure]:
    """The diagram, the voltage profile and the angles, as far as the result has them."""
    yield from layered(state_layers(result))
    yield from profiles(result)


def profiles(result: Result) -> Iterator[Figure]:
    for quantity in (_MAGNITUDE, _ANGLE):
        if result.has("buses", quantity.column):
            yield _profile(result, quantity)


def _profile(result: Result, quantity: _Quantity) -> Figure:
    buses = result.tables["buses"]
    few = len(buses) <= MAX_IN_FILE_ORDER
    if not few:
        buses = buses.take(np.argsort(buses[quantity.column], kind="stable"))
    ids = buses["bus"] if few else np.arange(1, len(buses) + 1)
    values = buses[quantity.column]
    tip = f"%{{y:{quantity.style}}} {quantity.unit}"
    caption = "Each bus, in the file's order" if few else "All buses, from lowest to highest"
    # It comes first, because the first trace sets the order of the buses.
    main = scatter("Solution", ids, values, "lines+markers" if few else "lines", hovertemplate=tip)
    main |= {"line": {"color": SERIES[0], "width": 1.5}, "marker": {"size": 5}, "zorder": 1}
    traces = [main]
    if result.has("buses", quantity.spread):
        margin = _Z_95 * buses[quantity.spread]
        main |= {"name": "Estimate", "customdata": margin}
        main["hovertemplate"] = f"%{{y:{quantity.style}}} ± %{{customdata:.2g}} {quantity.unit}"
        traces.append(_band(ids, values, margin))
        caption += ", with the 95% confidence band"
    if not few:
        main["hovertext"] = buses["bus"]
        main["hovertemplate"] += " at bus %{hovertext}"
    if result.has("buses", f"true_{quantity.column}"):
        marker = {"symbol": "x-thin", "size": 5, "line": {"color": INK, "width": 1}}
        truth = scatter("True value", ids, buses[f"true_{quantity.column}"], "markers")
        traces.append(
            truth | {"marker": marker, "hovertemplate": tip, "visible": few or "legendonly"}
        )
    if quantity is _MAGNITUDE and "vm_min_pu" in buses and "vm_max_pu" in buses:
        traces += _limits(ids, buses)
    x_axis = _bus_axis(len(buses)) if few else _rank_axis(len(buses))
    frame: dict[str, Any] = {
        "xaxis": x_axis,
        "yaxis": axis(quantity.axis),
        "hovermode": "x unified",
    }
    if quantity is _MAGNITUDE and result.has("buses", quantity.spread):
        # Good meters make the band thinner than the line, so it gets a scale of its own too.
        strip = scatter("95% margin", ids, margin, "lines", yaxis="y2", showlegend=False)
        strip |= {"fill": "tozeroy", "fillcolor": BAND, "hoverinfo": "skip"}
        traces.append(strip | {"line": {"color": SERIES[0], "width": 0.5, "shape": "hvh"}})
        frame["yaxis2"] = axis(f"± {quantity.unit}", domain=[0, 0.16], rangemode="tozero", nticks=3)
        frame["yaxis"]["domain"], x_axis["anchor"] = [0.23, 1], "y2"
        caption += " and, below, the band's half-width"
    return Figure(quantity.name, quantity.title, f"{caption}.", traces, frame, quantity.size)


def _bus_axis(count: int) -> dict[str, Any]:
    room = max(0.5, count / 100)
    settings = axis("Bus", type="category", range=[-room, count - 1 + room], showgrid=False)
    return settings | {"tickangle": 0, "nticks": 10 if count > 15 else 0}


def _rank_axis(count: int) -> dict[str, Any]:
    span = [-count / 100, 1.01 * count]
    return axis("Buses, from lowest to highest", range=span, showgrid=False, tickformat=",d")


def _band(ids: Ints, values: Floats, margin: Floats) -> Trace:
    """One closed shape for each run of known buses, so that none spans the unknown ones."""
    known = np.flatnonzero(np.isfinite(values + margin))
    x, y, gap = [], [], np.array([np.nan])
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x += [ids[run], ids[run[::-1]], gap]
        y += [values[run] + margin[run], (values[run] - margin[run])[::-1], gap]
    style = {"fill": "toself", "fillcolor": BAND, "line": {"width": 0}, "hoverinfo": "skip"}
    across: Any = np.concatenate(x)
    if len(ids) <= MAX_IN_FILE_ORDER:  # These are ids, of which no digit may be rounded away.
        across = [None if np.isnan(at) else int(at) for at in across]
    return scatter("95% confidence", across, np.concatenate(y), "lines", **style)


def _limits(ids: Ints, buses: Table) -> list[Trace]:
    values = buses["vm_pu"]
    lowest, highest = np.nanmin(values), np.nanmax(values)
    traces = []
    for name, limit in (("Lower limit", buses["vm_min_pu"]), ("Upper limit", buses["vm_max_pu"])):
        # A far-off limit would flatten the profile, and one that keeps changing would hide it.
        near = abs(limit - np.clip(limit, lowest, highest)) <= max(0.02, (highest - lowest) / 2)
        erratic = np.count_nonzero(np.diff(limit)) > 20
        if near.any() and not erratic:
            line = {"color": GUIDE, "width": 1, "dash": "dash", "shape": "hvh"}
            trace = scatter(name, ids, np.where(near, limit, np.nan), "lines", line=line)
            traces.append(trace | {"hovertemplate": "%{y:.4g} pu"})
    if (beyond := ABOVE_LIMIT.rows(buses) | BELOW_LIMIT.rows(buses)).any():
        marker = {"color": ALERT, "symbol": "diamond", "size": 9 if beyond.sum() <= 100 else 4}
        trace = scatter("Beyond a limit", ids[beyond], values[beyond], "markers", marker=marker)
        traces.append(trace | {"hoverinfo": "skip", "zorder": 2})
    return traces
