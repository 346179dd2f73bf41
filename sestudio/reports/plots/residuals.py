"""The figure of a result's `measurements` table."""

from collections.abc import Iterator

import numpy as np

from sestudio.reports.plots.figure import ALERT, GUIDE, SERIES, Figure, Result, axis, label, scatter

SUSPECT = {"color": ALERT, "symbol": "diamond"}
REMOVED = {"color": ALERT, "symbol": "x"}

_MAX_SHOWN = 2000
_MAX_LABELLED = 5
# Beyond this, an even scale would press the threshold into the axis.
_LOGARITHMIC = 100


def residuals(result: Result) -> Iterator[Figure]:
    if not result.has("measurements", "normalized_residual"):
        return
    table = result.tables["measurements"]
    sizes = abs(table["normalized_residual"])
    known = np.flatnonzero(np.isfinite(sizes))
    shown = np.sort(known[np.argsort(-sizes[known])[:_MAX_SHOWN]])
    suspect, removed = (table["status"][shown] == status for status in ("suspect", "removed"))
    groups = [
        (
            "Measurement",
            shown[~suspect & ~removed],
            {"color": SERIES[0], "size": 5, "opacity": 0.7},
        ),
        ("Suspect", shown[suspect], SUSPECT | {"size": 10}),
        ("Removed", shown[removed], REMOVED | {"size": 10}),
    ]
    names = table["id"]
    traces = [
        scatter(
            name,
            rows + 1,
            sizes[rows],
            "markers",
            marker=marker,
            hovertext=[f"{label(names[row])}: {sizes[row]:.2f}" for row in rows],
            hoverinfo="text",
        )
        for name, rows, marker in groups
        if len(rows)
    ]
    if np.sum(suspect | removed) <= _MAX_LABELLED:
        for trace in traces:
            if trace["name"] != "Measurement":
                ids = [label(name) for name in names[trace["x"] - 1]]
                trace |= {"mode": "markers+text", "text": ids, "textposition": "top center"}
                trace["cliponaxis"] = False
    if threshold := result.summary.get("residual_threshold"):
        line = {"color": GUIDE, "dash": "dash", "width": 1.5}
        traces.append(
            scatter(
                "Threshold", [1, len(table)], [threshold] * 2, "lines", line=line, hoverinfo="y"
            )
        )
    caption = "How far each reading is from the estimate."
    if (sizes[shown[~suspect & ~removed]] > (threshold or np.inf)).any() and suspect.any():
        caption += " Those above the threshold that are not suspect are pulled there by the others."
    elif removed.any():
        caption += " A removed one shows the residual that condemned it."
    else:
        caption += " One above the threshold raises an alarm."
    if len(shown) < len(known):
        caption += f" These are the largest {len(shown):,} of {len(known):,}."
    frame = {
        "xaxis": axis("Measurement, in the file's order", showgrid=False, tickformat=",d"),
        "yaxis": axis("Residual (standard deviations)", rangemode="tozero"),
    }
    if sizes[shown].max() > _LOGARITHMIC:
        top = np.log10(sizes[shown].max())
        frame["yaxis"] |= {"type": "log", "range": [-1, 1.12 * top], "dtick": np.ceil(top / 6)}
    elif (suspect | removed).any():  # with room for a label above the highest
        frame["yaxis"]["range"] = [0, 1.15 * sizes[shown].max()]
    yield Figure("residuals", "Normalised residuals", caption, traces, frame)
