"""The time axis of a tracking study, and its events marked along it."""

from typing import Any

import numpy as np

from estimation.arrays import Floats
from estimation.studies.report import Table
from estimation.tracking import track as kinds
from sestudio.reports.plots.figure import ALERT, GUIDE, INK, SERIES, Trace, axis, label, scatter

_UNITS = (("days", 86400), ("h", 3600), ("min", 60), ("s", 1))
_MAX_RULES = 30
_MARKS = {
    kinds.SUDDEN_CHANGE: ("diamond", INK),
    kinds.BAD_DATA: ("x", ALERT),
    kinds.SUSPECT: ("triangle-up", SERIES[1]),
    kinds.UNCONFIRMED: ("circle-open", SERIES[3]),
    kinds.DROPOUT: ("triangle-down-open", GUIDE),
    kinds.RESTART: ("square-open", INK),
}


class Timeline:
    """`x` is each snapshot's place on the axis, and `labels` its time as the file spells it."""

    def __init__(self, snapshots: Table, events: Table) -> None:
        self._events = events
        self.labels = [label(time) for time in snapshots["time"].tolist()]
        self.x: Floats = snapshots["elapsed"]
        self._title = f"Time since {self.labels[0]}"
        if snapshots.column("elapsed").unit:
            unit, size = next((u for u in _UNITS if self.x[-1] > 3 * u[1]), _UNITS[-1])
            self.x, self._title = self.x / size, f"{self._title} ({unit})"

    def line(self, name: str, y: Floats, colour: str, style: str, **line: Any) -> Trace:
        """Unknown values leave gaps, so a known one between two of them gets a marker."""
        known = np.pad(np.isfinite(y), 1)
        lone = known[1:-1] & ~known[:-2] & ~known[2:]
        trace = scatter(name, self.x, y, "lines", line={"color": colour, "width": 1.5, **line})
        if lone.any():
            marker = {"color": colour, "size": 4 * lone, "line": {"width": 0}}
            trace |= {"mode": "lines+markers", "marker": marker}
        tip = f"%{{y:{style}}} at %{{text}}<extra>{name}</extra>"
        return trace | {"text": self.labels, "hovertemplate": tip}

    def framed(
        self, traces: list[Trace], y_axis: dict[str, Any], *, key: bool = False
    ) -> tuple[list[Trace], dict[str, Any]]:
        """A figure's data and layout, with the events in a strip above. `key` names their marks."""
        room = self.x[-1] / 100
        x_axis = axis(self._title, range=[-room, self.x[-1] + room])
        frame: dict[str, Any] = {"xaxis": x_axis, "yaxis": y_axis, "showlegend": True}
        if not len(self._events):
            return traces, frame
        frame["yaxis"] = y_axis | {"domain": [0, 0.92]}
        frame["yaxis2"] = {"domain": [0.93, 1], "visible": False, "fixedrange": True}
        changes = self._events["snapshot"][self._events["event"] == kinds.SUDDEN_CHANGE]
        rule = {"type": "line", "yref": "y domain", "y0": 0, "y1": 1, "layer": "below"}
        rule["line"] = {"color": GUIDE, "dash": "dot", "width": 1}
        frame["shapes"] = [rule | {"x0": x, "x1": x} for x in self.x[changes[:_MAX_RULES] - 1]]
        present = [kind for kind in reversed(_MARKS) if kind in self._events["event"]]
        return [*traces, *(self._marks(kind) | {"showlegend": key} for kind in present)], frame

    def _marks(self, kind: str) -> Trace:
        rows = self._events["event"] == kind
        at, (symbol, colour) = self._events["snapshot"][rows] - 1, _MARKS[kind]
        meters = self._events["meters"][rows].tolist()
        return scatter(
            kind.capitalize(),
            self.x[at],
            np.zeros(len(at)),
            "markers",
            yaxis="y2",
            marker={"symbol": symbol, "color": colour, "size": 8},
            text=[f"{self.labels[n]}<br>{label(m)}" for n, m in zip(at, meters, strict=True)],
            hovertemplate=f"{kind.capitalize()} at %{{text}}<extra></extra>",
        )
