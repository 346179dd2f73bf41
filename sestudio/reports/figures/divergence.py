from collections.abc import Iterator
from typing import Any

import numpy as np

from estimation.arrays import Floats
from estimation.studies.report import Table
from sestudio.reports.plots.curves import Panel, curves, log_axis, series_of, side_by_side
from sestudio.reports.plots.diagram import Colouring, layered
from sestudio.reports.plots.figure import ALERT, SERIES, Figure, Result, axis
from sestudio.reports.plots.state_layers import branch_layer

HEADLINES = (
    *("trials", "diverged", "implausible", "islanded"),
    *("first_divergence_pct", "power_flow_limit_pct"),
)

_LOAD = "load_increase_pct"
_MAX_BARS = 12


def figures(result: Result) -> Iterator[Figure]:
    if result.summary["outcome"] == "none":
        return
    against = _AgainstLoad(result)
    yield from against.with_and_without(
        "divergence-rate",
        "Divergence rate",
        "The share of trials that did not converge, leaving out those that split the network.",
        "divergence_rate_pct",
        axis("Diverged (%)", range=[-4, 104]),
    )
    yield from against.with_and_without(
        "iterations",
        "Iterations",
        "The mean over the trials that converged.",
        "mean_iterations",
        axis("Iterations", rangemode="tozero"),
    )
    yield from against.with_and_without(
        "condition-number",
        "Condition number",
        "The median at the estimate, over the trials that converged.",
        "condition_number",
    )
    yield from against.with_and_without(
        "singular-value",
        "Distance to divergence",
        "The gain's smallest singular value, which is 0 for a singular gain. The same median.",
        "smallest_singular_value",
    )
    yield from against.errors("voltage", "vm_error_pu", "pu")
    yield from against.errors("angle", "va_error_deg", "deg")
    if result.has("path", "condition_number"):
        yield _path(result)
    if "branches" in result.tables:
        yield from _harm(result)
        yield from _harm_diagram(result)


class _AgainstLoad:
    def __init__(self, result: Result) -> None:
        self.result, self.table = result, result.tables["curve"]
        self.series = list(series_of(self.table["meters"], self.table["method"]))
        limit, loads = result.summary["power_flow_limit_pct"], self.table[_LOAD]
        # A limit far beyond the loads would squeeze the curves into a corner.
        near = isinstance(limit, float) and limit <= loads.max() + 3 * max(np.ptp(loads), 20)
        self.limit = limit if near and isinstance(limit, float) else None

    def panel(self, column: str, y_axis: dict[str, Any], title: str) -> Panel:
        low, high = self.table[_LOAD].min(), max(self.table[_LOAD].max(), self.limit or -np.inf)
        room = (high - low or 20) / 30
        x_axis = axis("Load added (%)", range=[low - room, high + room])
        return Panel(curves(self.series, self.table, _LOAD, column), x_axis, y_axis, title)

    def with_and_without(
        self, name: str, title: str, caption: str, column: str, y_axis: dict[str, Any] | None = None
    ) -> Iterator[Figure]:
        if not self.result.has("curve", column):
            return
        sound = f"no_error_{column}"
        paired = sound in self.table
        if y_axis is None:
            words = column.replace("_", " ").capitalize()
            y_axis = log_axis(words, *(self.table[c] for c in (column, sound) if c in self.table))
        panels = [self.panel(column, y_axis, "With a topology error" if paired else "")]
        if paired:
            panels.append(self.panel(sound, y_axis | {"matches": "y"}, "Without"))
        size = "wide" if paired else "half"
        yield Figure(name, title, caption, *side_by_side(panels, self.limit), size)

    def errors(self, noun: str, column: str, unit: str) -> Iterator[Figure]:
        if self.result.has("curve", f"mean_{column}"):
            panels = [
                self.panel(name, log_axis(f"Error ({unit})", self.table[name]), title)
                for name, title in ((f"mean_{column}", "Mean"), (f"max_{column}", "Largest"))
            ]
            caption = "The estimate's distance from the truth, over all buses and converged trials."
            title = f"{noun.capitalize()} error"
            yield Figure(f"{noun}-error", title, caption, *side_by_side(panels, self.limit), "wide")


def _path(result: Result) -> Figure:
    table = result.tables["path"]
    traces = curves(list(series_of(table["method"])), table, "iteration", "condition_number")
    x_axis = axis("Iteration", dtick=int(table["iteration"].max()) // 12 + 1)
    panel = Panel(traces, x_axis, log_axis("Condition number", table["condition_number"]))
    caption = f"Trial {result.summary['traced_trial']}."
    size = "half" if "branches" in result.tables else "wide"
    return Figure("path", "Condition number by iteration", caption, *side_by_side([panel]), size)


def _diverged_pct(branches: Table) -> Floats:
    return 100 * branches["diverged"] / np.maximum(branches["trials"], 1)


def _harm_diagram(result: Result) -> Iterator[Figure]:
    table = result.tables["branches"]
    rates = Colouring("Divergence", "%", _diverged_pct(table), ".1f")
    errors = Colouring("Largest voltage error", "pu", table["max_vm_error_pu"], ".2g")
    note = "With each branch's status wrong in turn, and the method that it troubles most."
    yield from layered(
        {
            "Divergence": branch_layer(result, "branches", rates, note),
            "Voltage error": branch_layer(result, "branches", errors, note),
        }
    )


def _harm(result: Result) -> Iterator[Figure]:
    """The table has the worst first, so a branch's first row is that of its worst method."""
    table = result.tables["branches"]
    diverging = bool(table["diverged"].any())
    worst = np.sort(np.unique(table["branch"], return_index=True)[1])
    measure = _diverged_pct(table) if diverging else table["max_vm_error_pu"]
    worst = worst[measure[worst] > 0][:_MAX_BARS]
    if not len(worst):
        return
    rows = table.rows(worst)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": measure[worst],
        "y": [f"{row['from_bus']}-{row['to_bus']} (branch {row['branch']}) " for row in rows],
        "customdata": [row["method"] for row in rows],
        "hovertemplate": "%{x:.3g} with %{customdata}<extra></extra>",
        "marker": {"color": ALERT if diverging else SERIES[0]},
    }
    frame = {
        "xaxis": axis("Trials that diverged (%)" if diverging else "Largest voltage error (pu)"),
        "yaxis": {"type": "category", "range": [max(len(rows), 5) - 0.5, -0.5]},
    }
    caption = "Over all loads and meters, with the method that each branch troubles most."
    yield Figure("harm", "Branches that do most harm", caption, [bars], frame)
