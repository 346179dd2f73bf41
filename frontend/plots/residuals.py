"""The figure of a result's `measurements` table."""

from collections.abc import Iterator

import numpy as np

from frontend.plots.figure import ALERT, GUIDE, SERIES, Figure, Result, axis, label, scatter

_MOST_SHOWN = 2000


def residuals(result: Result) -> Iterator[Figure]:
    if not result.has("measurements", "normalized_residual"):
        return
    table = result.tables["measurements"]
    sizes = abs(table["normalized_residual"])
    known = np.flatnonzero(np.isfinite(sizes))
    shown = np.sort(known[np.argsort(-sizes[known])[:_MOST_SHOWN]])
    flagged = np.isin(table["status"][shown], ["suspect", "removed"])
    groups = [
        ("Measurement", shown[~flagged], {"color": SERIES[0], "size": 5, "opacity": 0.7}),
        ("Suspect", shown[flagged], {"color": ALERT, "size": 10, "symbol": "diamond"}),
    ]
    traces = [
        scatter(
            name,
            rows + 1,
            sizes[rows],
            "markers",
            marker=marker,
            hovertext=[f"{label(table['id'][row])}: {sizes[row]:.2f}" for row in rows],
            hoverinfo="text",
        )
        for name, rows, marker in groups
        if len(rows)
    ]
    if threshold := result.summary.get("residual_threshold"):
        line = {"color": GUIDE, "dash": "dash", "width": 1.5}
        traces.append(
            scatter(
                "Threshold", [1, len(table)], [threshold] * 2, "lines", line=line, hoverinfo="y"
            )
        )
    caption = "How far each reading is from the estimate. One above the threshold is suspect."
    if len(shown) < len(known):
        caption += f" These are the largest {len(shown):,} of {len(known):,}."
    frame = {
        "xaxis": axis("Measurement, in the file's order", showgrid=False, tickformat=",d"),
        "yaxis": axis("Residual (standard deviations)", rangemode="tozero"),
    }
    yield Figure("residuals", "Normalised residuals", caption, traces, frame)
