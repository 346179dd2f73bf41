"""The network diagram, plain or with a quantity on its buses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation import Network
from estimation.arrays import Bools, Complexes, Floats
from estimation.network.model import BusKind
from sestudio.reports.layout import SMALL, Layout
from sestudio.reports.plots.figure import (
    ALERT,
    GUIDE,
    MUTED,
    SERIES,
    SURFACE,
    Figure,
    Trace,
    label,
    scatter,
)

# Where a label may stand, best first, and the direction of that side in degrees.
_SIDES = {
    "top center": 90,
    "bottom center": 270,
    "middle right": 0,
    "middle left": 180,
    "top right": 45,
    "top left": 135,
    "bottom right": 315,
    "bottom left": 225,
}


@dataclass(frozen=True)
class Colouring:
    """A number for each bus, NaN where it is unknown."""

    title: str
    unit: str
    values: Floats
    style: str = ".4f"


def network_diagram(
    network: Network,
    layout: Layout,
    colouring: Colouring | None = None,
    overloaded: Bools | None = None,
) -> Figure:
    branches = network.branches
    closed = branches.from_closed & branches.to_closed
    width = 1.4 if len(network.buses) <= 500 else 0.7
    data = [
        branch_lines(network, layout, "Branch", closed, color=GUIDE, width=width)
        | {"showlegend": False},
        branch_lines(network, layout, "Open branch", ~closed, color=GUIDE, width=width, dash="dot"),
    ]
    if overloaded is not None:
        trace = branch_lines(network, layout, "Overloaded", overloaded, color=ALERT, width=3)
        data.append(trace | {"zorder": int(width < 1)})
    data += _buses(network, layout, colouring)
    frame: dict[str, Any] = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False} if layout.radial else {"visible": False, "scaleanchor": "x"},
        "dragmode": "pan",
        "margin": {"l": 8, "r": 8, "b": 8},
    }
    if colouring:
        bar = {"title": {"text": colouring.unit}, "thickness": 10, "len": 0.7, "outlinewidth": 0}
        frame["coloraxis"] = {"colorscale": "Viridis", "colorbar": bar}
    title = f"{colouring.title} across the network" if colouring else "Diagram"
    caption = "Squares are buses with generation."
    size = "wide" if layout.radial and np.ptp(layout.points[:, 1]) < 8 else "tall"
    return Figure("diagram", title, caption, [t for t in data if len(t["x"])], frame, size)


def branch_lines(network: Network, layout: Layout, name: str, which: Bools, **line: Any) -> Trace:
    branches = network.branches.take(which)
    start, end = layout.points[branches.from_bus], layout.points[branches.to_bus]
    path = [start, end, np.full_like(start, np.nan)]
    if layout.radial:
        feeds = start[:, :1] < end[:, :1]
        upstream, downstream = np.where(feeds, start, end), np.where(feeds, end, start)
        corner = np.column_stack([upstream[:, 0], downstream[:, 1]])
        closed = branches.from_closed & branches.to_closed
        path.insert(1, np.where(closed[:, None], corner, start))
    x, y = np.stack(path, axis=1).reshape(-1, 2).T
    return scatter(name, x, y, "lines", line=line, hoverinfo="skip")


def _label_sides(network: Network, layout: Layout) -> NDArray[np.str_]:
    """For each bus, the side that is farthest from its branches and from the buses close by."""
    if layout.radial:  # Its lines run level or upright, so this corner is always free.
        return np.full(len(network.buses), "top right")
    points: Complexes = np.inner(layout.points, [1, 1j])
    sides = np.exp(1j * np.radians(list(_SIDES.values())))

    def blocking(towards: Complexes) -> Floats:
        return np.exp(-((np.angle(towards[..., None] / sides) / 0.6) ** 2))

    apart = points - points[:, None]
    distance = np.where(apart == 0, np.inf, abs(apart))
    crowding = (blocking(apart) * (distance.min() / distance)[..., None] ** 4).sum(axis=1)
    ends = network.branches.from_bus, network.branches.to_bus
    for bus, neighbour in (ends, ends[::-1]):
        np.add.at(crowding, bus, blocking(points[neighbour] - points[bus]))
    return np.array(list(_SIDES))[(crowding + 0.05 * np.arange(len(sides))).argmin(axis=1)]


def _buses(network: Network, layout: Layout, colouring: Colouring | None) -> list[Trace]:
    buses = network.buses
    source = network.has_generator() | (buses.kind == BusKind.REFERENCE)
    size = float(np.clip(130 / np.sqrt(len(buses)), 3.5, 16))
    known = np.isfinite(colouring.values) if colouring else buses.in_service
    sides = _label_sides(network, layout) if 1 < len(buses) <= SMALL else None
    tips = np.array(_bus_labels(network), object)

    def markers(name: str, which: Bools, **marker: Any) -> Trace:
        x, y = layout.points[which].T
        trace = scatter(name, x, y, "markers", hovertext=tips[which], hoverinfo="text")
        trace["marker"] = {"size": size, **marker}
        if sides is not None:
            font = {"size": 12 if len(buses) <= 40 else 10, "color": MUTED}
            trace |= {"mode": "markers+text", "text": buses.id[which].astype(str)}
            trace |= {"textposition": sides[which], "textfont": font}
        return trace

    traces = []
    if colouring:
        tips += np.array(
            [_reading(colouring, value) for value in colouring.values.tolist()], object
        )
    for which, symbol, colour in ((~source, "circle", SERIES[0]), (source, "square", SERIES[1])):
        fill: dict[str, Any] = {"color": colour}
        if colouring:
            fill = {"color": colouring.values[known & which], "coloraxis": "coloraxis"}
        outline = {"color": MUTED if colouring else SURFACE, "width": 1 if size > 6 else 0}
        trace = markers("Bus", known & which, symbol=symbol, line=outline, **fill)
        traces.append(trace | {"showlegend": False})
    absent = "Unknown" if colouring else "Out of service"
    return [*traces, markers(absent, ~known, symbol="circle-open", color=MUTED)]


def _reading(colouring: Colouring, value: float) -> str:
    return f"<br>{value:{colouring.style}} {colouring.unit}" if np.isfinite(value) else ""


def _bus_labels(network: Network) -> list[str]:
    pairs = zip(network.buses.id.tolist(), network.buses.name.tolist(), strict=True)
    return [f"Bus {bus}, {label(name)}" if name else f"Bus {bus}" for bus, name in pairs]
