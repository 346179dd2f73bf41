"""All that a network or a result says of one bus."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation import Network
from estimation.arrays import TEXT, Ints
from estimation.studies.report import Column, Table

# The tables that have rows for a bus, and the columns to show. Few fit side by side.
COLUMNS = {
    "buses": ("stage", "vm_std_pu", "va_std_deg"),
    "suspects": ("id", "status", "score", "value", "estimate", "unit"),
    "measurements": ("id", "value", "estimate", "unit", "normalized_residual", "status"),
    "pseudo_measurements": ("id", "value", "estimate", "unit"),
    "additions": ("id", "type"),
    "parameters": ("id", "value", "estimate", "normalized_multiplier"),
    "borders": ("subsystem", "local_vm_pu", "local_va_deg"),
    "differences": ("label", "vm_pu", "va_deg", "vm_difference_pu", "va_difference_deg"),
    "states": ("method", "vm_sampled_std_pu", "vm_reported_std_pu", "vm_coverage_95"),
    "channels": ("pmu", "reads", "to_bus"),
    "weaknesses": ("measurement", "weakness", "status"),
}
_BRANCH_COLUMNS = ("loading_pct", "status", "r_pu", "x_pu", "rating_mva")


def bus_tables(network: Network, tables: Mapping[str, Table], bus: int) -> dict[str, Table]:
    """The rows that belong to the bus with this id. "bus" is its own row, if it has just one."""
    found = {}
    for name, wanted in COLUMNS.items():
        table = tables.get(name)
        if table is None or "bus" not in table:
            continue
        rows = np.flatnonzero(np.ma.filled(table["bus"] == bus, False))
        if name == "buses" and len(rows) == 1:
            found["bus"] = table.take(rows)
        elif len(rows) and wanted[0] in table:
            columns = {column.name: column for column in table.take(rows).columns}
            found[name] = Table(table.title, [columns[key] for key in wanted if key in columns])
    if len(branches := _branches(network, tables.get("branches"), network.bus_position[bus])):
        found["branches"] = branches
    return found


def _branches(network: Network, results: Table | None, position: int) -> Table:
    branches = network.branches
    rows = np.flatnonzero((branches.from_bus == position) | (branches.to_bus == position))
    far = branches.from_bus[rows] + branches.to_bus[rows] - position
    columns = [
        Column("to_bus", "To bus", network.buses.id[far]),
        Column("branch", "Branch", branches.id[rows]),
    ]
    if results is not None and np.array_equal(results["branch"], branches.id):
        own = {column.name: column for column in results.take(rows).columns}
        columns += _leaving(own, np.flatnonzero(branches.to_bus[rows] == position))
        columns += [own[name] for name in _BRANCH_COLUMNS if name in own]
    closed = branches.from_closed[rows] & branches.to_closed[rows]
    state = Column("state", "State", np.where(closed, "", "open").astype(TEXT))
    return Table("Branches", [*columns, state])


def _leaving(own: Mapping[str, Column], at_to_end: Ints) -> list[Column]:
    """The flows out of the bus, whichever end of each branch it is."""
    columns = []
    for letter, unit in (("p", "mw"), ("q", "mvar")):
        if column := own.get(f"{letter}_from_{unit}"):
            flows = column.values.copy()
            flows[at_to_end] = own[f"{letter}_to_{unit}"].values[at_to_end]
            label = f"{letter.upper()} out"
            columns.append(replace(column, name=f"{letter}_{unit}", label=label, values=flows))
    return columns
