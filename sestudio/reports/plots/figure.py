"""A figure as Plotly's JSON. Colours are CSS tokens, which the browser resolves for its theme."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from estimation import Network
from estimation.arrays import Floats
from estimation.studies.report import Scalar, Table
from sestudio.reports.layout import Layout, lay_out
from sestudio.reports.plots.description import describe_chart, describe_diagram
from sestudio.reports.plots.encoding import encoded

Trace = dict[str, Any]

SERIES = [f"var(--series-{number})" for number in range(1, 8)]
SCALE = [f"var(--scale-{number})" for number in range(1, 6)]
BAND = "var(--plot-band)"
GUIDE = "var(--plot-guide)"
ALERT = "var(--plot-alert)"
INK = "var(--text)"
MUTED = "var(--muted)"
SURFACE = "var(--surface)"
# Beyond this many points a line would be a blur, so they are sorted.
MAX_IN_FILE_ORDER = 400


@dataclass(frozen=True)
class Result:
    """What a kind's figures are drawn from. A study with no answer may lack any of its tables."""

    network: Network
    summary: dict[str, Scalar]
    tables: dict[str, Table]
    place: Callable[[Network], Layout] = lay_out

    @cached_property
    def layout(self) -> Layout:
        return self.place(self.network)

    def has(self, table: str, column: str) -> bool:
        """Whether the column exists and holds any number."""
        found = self.tables.get(table)
        return found is not None and column in found and bool(np.isfinite(found[column]).any())


@dataclass(frozen=True)
class Figure:
    """`size` is "half" or "wide" (of the page), or "tall", which is wide too.

    A diagram also has its `network`, and the `readings` that pointing at its "buses" or "branches"
    shows. If it is one `layer` of several, the reader can switch to its `other_layers`.
    """

    name: str
    title: str
    caption: str
    data: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)
    size: str = "half"
    network: dict[str, Any] | None = None
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)
    layer: str = ""
    other_layers: tuple["Figure", ...] = ()

    @property
    def spec(self) -> dict[str, Any]:
        """What figures.js draws."""
        others = [layer.view() for layer in self.other_layers]
        return encoded(self.view() | {"network": self.network, "otherLayers": others})

    def view(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "caption": self.caption,
            "description": describe_diagram(self.network, self.data)
            if self.network
            else describe_chart(self.data, self.layout),
            "data": self.data,
            "layout": self.layout,
            "layer": self.layer,
            "readings": self.readings,
        }


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def log_scale(values: Floats) -> dict[str, Any]:
    """Axis settings that span whole powers of ten, so that a slight change looks slight."""
    powers = np.log10(values[np.isfinite(values) & (values > 0)])
    low, high = (np.floor(powers.min()), np.floor(powers.max()) + 1) if len(powers) else (0, 1)
    margin = (high - low) / 25
    return {
        "type": "log",
        "range": [low - margin, high + margin],
        "dtick": "D2" if high - low < 2 else (high - low) // 7 + 1,  # D2 adds the 2 and the 5.
        "minorloglabels": "complete",
        "exponentformat": "none" if low >= -3 and high <= 4 else "power",
        "minexponent": 0,
    }


def scatter(name: str, x: Any, y: Any, mode: str, **settings: Any) -> Trace:
    return {"type": "scatter", "name": name, "x": x, "y": y, "mode": mode, **settings}


def label(text: object) -> str:
    """A user's text, made safe for Plotly, which would render markup in it."""
    return html.escape(str(text), quote=False)
