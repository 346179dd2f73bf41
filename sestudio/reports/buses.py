"""All that a network or a result says of one bus."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimation import Network
from estimation.arrays import TEXT, Ints
from estimation.studies.meaning import TableMeaning
from estimation.studies.registry import table_meanings
from estimation.studies.report import Column, Table

_BRANCH_COLUMNS = ("loading_pct", "status", "r_pu", "x_pu", "rating_mva")


def tables_with_buses(kind: str) -> list[str]:
    """The names of the tables that `bus_tables` needs. Others may be too large to load for it."""
    listed = (name for name, meaning in table_meanings(kind).items() if meaning.at_bus)
    return ["buses", "branches", *listed]


def bus_tables(network: Network, tables: Mapping[str, Table], bus: int) -> dict[str, Table]:
    """The rows that belong to the bus with this id. "bus" is its own row, if it has just one."""
    found = {}
    for name, table in tables.items():
        wanted = table.meaning.at_bus
        if "bus" not in table or not (wanted or name == "buses"):
            continue
        rows = np.flatnonzero(np.ma.filled(table["bus"] == bus, False))
        if name == "buses" and len(rows) == 1:
            found["bus"] = table.take(rows)
        elif len(rows) and (shown := [key for key in wanted if key in table]):
            found[name] = replace(table, columns=list(map(table.column, shown))).take(rows)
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
    meaning = TableMeaning() if results is None else results.meaning
    return Table("Branches", [*columns, state], meaning)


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
