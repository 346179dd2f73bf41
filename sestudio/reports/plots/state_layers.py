"""A solved network's voltages, flows and uncertainty as layers of the diagram."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from estimation.studies.tables.state import ABOVE_LIMIT, BELOW_LIMIT, FULL_LOADING
from estimation.wording import counted
from sestudio.reports.plots.diagram import (
    MANY_MARKS,
    OUTLINE,
    Colouring,
    branch_diagram,
    branch_positions,
    bus_positions,
    bus_size,
    largest_at,
    network_diagram,
    overlaid,
    round_edges,
)
from sestudio.reports.plots.figure import ALERT, Figure, Result, scatter


def state_layers(result: Result) -> dict[str, Figure | None]:
    return {
        "Voltage": _voltage(result),
        "Angle": bus_layer(result, "buses", "va_deg"),
        "Loading": _loading(result),
        "Flow": _flow(result),
        "Uncertainty": uncertainty_layer(result),
    }


def by_bus(result: Result, table: str, values: Floats) -> Floats:
    """The largest value at each bus of the network, from one for each row of a table."""
    positions = bus_positions(result.network, result.tables[table]["bus"])
    return largest_at(len(result.network.buses), positions, values)


def bus_layer(result: Result, table: str, name: str, title: str = "") -> Figure | None:
    """A column of a table with one row for each bus, if it holds any number."""
    if not result.has(table, name):
        return None
    column = result.tables[table].column(name)
    values = by_bus(result, table, column.values)
    colouring = Colouring(title or column.label, column.unit, values, column.style)
    return network_diagram(result.network, result.layout, colouring)


def branch_layer(result: Result, table: str, rows: Colouring, note: str) -> Figure | None:
    """The largest value on each branch, from one for each row of a table, if any is above zero."""
    if not (rows.values > 0).any():
        return None
    network = result.network
    positions = branch_positions(network, result.tables[table]["branch"])
    colouring = replace(rows, values=largest_at(len(network.branches), positions, rows.values))
    diagram = branch_diagram(network, result.layout, colouring, round_edges(rows.values))
    return replace(diagram, title=f"{rows.title}, by branch", caption=f"{note} {diagram.caption}")


def uncertainty_layer(result: Result) -> Figure | None:
    voltage = bus_layer(result, "buses", "vm_std_pu", "Standard deviation of the voltage")
    return voltage or bus_layer(result, "buses", "va_std_deg", "Standard deviation of the angle")


def _voltage(result: Result) -> Figure | None:
    if not (diagram := bus_layer(result, "buses", "vm_pu", "Voltage")):
        return None
    network, buses = result.network, result.tables["buses"]
    marks, counts = [], []
    for limit, symbol in ((ABOVE_LIMIT, "triangle-up"), (BELOW_LIMIT, "triangle-down")):
        if (beyond := limit.rows(buses)).any():
            ids, concern = buses["bus"][beyond], limit.reason
            x, y = result.layout.points[bus_positions(network, ids)].T
            size = max(1.35 * bus_size(network), 12 if len(ids) <= MANY_MARKS else 6)
            marker = {"symbol": symbol, "color": ALERT, "size": size, "line": OUTLINE}
            tips = [concern.capitalize()] * len(ids)
            marks.append(scatter(tips[0], x, y, "markers", marker=marker, hovertext=tips))
            counts.append(f"{counted(len(ids), 'bus')} {concern.replace('its', 'the')}. ")
    return overlaid(diagram, marks=marks, caption="".join(counts) + diagram.caption)


def _loading(result: Result) -> Figure | None:
    if not result.has("branches", "loading_pct"):
        return None
    loading = result.tables["branches"]["loading_pct"]
    colouring = Colouring("Loading", "%", loading, ".1f")
    edges = (50, 80, FULL_LOADING)
    diagram = branch_diagram(result.network, result.layout, colouring, edges, "Overloaded")
    over = int(np.sum(loading > FULL_LOADING))
    count = f"{counted(over, 'branch')} overloaded." if over else "No branch is overloaded."
    unknown = " Grey ones have no rating, or no known flow." if np.isnan(loading).any() else ""
    return replace(diagram, caption=f"{count} {diagram.caption}{unknown}")


def _flow(result: Result) -> Figure | None:
    if not result.has("branches", "p_from_mw"):
        return None
    branches = result.tables["branches"]
    flows = np.fmax(abs(branches["p_from_mw"]), abs(branches["p_to_mw"]))
    colouring = Colouring("Active power flow", "MW", flows, branches.column("p_from_mw").style)
    return branch_diagram(result.network, result.layout, colouring, round_edges(flows))
