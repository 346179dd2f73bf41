"""A figure as Plotly's JSON. Colours are CSS tokens, which the browser resolves for its theme."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation import Network
from estimation.arrays import Floats
from estimation.studies.report import Scalar, Table, plain
from sestudio.reports.layout import Layout, lay_out

Trace = dict[str, Any]

SERIES = [f"var(--series-{number})" for number in range(1, 8)]
BAND = "var(--plot-band)"
GUIDE = "var(--plot-guide)"
ALERT = "var(--plot-alert)"
INK = "var(--text)"
MUTED = "var(--muted)"
SURFACE = "var(--surface)"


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
    """`size` is "half" or "wide" (of the page), or "tall", which is wide too."""

    name: str
    title: str
    caption: str
    data: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)
    size: str = "half"

    @property
    def spec(self) -> dict[str, Any]:
        return {"data": _jsonable(self.data), "layout": _jsonable(self.layout)}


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
        "dtick": (high - low) // 7 + 1,
        "exponentformat": "power",
        "minexponent": 0,
    }


def scatter(name: str, x: Any, y: Any, mode: str, **settings: Any) -> Trace:
    return {"type": "scatter", "name": name, "x": x, "y": y, "mode": mode, **settings}


def label(text: object) -> str:
    """A user's text, made safe for Plotly, which would render markup in it."""
    return html.escape(str(text), quote=False)


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return plain(value)


def _array(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    if values.ndim > 1:
        return [_array(row) for row in values]
    # Seven digits are more than any axis or tooltip shows, and halve the page.
    with np.errstate(all="ignore"):
        places = 6 - np.floor(np.log10(abs(values), dtype=float))
        # Powers of ten are exact up to here, so that the result prints with no stray digits.
        scale = np.where(abs(places) <= 22, 10 ** abs(places), np.nan)
        rounded = np.where(
            places > 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )
    rounded = np.where(np.isnan(rounded), values, rounded)
    return np.where(np.isfinite(values), rounded, np.array(None)).tolist()
