from collections.abc import Iterator
from typing import Any

import numpy as np

from estimation.studies.report import Table
from sestudio.reports.plots.diagram import branch_lines, grey_diagram, layered, overlaid
from sestudio.reports.plots.figure import (
    ALERT,
    GUIDE,
    INK,
    SERIES,
    SURFACE,
    Figure,
    Result,
    Trace,
    axis,
    label,
    scatter,
)
from sestudio.reports.plots.meters import residual_layer

HEADLINES = (
    "errors_found",
    "errors_tied",
    "objective",
    "corrected_objective",
    "chi_square_limit",
)

_MAX_BARS, _MAX_SCORES = 15, 60
_COLOURS = {"named": ALERT, "tied": SERIES[3], "cleared": GUIDE}
_RESIDUAL, _MULTIPLIER = {"color": SERIES[0]}, {"color": SERIES[1], "symbol": "diamond-open"}


def figures(result: Result) -> Iterator[Figure]:
    suspects = _diagram(result) if result.has("suspects", "score") else None
    yield from layered({"Suspects": suspects, "Residuals": residual_layer(result)})
    if suspects:
        yield _ranking(result)
    if result.has("correlations", "correlation"):
        yield _heat_map(result.tables["correlations"])
    if result.has("measurements", "normalized_residual"):
        yield _all_scores(result)


def _named_axis(names: list[str], **settings: Any) -> dict[str, Any]:
    """By position, since two suspects may share an id."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return {
        **ticks,
        "showgrid": False,
        "showline": False,
        "ticks": "",
        "fixedrange": True,
        **settings,
    }


def _threshold(result: Result, along: str, span: list[float]) -> Trace:
    level = [result.summary["score_threshold"]] * 2
    x, y = (span, level) if along == "x" else (level, span)
    line = {"color": INK, "dash": "dash", "width": 1}
    return scatter("Threshold", x, y, "lines", line=line, hoverinfo="skip")


def _ranking(result: Result) -> Figure:
    table = result.tables["suspects"]
    rows: list[Any] = table.rows(np.flatnonzero(np.isfinite(table["score"]))[:_MAX_BARS])
    traces: list[Trace] = []
    for status, colour in _COLOURS.items():
        if chosen := {at: row for at, row in enumerate(rows) if row["status"] == status}:
            tips = [
                f"{label(row['correction'])}<br>The objective is then {row['objective']:,.1f}."
                for row in chosen.values()
            ]
            bars = {"y": list(chosen), "x": [row["score"] for row in chosen.values()]}
            fill = {"color": colour, "pattern": {"shape": "/" if status == "tied" else ""}}
            style = {"orientation": "h", "marker": fill, "width": 0.6}
            hover = {"hovertext": tips, "hoverinfo": "text"}
            traces.append({"type": "bar", "name": status.capitalize(), **bars, **style, **hover})
    span = [max(len(rows), 5) - 0.5, -0.5]
    frame = {
        "xaxis": axis("Score (standard deviations)", rangemode="tozero"),
        "yaxis": _named_axis([f"{label(row['id'])} " for row in rows], range=span),
        "barmode": "overlay",
    }
    caption = (
        "Likeliest first. Refitting each one decides the order, so it may not follow the score."
    )
    if len(table) > _MAX_BARS:
        caption += f" These are the first {len(rows)} of {len(table):,}."
    return Figure("suspects", "Suspects", caption, [*traces, _threshold(result, "y", span)], frame)


def _heat_map(table: Table) -> Figure:
    ranks, first, position = np.unique([table["first"], table["second"]], True, True)
    names = [label(name) for name in np.concatenate([table["first_id"], table["second_id"]])[first]]
    matrix, (row, column) = np.eye(len(ranks)), position.reshape(2, -1)
    matrix[row, column] = matrix[column, row] = table["correlation"]
    trace = {
        "type": "heatmap",
        "z": matrix,
        "customdata": [[f"{one} and {other}" for other in names] for one in names],
        "hovertemplate": "%{customdata}: %{z:.4f}<extra></extra>",
        "texttemplate": "%{z:.2f}" if len(ranks) <= 8 else "",
        "colorscale": [[0, SERIES[0]], [0.5, SURFACE], [1, ALERT]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "dtick": 0.5},
        "zmin": -1,
        "zmax": 1,
        "xgap": 2,
        "ygap": 2,
    }
    frame = {
        "xaxis": _named_axis(names),
        "yaxis": _named_axis([f"{name} " for name in names], autorange="reversed"),
    }
    caption = "Two suspects near 1 or -1 leave the same mark on the readings, and are hard to part."
    return Figure("correlations", "Correlations", caption, [trace], frame)


def _diagram(result: Result) -> Figure:
    network, table = result.network, result.tables["suspects"]
    layout = result.layout
    branches, marks = [], []
    for status in ("tied", "named"):
        rows: list[Any] = table.rows(table["status"] == status)
        places: dict[tuple[int, ...], list[str]] = {}
        for row in rows:
            if row["bus"] is not None:
                ends = sorted(
                    network.bus_position[bus]
                    for bus in (row["bus"], row["to_bus"])
                    if bus is not None
                )
                places.setdefault(tuple(ends), []).append(label(row["correction"]))
        if not places:
            continue
        colour = _COLOURS[status]
        which = np.isin(
            network.branches.id, [row["branch"] for row in rows if row["to_bus"] is not None]
        )
        lines = branch_lines(network, layout, status, which, color=colour, width=4)
        x, y = np.array([layout.points[list(ends)].mean(axis=0) for ends in places]).T
        rings = scatter(status.capitalize(), x, y, "markers")
        rings["hovertext"] = ["<br>".join(tips) for tips in places.values()]
        rings["marker"] = {
            "symbol": "circle-open" if status == "named" else "square-open",
            "size": 48 if status == "named" else 40,
            "color": colour,
            "line": {"width": 3},
        }
        branches.append(lines | {"showlegend": False})
        marks.append(rings)
    return overlaid(
        grey_diagram(network, layout),
        lines=branches,
        marks=marks,
        title="Where the suspects are",
        caption="A frame marks the bus or the branch of each suspect.",
    )


def _all_scores(result: Result) -> Figure:
    traces, longest = [], 1
    for name, table, column, marker in (
        ("Measurement residuals", "measurements", "normalized_residual", _RESIDUAL),
        ("Parameter multipliers", "parameters", "normalized_multiplier", _MULTIPLIER),
    ):
        scores, ids = result.tables[table][column], result.tables[table]["id"]
        order = np.argsort(-scores)[: min(np.isfinite(scores).sum(), _MAX_SCORES)]
        tips = [f"{label(ids[row])}: {scores[row]:,.2f}" for row in order]
        trace = scatter(name, np.arange(1, len(order) + 1), scores[order], "markers")
        traces.append(trace | {"marker": marker, "hovertext": tips, "hoverinfo": "text"})
        longest = max(longest, len(order))
    frame = {
        "xaxis": axis("Rank", showgrid=False),
        "yaxis": axis("Score (standard deviations)", rangemode="tozero"),
    }
    caption = "The largest of each before any suspect is corrected. One error raises many of them."
    traces.append(_threshold(result, "x", [1, longest]))
    return Figure("scores", "Normalised residuals and multipliers", caption, traces, frame)
