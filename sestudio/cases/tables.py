"""A stored case as tables, in the user's own ids and units."""

import numpy as np

from estimation import MeasurementSet, Network
from estimation.arrays import TEXT
from estimation.measurements.units import shown_units
from estimation.network.model import BusKind
from estimation.studies.report import Column, Table
from estimation.studies.tables.measurements import meter_columns


def network_tables(network: Network) -> dict[str, Table]:
    return {"buses": _buses(network), "branches": _branches(network)}


def _buses(network: Network) -> Table:
    buses, base = network.buses, network.base_mva
    kinds = np.select(
        [~buses.in_service, buses.kind == BusKind.REFERENCE, buses.kind == BusKind.PV],
        ["out of service", "reference", "PV"],
        "PQ",
    )
    generation = network.scheduled_injection().real + buses.p_load
    return Table(
        "Buses",
        [
            Column("bus", "Bus", buses.id),
            Column("name", "Name", buses.name),
            Column("type", "Type", kinds.astype(TEXT)),
            Column("base_kv", "Base voltage", buses.base_kv, "kV", ".5g"),
            Column("p_load_mw", "P load", buses.p_load * base, "MW", ".3f"),
            Column("q_load_mvar", "Q load", buses.q_load * base, "Mvar", ".3f"),
            Column("p_generation_mw", "P generation", generation * base, "MW", ".3f"),
            Column("b_shunt_mvar", "Shunt", buses.b_shunt * base, "Mvar", ".3f"),
            Column("area", "Area", buses.area),
        ],
    )


def _branches(network: Network) -> Table:
    branches, ids = network.branches, network.buses.id
    states = np.array(["open", "open at to end", "open at from end", "closed"], TEXT)
    return Table(
        "Branches",
        [
            Column("branch", "Branch", branches.id),
            Column("name", "Name", branches.name),
            Column("from_bus", "From bus", ids[branches.from_bus]),
            Column("to_bus", "To bus", ids[branches.to_bus]),
            Column("r_pu", "r", branches.r, "pu", ".5f"),
            Column("x_pu", "x", branches.x, "pu", ".5f"),
            Column("b_pu", "b", branches.b_from + branches.b_to, "pu", ".5f"),
            Column("tap", "Tap", branches.tap, "", ".4f"),
            Column("shift_deg", "Shift", np.degrees(branches.shift), "deg", ".2f"),
            Column("rating_mva", "Rating", branches.rating * network.base_mva, "MVA", ".1f"),
            Column("state", "State", states[branches.from_closed + 2 * branches.to_closed]),
        ],
    )


def measurement_table(network: Network, measurements: MeasurementSet) -> Table:
    units, sizes = shown_units(network, measurements)
    columns = [
        *meter_columns(network, measurements),
        Column("value", "Value", measurements.readings / sizes, "", ".6g"),
        Column("sigma", "Sigma", measurements.sigmas / sizes),
        Column("unit", "Unit", units),
        Column("status", "Status", np.where(measurements.disabled, "disabled", "").astype(TEXT)),
    ]
    if measurements.times:
        times = np.array(measurements.times, TEXT)[measurements.snapshots]
        columns.append(Column("time", "Time", times))
    return Table("Measurements", columns)
