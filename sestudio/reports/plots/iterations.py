"""Figures of a result's `iterations` table."""

from collections.abc import Iterator

import numpy as np

from sestudio.reports.plots.figure import SERIES, Figure, Result, axis, log_scale, scatter


def by_iteration(
    result: Result, name: str, title: str, caption: str, columns: list[str]
) -> Iterator[Figure]:
    """One figure with these columns on a logarithmic axis, or none if all are empty."""
    drawn = [column for column in columns if result.has("iterations", column)]
    if not drawn:
        return
    table = result.tables["iterations"]
    names = [
        f"{column.label} ({column.unit})" if column.unit else column.label
        for wanted in drawn
        for column in table.columns
        if column.name == wanted
    ]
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
            drawn, names, SERIES, ("circle", "square", "diamond"), strict=False
        )
    ]
    shown = np.concatenate([trace["y"] for trace in traces])
    frame = {
        "xaxis": axis("Iteration", dtick=len(table) // 12 + 1),
        "yaxis": axis(names[0] if len(names) == 1 else "Size", **log_scale(shown)),
        "hovermode": "x unified",
    }
    yield Figure(name, title, caption, traces, frame)
