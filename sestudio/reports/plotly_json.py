"""A figure as JSON that Plotly opens anywhere, with the light theme's colours written out."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from estimation.studies.report import plain
from sestudio.reports.plots.figure import SERIES, SURFACE, Figure, label

_TOKEN = re.compile(r"(--[\w-]+): (?:light-dark\()?(#\w+|rgb\([^)]*\))")
_TRANSLUCENT = re.compile(r"rgb\((\d+) (\d+) (\d+) / ([\d.]+)\)")
_AXIS = {"automargin": True, "exponentformat": "e", "gridcolor": "var(--line)", "zeroline": False}
_TEMPLATE = {
    "colorway": SERIES,
    "paper_bgcolor": SURFACE,
    "plot_bgcolor": SURFACE,
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def plotly_json(figure: Figure) -> dict[str, Any]:
    standalone = {"title": {"text": label(figure.title)}, "template": {"layout": _TEMPLATE}}
    return {"data": _resolved(figure.data), "layout": _resolved(figure.layout | standalone)}


def _resolved(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _resolved(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _resolved(value.tolist())
    if isinstance(value, list | tuple):
        return [_resolved(item) for item in value]
    return _colours().get(value, value) if isinstance(value, str) else plain(value)


@cache
def _colours() -> dict[str, str]:
    css = (files("sestudio.reports") / "static" / "reports" / "tokens.css").read_text("utf-8")
    return {
        f"var({name})": _TRANSLUCENT.sub(r"rgba(\1, \2, \3, \4)", colour)
        for name, colour in _TOKEN.findall(css)
    }
