"""Reads the measurement file: CSV or a spreadsheet, one measurement a row."""

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints, Texts
from estimation.formats.csv_text import unguarded
from estimation.formats.findings import quoted
from estimation.formats.measurement_names import LAYOUT, TYPES, UNIT_NAMES
from estimation.formats.meter_places import read_places
from estimation.formats.numbers import EMPTY, read_numbers
from estimation.formats.source import Source
from estimation.formats.spreadsheet import is_workbook
from estimation.formats.table_file import FileTable, distinct, read_table, simplified
from estimation.formats.times import read_times
from estimation.measurements.measurement_set import MeasurementSet, Quantity
from estimation.measurements.units import UNITS, unit_sizes
from estimation.network.model import Network

_REFUSED = -1
_IMPLAUSIBLE_VOLTAGE = 3.0


def read_measurement_table(source: Source, network: Network) -> MeasurementSet:
    table = read_table(source, LAYOUT)
    buses, branches, on_branch = read_places(table, network)
    quantities = _quantities(table, on_branch)
    units, sizes = _units(table, network, quantities, buses)
    with np.errstate(all="ignore"):
        values, sigmas = _readings(table, quantities, sizes)
    snapshots, times = read_times(table)
    table.findings.raise_problems()
    ids = _ids(table, snapshots)
    table.warn(
        (quantities == Quantity.VM) & (values > _IMPLAUSIBLE_VOLTAGE),
        f"The voltage is over {_IMPLAUSIBLE_VOLTAGE:g} pu in {{}}. If it is in kV or V, say so in "
        "the unit column.",
    )
    guessed = [] if is_workbook(source) else source.encoding_warnings(ids)
    return MeasurementSet(
        ids=np.array(ids, TEXT),
        quantities=quantities,
        buses=buses,
        branches=branches,
        values=values,
        sigmas=sigmas,
        units=units,
        snapshots=snapshots,
        times=times,
        name=source.stem,
        warnings=(*table.findings.warnings, *guessed),
    )


def _quantities(table: FileTable, on_branch: Bools) -> Ints:
    names, which = distinct(table["type"])
    # A sign in front would be dropped with the punctuation, and the reading's meaning with it.
    types = [None if name.startswith("-") else TYPES.get(simplified(name)) for name in names]
    quantities = np.array([kind.quantity if kind else _REFUSED for kind in types], np.int64)[which]
    places = np.array([kind.place if kind else "" for kind in types], str)[which]
    known = ", ".join(quantity.name.lower() for quantity in Quantity)
    table.refuse(quantities == _REFUSED, "type", f"{{}} is not a type; the types are {known}")
    table.refuse(
        (places == "bus") & on_branch,
        "type",
        "{} is measured at a bus, so to_bus and branch must be empty",
    )
    table.refuse((places == "branch") & ~on_branch, "type", "{} needs a to_bus or a branch")
    return quantities


def _units(
    table: FileTable, network: Network, quantities: Ints, buses: Ints
) -> tuple[Texts, Floats]:
    """Each row's unit, with its default filled in, and the size of that unit."""
    names, which = distinct(table["unit"])
    spelled = ["" if name.lower() in EMPTY else UNIT_NAMES.get(simplified(name)) for name in names]
    units = np.full(len(table), "", TEXT)
    for quantity, allowed in UNITS.items():
        rows = quantities == quantity
        chosen = [allowed[0] if unit == "" else unit if unit in allowed else "" for unit in spelled]
        units[rows] = np.array(chosen, TEXT)[which[rows]]
        cause = f"{{}} is not a unit of {quantity.name.lower()}; use {', '.join(allowed)}"
        table.refuse(rows & (units == ""), "unit", cause)
    sizes = unit_sizes(network, units, np.maximum(buses, 0))
    table.findings.add_where(
        np.isnan(sizes) & (units != "") & (buses >= 0),
        table.rows,
        "unit",
        lambda row: (
            f"{units[row]} needs a base voltage, and the network gives no base kV for bus "
            f"{network.buses.id[buses[row]]}; give the reading in pu, or add the base kV"
        ),
    )
    return units, sizes


def _readings(table: FileTable, quantities: Ints, sizes: Floats) -> tuple[Floats, Floats]:
    """Values and sigmas in per unit and radians."""
    column, *rivals = (name for name in ("sigma", "sigma_percent", "variance") if name in table)
    for rival in rivals:
        table.findings.add(f"the file also has a {column} column; keep one", column=rival)
    cells, is_share = table[column], np.full(len(table), column == "sigma_percent")
    if column != "variance":
        is_share |= np.array([cell.endswith("%") for cell in cells], bool)
        cells = [cell.removesuffix("%").rstrip() or cell for cell in cells]
    numbers = read_numbers(table, {"value": table["value"], column: cells})
    written, spread = numbers["value"], numbers[column]
    values = written * sizes
    table.refuse(np.isinf(values) | np.isinf(written), "value", "{} is not a finite number")
    table.refuse(spread < 0, column, "{} is negative")
    table.refuse(
        np.isnan(spread) & ~np.isnan(written),
        column,
        "{} does not say how accurate the reading is; give a number, or a share such as 1%",
    )
    spread = np.sqrt(spread) if column == "variance" else spread
    sigmas = spread * np.where(is_share, np.abs(values) / 100, sizes)
    at_zero = is_share & (values == 0) & (spread > 0) & (spread < np.inf)
    for quantity in np.unique(quantities[at_zero]):
        rows = at_zero & (quantities == quantity)
        sigmas[rows] = spread[rows] / 100 * _typical_size(values[quantities == quantity])
    table.warn(
        at_zero,
        "A percentage of the zero reading in {} would make it exact, so the sigma is that "
        "percentage of the median non-zero reading of its type (of 1 pu if there is none).",
    )
    sigmas[np.isnan(sigmas)] = np.inf
    ignored = np.isnan(values) | np.isinf(sigmas)
    table.warn(ignored, "Ignored, having no value or an infinite sigma: {}.")
    return np.where(ignored, np.nan, values), sigmas


def _typical_size(values: Floats) -> float:
    magnitudes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(magnitudes)) if len(magnitudes) else 1.0


def _ids(table: FileTable, snapshots: Ints) -> list[str]:
    cells = zip(table["id"], table.rows.tolist(), strict=True)
    ids = [unguarded(cell) or f"row {row}" for cell, row in cells]
    names, which = distinct(ids)
    repeated = np.ones(len(ids), bool)
    repeated[np.unique(snapshots * len(names) + which, return_index=True)[1]] = False
    if repeated.any():
        example = quoted(ids[repeated.argmax()])
        table.warn(repeated, f"An earlier id, such as {example}, recurs in {{}}. Every row counts.")
    marked = np.array([name.startswith("#") for name in names])
    if not marked.all():
        table.warn(marked[which], "A # before the id does not switch off {}; empty the value.")
    return ids
