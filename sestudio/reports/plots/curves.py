"""Families of curves from a long table, in panels side by side."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.studies.report import Table
from sestudio.reports.plots.figure import GUIDE, SERIES, Trace, axis, label, log_scale, scatter

DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "x-thin-open", "square-open", "diamond-open", "triangle-up-open")
_GAP = 0.07


class Series(NamedTuple):
    name: str
    rows: Bools
    colour: str
    dash: str = "solid"
    symbol: str = "circle"

    def trace(self, x: Any, y: Any, mode: str = "lines+markers", **settings: Any) -> Trace:
        """One legend entry shows or hides the series in every panel."""
        style = {
            "line": {"color": self.colour, "dash": self.dash, "width": 1.75},
            "marker": {"color": self.colour, "symbol": self.symbol, "size": 6},
            "legendgroup": self.name,
            "hovertemplate": f"%{{x:.5g}}, %{{y:.4g}}<extra>{self.name}</extra>",
        }
        return scatter(self.name, x, y, mode, **style | settings)


def series_of(coloured: Any, dashed: Any = None) -> Iterator[Series]:
    """A series for each two values of these columns. With one value, the first gives way."""
    firsts = list(dict.fromkeys(coloured.tolist()))
    seconds = [None] if dashed is None else list(dict.fromkeys(dashed.tolist()))
    for one, first in enumerate(firsts):
        for other, second in enumerate(seconds):
            words = [first] if second is None else [first, second] if len(firsts) > 1 else [second]
            colour = other if len(firsts) == 1 else one
            # Series that differ in one thing differ in every way, so that colour is not needed.
            style = colour if len(seconds) == 1 else colour // len(SERIES) * len(seconds) + other
            yield Series(
                label(", ".join(map(str, words))),
                (coloured == first) & (True if second is None else dashed == second),
                SERIES[colour % len(SERIES)],
                DASHES[style % len(DASHES)],
                _SYMBOLS[colour % len(_SYMBOLS)],
            )


def curves(series: Sequence[Series], table: Table, x: str, y: str, **settings: Any) -> list[Trace]:
    return [one.trace(table[x][one.rows], table[y][one.rows], **settings) for one in series]


class Panel(NamedTuple):
    traces: list[Trace]
    x_axis: dict[str, Any]
    y_axis: dict[str, Any]
    title: str = ""


def side_by_side(
    panels: Sequence[Panel], limit: float | None = None
) -> tuple[list[Trace], dict[str, Any]]:
    """A figure's data and layout, with the power flow's `limit` marked in each panel."""
    data, listed = [], set()
    frame: dict[str, Any] = {"showlegend": True, "annotations": [], "shapes": []}
    frame["meta"] = {"panels": len(panels)}
    width = (1 - _GAP * (len(panels) - 1)) / len(panels)
    top = 0.92 if any(panel.title for panel in panels) else 1
    for position, panel in enumerate(panels):
        suffix, left = str(position + 1) if position else "", position * (width + _GAP)
        x, y = f"x{suffix}", f"y{suffix}"
        frame[f"xaxis{suffix}"] = panel.x_axis | {
            "domain": [left, min(left + width, 1)],
            "anchor": y,
        }
        frame[f"yaxis{suffix}"] = panel.y_axis | {"domain": [0, top], "anchor": x}
        for trace in panel.traces:
            data.append(
                {"showlegend": trace["name"] not in listed} | trace | {"xaxis": x, "yaxis": y}
            )
            listed.add(trace["name"])
        if panel.title:
            place = {"xref": f"{x} domain", "yref": f"{y} domain", "x": 0.5, "y": 1}
            text = {"text": f"<b>{panel.title}</b>", "showarrow": False, "yanchor": "bottom"}
            frame["annotations"].append(place | text)
        if limit is not None:
            frame["shapes"].append(_limit_line(limit, x, y))
    return data, frame


def _limit_line(at: float, x: str, y: str) -> dict[str, Any]:
    return {
        "type": "line",
        "xref": x,
        "x0": at,
        "x1": at,
        "yref": f"{y} domain",
        "y0": 0,
        "y1": 1,
        "line": {"color": GUIDE, "dash": "dot", "width": 1.5},
        "layer": "below",
        "name": "Power flow's limit",
        "showlegend": x == "x",
    }


def log_axis(title: str, *values: Floats) -> dict[str, Any]:
    return axis(title, **log_scale(np.concatenate([np.ravel(part) for part in values])))
