"""The network diagram: plain, with a quantity on its buses or branches, or in several layers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from estimation import Network
from estimation.arrays import Bools, Floats, Ints
from estimation.network.model import BusKind
from sestudio.presentation.tables import show
from sestudio.reports.layout import SMALL, Layout
from sestudio.reports.layout.labels import label_sides
from sestudio.reports.plots.figure import (
    ALERT,
    GUIDE,
    MUTED,
    SCALE,
    SERIES,
    SURFACE,
    Figure,
    Trace,
    label,
    scatter,
)

OUTLINE = {"color": SURFACE, "width": 1}
# Beyond this many, marks are drawn smaller.
MANY_MARKS = 100

_CROWDED = 500  # buses
_COLOUR_BAR = {
    "orientation": "h",
    "x": 0,
    "xanchor": "left",
    "y": 0,
    "yanchor": "top",
    "lenmode": "pixels",
    "len": 310,
    "thickness": 8,
    "outlinewidth": 0,
    "nticks": 5,
    "tickangle": 0,
}


@dataclass(frozen=True)
class Colouring:
    """A number for each bus or each branch, NaN where it is unknown.

    The colours run over `span`, or else from the lowest number to the highest.
    """

    title: str
    unit: str
    values: Floats
    style: str = ".4f"
    span: tuple[float, float] | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return {"title": self.title, "unit": self.unit, "values": self.values, "style": self.style}

    def text(self, value: float) -> str:
        return self.with_unit(show(float(value), self.style))

    def with_unit(self, number: str) -> str:
        return f"{number}%" if self.unit == "%" else f"{number} {self.unit}".strip()


def network_diagram(network: Network, layout: Layout, colouring: Colouring | None = None) -> Figure:
    branches = network.branches
    closed = branches.from_closed & branches.to_closed
    line = {"color": GUIDE, "width": line_width(network)}
    data = [
        branch_lines(network, layout, "Branch", closed, **line) | {"showlegend": False},
        branch_lines(network, layout, "Open branch", ~closed, **line, dash="dot"),
        *_buses(network, layout, colouring),
    ]
    frame: dict[str, Any] = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False} if layout.radial else {"visible": False, "scaleanchor": "x"},
        "dragmode": "pan",
        "hovermode": False,  # diagram.js does it, since Plotly cannot point at a line.
        "showlegend": True,  # Plotly would hide a legend that has one entry.
        # With room for the legend and the colour bar in every layer, so that a switch moves no bus.
        "margin": {"l": 8, "r": 8, "b": 68, "t": 40},
    }
    caption = f"Squares are buses with generation. {layout.note}".strip()
    size = "wide" if layout.radial and np.ptp(layout.points[:, 1]) < 8 else "tall"
    data = [trace for trace in data if len(trace["x"])]
    diagram = Figure("diagram", "Diagram", caption, data, frame, size, _graph(network, layout))
    if not colouring:
        return diagram
    return replace(
        diagram,
        title=f"{colouring.title} across the network",
        caption=f"{_extremes(colouring, 'at bus', network.buses.id)} {caption}".strip(),
        layout=frame | {"coloraxis": _colour_axis(colouring)},
        readings={"buses": colouring.reading},
    )


def grey_diagram(network: Network, layout: Layout) -> Figure:
    """The diagram without colour, as a ground for marks."""
    diagram = network_diagram(network, layout)
    for trace in diagram.data:
        if trace["name"] == "Bus":
            trace["marker"] |= {"color": GUIDE, "size": 0.7 * trace["marker"]["size"]}
    return diagram


def branch_diagram(
    network: Network, layout: Layout, colouring: Colouring, edges: Sequence[float], alert: str = ""
) -> Figure:
    """Branches grow bolder by the classes that three `edges` part. `alert` names the top class."""
    values, lines = colouring.values, []
    colours = [SCALE[1], SCALE[2], SCALE[3], ALERT if alert else SCALE[4]]
    numbers = [show(float(edge), ",.3g") for edge in edges]
    names = [f"Up to {numbers[0]}", *map(" to ".join, pairwise(numbers)), f"Over {numbers[-1]}"]
    classes = np.where(np.isfinite(values), np.searchsorted(edges, values), -1)
    for number, (name, colour) in enumerate(zip(names, colours, strict=True)):
        name = alert if alert and name == names[-1] else colouring.with_unit(name)
        width = line_width(network) * (1.2, 2, 3, 4.5)[number]
        which = classes == number
        lines.append(branch_lines(network, layout, name, which, color=colour, width=width))
    return overlaid(
        grey_diagram(network, layout),
        lines=lines,
        marks=[_flags(lines[-1], layout)] if alert else [],
        title=f"{colouring.title} across the network",
        caption=_extremes(colouring, "on branch", network.branches.id),
        readings={"branches": colouring.reading},
    )


def _flags(lines: Trace, layout: Layout) -> Trace:
    """A mark halfway along each line, which may itself be too short to see."""
    points = 4 if layout.radial else 3  # The last of each is the gap.
    x, y = (lines[side].reshape(-1, points)[:, -3:-1].mean(axis=1) for side in "xy")
    size = 12 if len(x) <= MANY_MARKS else 6
    marker = {"symbol": "triangle-up", "color": ALERT, "size": size, "line": OUTLINE}
    return scatter(lines["name"], x, y, "markers", marker=marker, showlegend=False)


def round_edges(values: Floats) -> list[float]:
    """Three of the numbers 1, 2, 5, 10, 20, ... that lie just below the largest value."""
    top = np.nanmax(values) or 1.0
    steps = np.outer(10 ** (np.floor(np.log10(top)) + np.arange(-2, 1)), [1, 2, 5]).ravel()
    return steps[steps < 0.7 * top][-3:].tolist()


def overlaid(
    diagram: Figure,
    *,
    under: Sequence[Trace] = (),
    lines: Sequence[Trace] = (),
    marks: Sequence[Trace] = (),
    **changes: Any,
) -> Figure:
    """With traces `under` the branches, `lines` over them, and `marks` over the buses."""
    branches = [trace for trace in diagram.data if trace["mode"] == "lines"]
    buses = [trace for trace in diagram.data if trace["mode"] != "lines"]
    # In a crowd, the buses would hide the lines.
    middle = (*buses, *lines) if sum(len(t["x"]) for t in buses) > _CROWDED else (*lines, *buses)
    data = [trace for trace in (*under, *branches, *middle, *marks) if len(trace["x"])]
    return replace(diagram, data=data, **changes)


def layered(layers: Mapping[str, Figure | None]) -> Iterator[Figure]:
    """One diagram with a switch between those of the layers that exist, or none if none does."""
    named = [replace(figure, layer=name) for name, figure in layers.items() if figure]
    if named:
        yield replace(named[0], name="diagram", other_layers=tuple(named[1:]))


def line_width(network: Network) -> float:
    return 1.4 if len(network.buses) <= _CROWDED else 0.7


def bus_size(network: Network) -> float:
    return float(np.clip(130 / np.sqrt(len(network.buses)), 3.5, 16))


def bus_positions(network: Network, ids: Ints) -> Ints:
    return _positions(network.buses.id, ids)


def branch_positions(network: Network, ids: Ints) -> Ints:
    return _positions(network.branches.id, ids)


def _positions(among: Ints, ids: Ints) -> Ints:
    order = np.argsort(among)
    return order[np.searchsorted(among, ids, sorter=order)]


def largest_at(count: int, positions: Ints, values: Floats) -> Floats:
    """The largest of the values at each of `count` positions, NaN where there is none."""
    largest = np.full(count, np.nan)
    np.fmax.at(largest, positions, values)
    return largest


def branch_lines(network: Network, layout: Layout, name: str, which: Bools, **line: Any) -> Trace:
    branches = network.branches
    start, end = layout.points[branches.from_bus[which]], layout.points[branches.to_bus[which]]
    path = [start, end, np.full_like(start, np.nan)]
    if layout.radial:
        feeds = start[:, :1] < end[:, :1]
        upstream, downstream = np.where(feeds, start, end), np.where(feeds, end, start)
        corner = np.column_stack([upstream[:, 0], downstream[:, 1]])
        closed = (branches.from_closed & branches.to_closed)[which]
        path.insert(1, np.where(closed[:, None], corner, start))
    x, y = np.stack(path, axis=1).reshape(-1, 2).T
    return scatter(name, x, y, "lines", line=line)


def _graph(network: Network, layout: Layout) -> dict[str, Any]:
    """What diagram.js needs to tell which bus or branch lies at a point."""
    buses, branches = network.buses, network.branches
    return {
        "buses": buses.id,
        "names": [label(name) for name in buses.name.tolist()] if (buses.name != "").any() else [],
        "x": layout.points[:, 0],
        "y": layout.points[:, 1],
        "branches": branches.id,
        "from": branches.from_bus,
        "to": branches.to_bus,
        "open": np.flatnonzero(~(branches.from_closed & branches.to_closed)),
        "radial": layout.radial,
    }


def _buses(network: Network, layout: Layout, colouring: Colouring | None) -> list[Trace]:
    buses, size = network.buses, bus_size(network)
    source = network.has_generator() | (buses.kind == BusKind.REFERENCE)
    known = np.isfinite(colouring.values) if colouring else buses.in_service
    sides = label_sides(network, layout) if 1 < len(buses) <= SMALL else None

    def markers(name: str, which: Bools, **marker: Any) -> Trace:
        x, y = layout.points[which].T
        trace = scatter(name, x, y, "markers", marker={"size": size, **marker})
        if sides is not None:
            font = {"size": 12 if len(buses) <= 40 else 10, "color": MUTED}
            trace |= {"mode": "markers+text", "text": buses.id[which].astype(str)}
            trace |= {"textposition": sides[which], "textfont": font}
        return trace

    traces = []
    for which, symbol, colour in ((~source, "circle", SERIES[0]), (source, "square", SERIES[1])):
        fill: dict[str, Any] = {"color": colour}
        if colouring:
            fill = {"color": colouring.values[known & which], "coloraxis": "coloraxis"}
        outline = {"color": MUTED if colouring else SURFACE, "width": 1 if size > 6 else 0}
        trace = markers("Bus", known & which, symbol=symbol, line=outline, **fill)
        traces.append(trace | {"showlegend": False})
    absent = "Unknown" if colouring else "Out of service"
    return [*traces, markers(absent, ~known, symbol="circle-open", color=MUTED)]


def _colour_axis(colouring: Colouring) -> dict[str, Any]:
    title = f"{colouring.title} ({colouring.unit})" if colouring.unit else colouring.title
    bar = _COLOUR_BAR | {"title": {"text": title, "side": "top", "font": {"size": 11}}}
    stops = [[number / (len(SCALE) - 1), colour] for number, colour in enumerate(SCALE)]
    low, high = colouring.span or (
        np.fmin.reduce(colouring.values),
        np.fmax.reduce(colouring.values),
    )
    return {
        "colorscale": stops,
        "colorbar": bar | {"exponentformat": "e"},
        "cmin": low,
        "cmax": high,
    }


def _extremes(colouring: Colouring, place: str, ids: Ints) -> str:
    values = colouring.values
    if not np.isfinite(values).any():
        return ""
    low, high = (colouring.text(pick(values)) for pick in (np.nanmin, np.nanmax))
    if low == high:
        return ""
    lowest, highest = ids[np.nanargmin(values)], ids[np.nanargmax(values)]
    return f"From {low} {place} {lowest} to {high} {place} {highest}."
