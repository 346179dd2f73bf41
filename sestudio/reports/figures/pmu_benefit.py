from collections.abc import Iterator

import numpy as np

from estimation.studies.simulation.pmu_benefit_report import ALONE, QUANTITIES
from sestudio.reports.plots.curves import Series, series_of
from sestudio.reports.plots.diagram import (
    Colouring,
    bus_positions,
    layered,
    network_diagram,
    overlaid,
)
from sestudio.reports.plots.figure import SERIES, Figure, Result, axis
from sestudio.reports.plots.meters import pmu_marks

HEADLINES = (
    *("added_pmus", "vm_std_cut_pct", "va_std_cut_pct"),
    *("current_std_cut_pct", "p_std_cut_pct", "q_std_cut_pct"),
)

_MAX_STAGES = 6
_MAX_MARKED = 60


def figures(result: Result) -> Iterator[Figure]:
    yield from layered({noun: _cut(result, name, noun) for name, (noun, _) in QUANTITIES.items()})
    for column, (noun, unit) in QUANTITIES.items():
        if result.has("averages", column):
            y_axis = axis(f"Standard deviation ({unit})", rangemode="tozero")
            yield _average(result, column, noun, y_axis)
            yield _by_bus(result, column, noun, y_axis)


def _cut(result: Result, column: str, noun: str) -> Figure | None:
    """From the first stage, which has no added PMU, to the last with the other meters too."""
    if not result.has("buses", column):
        return None
    network, layout = result.network, result.layout
    stages = result.tables["buses"][column].reshape(-1, len(network.buses))
    cut = 100 * (1 - stages[-2] / np.where(stages[0] > 0, stages[0], np.nan))
    if np.isnan(cut).all():
        return None
    colouring = Colouring(f"Cut in the {noun.lower()} std", "%", cut, ".1f")
    added = bus_positions(network, np.ma.compressed(result.tables["averages"]["added_bus"]))
    marks = [pmu_marks(network, layout, "Added PMU", added)]
    return overlaid(network_diagram(network, layout, colouring), marks=marks)


def _average(result: Result, column: str, noun: str, y_axis: dict) -> Figure:
    table = result.tables["averages"]
    alone, pmus = table["stage"] == ALONE, table["pmus"]
    mode = "lines+markers" if len(table) <= _MAX_MARKED else "lines"
    beside = Series("Beside the other meters", ~alone, SERIES[0])
    added = [
        f", the last at bus {bus}" if bus is not None else "" for bus in table["added_bus"].tolist()
    ]
    tip = "%{y:.3g} with %{x} PMUs%{customdata}<extra></extra>"
    marker = {"color": SERIES[6], "symbol": "diamond-open", "size": 10, "line": {"width": 2}}
    traces = [
        beside.trace(
            pmus[~alone], table[column][~alone], mode, customdata=added, hovertemplate=tip
        ),
        Series(ALONE, alone, SERIES[6]).trace(
            pmus[alone], table[column][alone], "markers", marker=marker
        ),
    ]
    frame = {"xaxis": axis("PMUs added", dtick=len(table) // 12 + 1), "yaxis": y_axis}
    over = "buses" if column.startswith("v") else "ends of the branches"
    caption = f"The mean over the {over}."
    if column == "va_std_deg":
        caption += " Angles are relative to the reference bus."
    return Figure(f"mean-{column}", f"{noun}, on average", caption, traces, frame)


def _by_bus(result: Result, column: str, noun: str, y_axis: dict) -> Figure:
    table = result.tables["buses"]
    stages = result.tables["averages"]["stage"]
    # The first PMUs change most, so the stages shown lie closer together there.
    some = np.geomspace(1, len(stages) - 2, _MAX_STAGES - 1).round().astype(int)
    shown = np.unique([0, *some, len(stages) - 1])
    rows = np.arange(len(table)).reshape(len(stages), -1)
    mode = "lines+markers" if rows.shape[1] <= _MAX_MARKED else "lines"
    traces = []
    for series, stage in zip(series_of(stages[shown]), shown, strict=True):
        style = series._replace(colour=SERIES[6], dash="dot") if series.name == ALONE else series
        own = rows[stage]
        traces.append(
            style.trace(table["bus"][own], table[column][own], mode, hovertemplate="%{y:.3g}")
        )
    x_axis = axis("Bus", type="category", showgrid=False, tickangle=0, nticks=15)
    frame = {"xaxis": x_axis, "yaxis": y_axis, "hovermode": "x unified"}
    caption = (
        "At each bus." if column.startswith("v") else "The mean over the branches at each bus."
    )
    if len(shown) < len(stages):
        caption += " The table has every stage."
    return Figure(f"buses-{column}", f"{noun}, by bus", caption, traces, frame)
