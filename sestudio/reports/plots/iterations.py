"""Figures of a result's `iterations` table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sestudio.reports.plots.figure import SERIES, Figure, Result, axis, log_scale, scatter


def by_iteration(
    result: Result, name: str, title: str, caption: str, columns: list[str]
) -> Iterator[Figure]:
    """A figure with one or two columns, each on a logarithmic axis, or none if they are empty."""
    drawn = [column for column in columns if result.has("iterations", column)]
    if not drawn:
        return
    table = result.tables["iterations"]
    names = [table.column(column).heading for column in drawn]
    traces = [
        scatter(
            legend,
            table["iteration"],
            np.where(table[column] > 0, table[column], np.nan),
            "lines+markers",
            line={"color": colour},
            marker={"symbol": symbol, "size": 7},
            hovertemplate="%{y:.4g}",
            connectgaps=True,
        )
        for column, legend, colour, symbol in zip(
            drawn, names, SERIES, ("circle", "square"), strict=False
        )
    ]
    frame: dict[str, Any] = {
        "xaxis": axis("Iteration", dtick=len(table) // 12 + 1),
        "yaxis": axis(names[0], **log_scale(traces[0]["y"])),
        "hovermode": "x unified",
    }
    if len(traces) == 2:
        traces[1]["yaxis"] = "y2"
        beside = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "linear"}
        frame["yaxis2"] = axis(names[1], **log_scale(traces[1]["y"]), **beside)
    yield Figure(name, title, caption, traces, frame)
