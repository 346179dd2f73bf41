from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from sestudio.reports.plots.curves import DASHES
from sestudio.reports.plots.diagram import Colouring, layered, network_diagram
from sestudio.reports.plots.figure import (
    MAX_IN_FILE_ORDER,
    SERIES,
    Figure,
    Result,
    axis,
    log_scale,
    scatter,
)
from sestudio.reports.plots.state_layers import by_bus

HEADLINES = (
    "max_vm_difference_pu",
    "max_va_difference_deg",
    "fastest_method",
    "best_conditioned_method",
)

# A run that stays this close to the reference, in per unit or degrees, would only hide the axis.
_SAME = 1e-6
_DIFFERENCES = ("vm_difference_pu", "va_difference_deg")


def figures(result: Result) -> Iterator[Figure]:
    yield from _differences(result, "vm_difference_pu", "Voltage", "pu")
    yield from _differences(result, "va_difference_deg", "Angle", "deg")
    caption = "Of the matrix that each method solves. Each power of ten costs a digit in a step."
    yield from _by_method(result, "condition_number", "Condition number", "", caption)
    caption = "To prepare and solve once, without compiling and without the statistics."
    yield from _by_method(result, "time_ms", "Time", " (ms)", caption)
    yield from layered(
        {
            "Voltage": _disagreement(result, "vm_difference_pu", "voltage", "pu"),
            "Angle": _disagreement(result, "va_difference_deg", "angle", "deg"),
        }
    )


def _disagreement(result: Result, column: str, noun: str, unit: str) -> Figure | None:
    if not result.has("differences", column):
        return None
    sizes = by_bus(result, "differences", abs(result.tables["differences"][column]))
    if np.nanmax(sizes) <= _SAME:
        return None
    colouring = Colouring(f"Largest {noun} difference", unit, sizes, ".2g", (0, np.nanmax(sizes)))
    return network_diagram(result.network, result.layout, colouring)


def _by_method(
    result: Result, column: str, title: str, unit: str, caption: str
) -> Iterator[Figure]:
    """Dots, since a bar on a logarithmic axis has no natural start."""
    if not result.has("methods", column):
        return
    table = result.tables["methods"]
    shown = np.isfinite(table[column])
    values, marker = table[column][shown], {"color": SERIES[0], "size": 10}
    dots = scatter(title, values, table["label"][shown], "markers", marker=marker)
    frame = {
        "xaxis": axis(title + unit, **log_scale(values)),
        "yaxis": {"type": "category", "autorange": "reversed", "automargin": True, "dtick": 1},
    }
    dots["hovertemplate"] = "%{y}: %{x:.3g}<extra></extra>"
    yield Figure(column.replace("_", "-"), title, caption, [dots], frame)


def _differences(result: Result, column: str, title: str, unit: str) -> Iterator[Figure]:
    if not result.has("differences", column):
        return
    table, traces = result.tables["differences"], []
    labels = list(dict.fromkeys(table["label"].tolist()))
    few = len(table) <= MAX_IN_FILE_ORDER * len(labels)
    # A run keeps its style from one figure to the other.
    styles = zip(cycle(DASHES), cycle(SERIES))
    for label in labels:
        rows = table["label"] == label
        if not any((abs(table[name][rows]) > _SAME).any() for name in _DIFFERENCES):
            continue
        (dash, colour), values = next(styles), table[column][rows]
        x = table["bus"][rows] if few else np.arange(1, len(values) + 1)
        line = {"color": colour, "dash": dash, "width": 1.5}
        if not np.isnan(values).all():
            y = values if few else np.sort(values)
            traces.append(scatter(label, x, y, "lines", line=line, hovertemplate="%{y:.2g}"))
    if not traces:
        return
    frame: dict[str, Any] = {
        "xaxis": axis("Bus", type="category", nticks=10, tickangle=0, showgrid=False)
        if few
        else axis("Buses, from the lowest difference to the highest"),
        "yaxis": axis(f"Difference ({unit})", exponentformat="power"),
        "hovermode": "x unified",
        "showlegend": True,
    }
    caption = f"Each estimate less that of {result.summary['reference_method']}, if they differ."
    yield Figure(f"{title.lower()}-differences", f"{title} differences", caption, traces, frame)
