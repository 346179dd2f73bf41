"""Figures of a multi-area estimate: its areas, their borders, and the tie lines between them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from estimation.arrays import TEXT, Texts
from sestudio.reports.plots.diagram import branch_lines, grey_diagram, overlaid
from sestudio.reports.plots.figure import (
    ALERT,
    INK,
    MUTED,
    SERIES,
    SURFACE,
    Figure,
    Result,
    Trace,
    axis,
    label,
    scatter,
)
from sestudio.reports.plots.islands import halo

# The colours that cannot be taken for an alert.
_COLOURS = (SERIES[0], SERIES[1], SERIES[2], SERIES[3], SERIES[6], SERIES[4], MUTED)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
_MAX_KEYS, _MAX_BARS, _MAX_TICKS = 12, 16, 24
# With one border bus, turning the references leaves the angles only rounding to differ by.
_NO_GAP = 1e-12


def _colours(result: Result) -> dict[str, str]:
    return dict(zip(dict.fromkeys(result.tables["areas"]["area"].tolist()), cycle(_COLOURS)))


def area_figures(result: Result) -> Iterator[Figure]:
    colours = _colours(result)
    pair = [_effort(result, colours)]
    if result.has("tie_lines", "p_mw"):
        pair.append(_tie_lines(result))
    yield from pair if len(pair) == 2 else [replace(pair[0], size="wide")]
    for name, title, unit in (("vm", "Voltage", "pu"), ("va", "Angle", "deg")):
        if float(result.summary.get(f"border_{name}_before_{unit}") or 0) > _NO_GAP:
            yield _borders(result, colours, name, title, unit)


def area_diagram(result: Result) -> Figure:
    network, layout, colours = result.network, result.layout, _colours(result)
    area, branches = result.tables["buses"]["area"], network.branches
    diagram = grey_diagram(network, layout)
    closed = branches.from_closed & branches.to_closed
    ties = closed & (area[branches.from_bus] != area[branches.to_bus])
    halos = []
    for name, colour in colours.items():
        inner = closed & ~ties & (area == name)[branches.from_bus]
        band, key = halo(network, layout, label(name), inner, colour)
        halos += [band, key] if len(colours) <= _MAX_KEYS else [band]
    width = 2.5 if len(area) <= 500 else 1.2
    marks = [branch_lines(network, layout, "Tie line", ties, color=INK, width=width)]
    if (breakers := result.tables.get("breakers")) is not None:
        switches = closed & branches.is_link
        marks.append(
            branch_lines(network, layout, "Closed breaker", switches, color=MUTED, width=2 * width)
        )
        wrong = np.isin(branches.id, breakers["branch"][breakers["finding"] != ""])
        marks.append(branch_lines(network, layout, "Wrong status", wrong, color=ALERT, width=6))
    names = [_name_tag(result, name) for name in colours if name in area]
    return overlaid(
        diagram,
        under=halos,
        lines=marks,
        title="Areas",
        caption="Each shaded area is estimated with its tie lines and the buses that they reach.",
        layout=diagram.layout | {"annotations": names if len(names) <= _MAX_KEYS else []},
    )


def _name_tag(result: Result, area: str) -> dict[str, object]:
    """Beside an area's most central bus, so that colour alone need not name it."""
    points = result.layout.points[result.tables["buses"]["area"] == area]
    x, y = points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
    style = {"font": {"color": INK, "size": 12}, "bgcolor": SURFACE, "bordercolor": MUTED}
    return {"x": x, "y": y, "text": label(area), "showarrow": False, "yshift": 32, **style}


