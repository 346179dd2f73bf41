"""A figure in words, for a reader who cannot see it. Users' text stays escaped, as it came."""

from typing import Any

import numpy as np

from estimation.wording import counted, listed

_MAX_SERIES = 8


def describe_diagram(network: dict[str, Any], data: list[dict[str, Any]]) -> str:
    sizes = counted(len(network["buses"]), "bus"), counted(len(network["branches"]), "branch")
    words = ["A diagram of {} and {}.".format(*sizes)]
    for trace in data:
        if tips := dict.fromkeys(trace.get("hovertext", ())):
            words.append(f"{listed([tip.replace('<br>', ' ').rstrip('.') for tip in tips], 5)}.")
    return " ".join(words)


def describe_chart(data: list[dict[str, Any]], layout: dict[str, Any]) -> str:
    """Each panel's axes, and the range of each of its series."""
    panels: dict[str, list[str]] = {}
    for trace in data:
        if trace.get("hoverinfo") == "skip" and trace.get("fill"):
            continue
        titles = [
            layout.get(f"{side}axis{trace.get(f'{side}axis', side)[1:]}", {}).get("title")
            for side in "yx"
        ]
        axes = " against ".join(title["text"] for title in titles if title)
        if span := _span(trace):
            panels.setdefault(axes, []).append(f"{trace.get('name', '')} {span}".strip())
    sentences = (
        f"{axes or 'Values'}: {listed(series, _MAX_SERIES)}." for axes, series in panels.items()
    )
    return " ".join(sentences)


def _span(trace: dict[str, Any]) -> str:
    for side in "x" if trace.get("orientation") == "h" else "zyx":
        values = np.asarray(trace.get(side, ()))
        if values.dtype.kind in "fiu" and len(known := values[np.isfinite(values)]):
            low, high = f"{known.min():.4g}", f"{known.max():.4g}"
            return f"at {low}" if low == high else f"from {low} to {high}"
    return ""
