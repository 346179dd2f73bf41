"""PMUs on the network diagram, and the error that each further one leaves."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.wording import named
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
    scatter,
)

_ROLES = {
    "existing": ("Existing PMU", SERIES[2], "hexagon"),
    "backup": ("Backup PMU", SERIES[1], "star-diamond"),
    "new": ("New PMU", SERIES[0], "diamond"),
}
_CHANNEL_SETS = {
    "currents": ("Voltage and currents", SERIES[0], "circle"),
    "voltage": ("Voltage phasor", SERIES[1], "square"),
    "angle": ("Angle only", SERIES[2], "diamond"),
    "magnitude": ("Magnitude only", SERIES[3], "triangle-up"),
}
_MAX_LABELLED = 20


class _Marks:
    """Traces to lay over a result's diagram."""

    def __init__(self, result: Result) -> None:
        self.network, self.layout = result.network, result.layout
        self.size = float(np.clip(170 / np.sqrt(len(self.network.buses)), 5, 19))
        self._ground = grey_diagram(self.network, self.layout)
        self._lines: list[Trace] = []
        self._buses: list[Trace] = []
        self._marked: set[str] = set()

    def lines(self, name: str, branches: list[Any], colour: str, faint: bool) -> None:
        """Faint lines are wide, so that they show beside others on the same branch."""
        which = np.isin(self.network.branches.id, branches)
        width = self.size / (2.5 if faint else 6)
        trace = branch_lines(self.network, self.layout, name, which, color=colour, width=width)
        trace |= {"showlegend": False, "legendgroup": name, "opacity": 0.3 if faint else 1}
        self._lines.append(trace)

    def buses(self, name: str, tips: dict[Any, str], **marker: Any) -> None:
        x, y = self.layout.points[[self.network.bus_position[bus] for bus in tips]].T
        self._marked.update(map(str, tips))
        texts = [f"Bus {bus}: {tip}" for bus, tip in tips.items()]
        trace = scatter(name, x, y, "markers", hovertext=texts, legendgroup=name)
        self._buses.append(trace | {"marker": marker})

    def rings(self, name: str, tips: dict[Any, str], colour: str) -> None:
        line = {"width": 2 if self.size > 8 else 1}
        symbol = "circle-x-open" if colour == ALERT else "circle-open"
        self.buses(name, tips, symbol=symbol, color=colour, size=1.2 * self.size, line=line)

    def figure(self, title: str, caption: str) -> Figure:
        ground = self._ground
        labels = [self._labels(trace) for trace in ground.data if "text" in trace]
        bare = [trace | {"mode": trace["mode"].removesuffix("+text")} for trace in ground.data]
        return overlaid(
            replace(ground, name="pmus", title=title, caption=caption, data=bare),
            lines=self._lines,
            marks=[*self._buses, *labels],
        )

    def _labels(self, buses: Trace) -> Trace:
        """Plotly sets a label off by its marker's size, so unseen markers clear the marks."""
        marked = np.isin(buses["text"], list(self._marked))
        sizes = np.where(marked, 1.3 * self.size, buses["marker"]["size"])
        font = buses["textfont"] | {"color": np.where(marked, INK, MUTED)}
        hidden = {"marker": {"size": sizes, "opacity": 0}, "showlegend": False}
        return buses | hidden | {"name": "Labels", "textfont": font}


def pmu_diagram(result: Result) -> Figure:
    marks, channels = _Marks(result), result.tables["channels"].rows()
    for role, (name, colour, symbol) in _ROLES.items():
        own = [channel for channel in channels if channel["pmu"] == role]
        seen: dict[Any, set[Any]] = defaultdict(set)
        for channel in own:
            seen[channel["bus"]] |= {channel["bus"], channel["to_bus"]} - {None}
        branches = [channel["branch"] for channel in own if channel["branch"] is not None]
        marks.lines(name, branches, colour, faint=role == "backup")
        tips = {
            bus: f"{name}, observes {named('bus', sorted(far), 12)}" for bus, far in seen.items()
        }
        outline = {"color": SURFACE, "width": 1 if marks.size > 8 else 0}
        marks.buses(name, tips, symbol=symbol, color=colour, size=marks.size, line=outline)
    if result.summary["goal"] == "observability":
        buses = result.tables["buses"]
        indirect = buses["bus"][buses["known_from"] == "other meters"].tolist()
        tip = "known from meters or zero injections"
        marks.rings("Known indirectly", dict.fromkeys(indirect, tip), SERIES[3])
    if weaknesses := result.tables.get("weaknesses"):
        for status, name, colour in (
            ("resolved", "Critical case resolved", SERIES[2]),
            ("unresolvable", "Beyond any PMU", ALERT),
        ):
            weak = weaknesses["bus"][weaknesses["status"] == status].tolist()
            marks.rings(
                name, dict.fromkeys(weak, f"a critical measurement or pair, {status}"), colour
            )
    caption = "A PMU covers its own bus, and the far bus of each coloured branch."
    return marks.figure("The PMUs and their coverage", caption)


def obstacle_diagram(result: Result) -> Figure:
    marks, buses = _Marks(result), result.tables["obstacles"]["bus"].tolist()
    marks.rings("Cannot be observed", dict.fromkeys(buses, "cannot be observed"), ALERT)
    return marks.figure("Where the request fails", "The ringed buses stand in its way.")


def error_curve(result: Result) -> Figure:
    curve, traces = result.tables["curve"], []
    for channel_set in dict.fromkeys(curve["channel_set"].tolist()):
        name, colour, symbol = _CHANNEL_SETS[channel_set]
        own = curve["channel_set"] == channel_set
        buses = curve["bus"][own].tolist()
        trace = scatter(
            name,
            curve["count"][own],
            curve["error_pct"][own],
            "lines+markers",
            line={"color": colour},
            marker={"symbol": symbol, "size": 7},
            hovertext=["" if bus is None else f"after bus {bus}" for bus in buses],
            hovertemplate="%{y:.3g}% %{hovertext}",
            cliponaxis=False,
        )
        if own.all() and len(buses) <= _MAX_LABELLED:
            trace |= {
                "mode": "lines+markers+text",
                "text": ["" if bus is None else f"Bus {bus}" for bus in buses],
                "textposition": "top right",
                "textfont": {"size": 11, "color": MUTED},
            }
        traces.append(trace)
    frame = {
        "xaxis": axis("PMUs added", dtick=int(curve["count"].max()) // 15 + 1),
        "yaxis": axis("Error (%)", rangemode="tozero"),
        "hovermode": "x unified",
    }
    measure = (
        "The expected error of a bus's voltage phasor, as a root mean square"
        if result.summary["criterion"] == "expected"
        else "The mean absolute percentage error of magnitudes and angles"
    )
    caption = f"{measure}, as the PMUs are added in order."
    return Figure("error-curve", "Error against count", caption, traces, frame, "wide")