def _effort(result: Result, colours: dict[str, str]) -> Figure:
    table = result.tables["areas"]
    shown = np.sort(np.argsort(-table["time_ms"], kind="stable")[:_MAX_BARS])
    names = [label(name) for name in table["subsystem"][shown]]
    states = [
        f"{count}" if status == "converged" else f"{count}, {status}"
        for count, status in zip(table["iterations"][shown], table["status"][shown], strict=True)
    ]
    bars: Trace = {
        "type": "bar",
        "orientation": "h",
        "y": names,
        "marker": {"color": [colours[area] for area in table["area"][shown]]},
        "showlegend": False,
    }
    traces = [
        bars
        | {"x": table["iterations"][shown], "text": states, "textposition": "inside"}
        | {"insidetextfont": {"color": SURFACE}}
        | {"hovertemplate": "%{y}: %{text}<extra></extra>"},
        bars
        | {"x": table["time_ms"][shown], "xaxis": "x2"}
        | {"hovertemplate": "%{y}: %{x:.3g} ms<extra></extra>"},
    ]
    frame = {
        "xaxis": axis("Iterations", domain=[0, 0.47], showticklabels=False, showgrid=False),
        "xaxis2": axis("Time (ms)", domain=[0.53, 1], anchor="y"),
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "ticksuffix": "  ",
            "showgrid": False,
        },
        "bargap": 0.45,
    }
    which = "each subsystem" if len(shown) == len(table) else f"the {len(shown)} slowest subsystems"
    return Figure("local-stages", "Local estimates", f"The work of {which}.", traces, frame)


def _tie_lines(result: Result) -> Figure:
    table = result.tables["tie_lines"]
    names = table["from_bus"].astype(TEXT) + "-" + table["to_bus"].astype(TEXT)
    position, few = np.arange(len(table)), len(table) <= _MAX_TICKS
    tip = {"hovertext": names, "hovertemplate": "%{hovertext}: %{y:,.3f} MW"}
    traces = [
        {"type": "bar", "name": "Coordinated", "x": position, "y": table["p_mw"], **tip}
        | {"marker": {"color": SERIES[0], "opacity": 0.45}}
    ]
    for end, symbol in (("from", "triangle-right"), ("to", "triangle-left-open")):
        marker = {"symbol": symbol, "color": INK, "size": 9 if few else 4}
        flows = table[f"p_by_{end}_area_mw"]
        traces.append(
            scatter(f"By the {end} area", position, flows, "markers", marker=marker, **tip)
        )
    frame = {"xaxis": _named_axis("Tie line", names), "yaxis": axis("P (MW)"), "bargap": 0.45}
    caption = "At the from end, as each side estimated it alone, and once coordinated."
    return Figure("tie-lines", "Tie-line flows", caption, traces, frame)


def _borders(result: Result, colours: dict[str, str], name: str, title: str, unit: str) -> Figure:
    table, areas = result.tables["borders"], result.tables["areas"]
    buses, position = np.unique(table["bus"], return_inverse=True)
    gap = table[f"local_{name}_{unit}"] - table[f"{name}_{unit}"]
    tips = np.array(
        [f"Bus {b}, {label(s)}" for b, s in zip(table["bus"], table["subsystem"], strict=True)]
    )
    ends = [-0.5, len(buses) - 0.5]
    line = {"color": INK, "width": 1.5}
    traces = [scatter("After", ends, [0, 0], "lines", line=line, hoverinfo="skip")]
    for (area, colour), symbol in zip(colours.items(), cycle(_SYMBOLS)):
        own = np.isin(table["subsystem"], areas["subsystem"][areas["area"] == area])
        marker = {"color": colour, "symbol": symbol, "size": 9 if len(buses) <= _MAX_TICKS else 4}
        trace = scatter(label(area), position[own], gap[own], "markers", marker=marker)
        trace |= {"hovertext": tips[own], "showlegend": len(colours) <= 5}
        traces.append(
            trace | {"hovertemplate": f"%{{hovertext}}: %{{y:.2g}} {unit}<extra></extra>"}
        )
    frame = {
        "xaxis": _named_axis("Border bus", buses.astype(TEXT)),
        "yaxis": axis(f"Local less coordinated ({unit})", exponentformat="power"),
    }
    caption = "Dots are the local copies of a bus. Coordination puts them on the line."
    return Figure(f"border-{name}", f"{title} disagreement at the borders", caption, traces, frame)


def _named_axis(title: str, names: Texts) -> dict[str, object]:
    settings = axis(title, showgrid=False, zeroline=False, range=[-0.5, len(names) - 0.5])
    if len(names) > _MAX_TICKS:
        return settings | {"showticklabels": False}
    return settings | {"tickvals": np.arange(len(names)), "ticktext": names}
