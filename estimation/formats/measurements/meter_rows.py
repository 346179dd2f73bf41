"""Reads what the rows of a table say about meters, and gives those meters their readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints, Texts
from estimation.formats.measurements.meter_places import read_places
from estimation.formats.measurements.names import TYPE_NAMES, UNIT_NAMES, TypeName
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.tabular.numbers import EMPTY, read_numbers
from estimation.formats.tabular.table_file import FileTable, distinct, simplified
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.types import TYPES_BY_NAME, Quantity, Types
from estimation.measurements.units import unit_sizes
from estimation.network.model import Network

Warn = Callable[[Bools, str], None]

SIGMA_COLUMNS = ("sigma", "sigma_percent", "variance")
NO_SIGMA = "{} does not say how accurate the reading is; give a number, or a share such as 1%"

_REFUSED = -1
_ZERO = 1e-9  # in per unit: a power flow exports a zero as what its rounding leaves
_IMPLAUSIBLE_VOLTAGE = 3.0
_UNITS = ("", *dict.fromkeys(UNIT_NAMES.values()))


@dataclass(frozen=True)
class Meters:
    """`sizes` is that of each unit. `spread` is the sigma in that unit, or a percentage."""

    quantities: Ints
    buses: Ints
    branches: Ints
    units: Texts
    sizes: Floats
    spread: Floats
    is_share: Bools

    @property
    def is_magnitude(self) -> Bools:
        """False in a row whose type was refused."""
        return (self.quantities != _REFUSED) & Types(self.quantities).is_magnitude

    def take(self, rows: Ints) -> "Meters":
        return Meters(**{name: column[rows] for name, column in vars(self).items()})


def sigma_column(table: FileTable) -> str:
    return next((name for name in SIGMA_COLUMNS if name in table), "sigma")


def read_meter_rows(
    table: FileTable, network: Network, choices: ReadingChoices, numeric: tuple[str, ...]
) -> tuple[Meters, dict[str, Floats]]:
    """Each row's meter, and the `numeric` columns, whose decimal mark is that of the sigmas."""
    buses, branches, on_branch = read_places(table, network)
    quantities = _quantities(table, on_branch, choices)
    units, sizes = _units(table, network, quantities, buses, choices)
    column = sigma_column(table)
    for other in SIGMA_COLUMNS:
        if other in table and other != column:
            table.log.add(f"the file also has a {column} column; keep one", column=other)
    cells, is_share = table[column], np.full(len(table), column == "sigma_percent")
    if column != "variance" and "%" in "".join(cells):
        is_share |= np.array([cell.endswith("%") for cell in cells], bool)
        cells = [cell.removesuffix("%").rstrip() or cell for cell in cells]
    columns = {name: table[name] for name in numeric} | {column: cells}
    numbers = read_numbers(table, columns, choices.decimal)
    table.refuse(numbers[column] < 0, column, "{} is negative")
    spread = np.sqrt(np.abs(numbers[column])) if column == "variance" else numbers[column]
    for name, sigma in choices.sigmas.items():
        rows = (quantities == TYPES_BY_NAME[name].quantity) & np.isnan(spread)
        spread[rows], is_share[rows] = float(sigma.removesuffix("%")), sigma.endswith("%")
    return Meters(quantities, buses, branches, units, sizes, spread, is_share), numbers


def meter_type(name: str, choices: ReadingChoices) -> TypeName | None:
    name = choices.types.get(name, name)
    # A sign in front would be dropped with the punctuation, and the reading's meaning with it.
    return None if name.startswith("-") else TYPE_NAMES.get(simplified(name))


def _quantities(table: FileTable, on_branch: Bools, choices: ReadingChoices) -> Ints:
    names, which = distinct(table["type"])
    types = [meter_type(name, choices) for name in names]
    quantities = np.array([kind.quantity if kind else _REFUSED for kind in types], np.int64)[which]
    places = np.array([kind.place if kind else "" for kind in types], str)
    known = ", ".join(TYPES_BY_NAME)
    table.refuse(quantities == _REFUSED, "type", f"{{}} is not a type; the types are {known}")
    table.refuse(
        (places == "bus")[which] & on_branch,
        "type",
        "{} is measured at a bus, so to_bus and branch must be empty",
    )
    table.refuse((places == "branch")[which] & ~on_branch, "type", "{} needs a to_bus or a branch")
    return quantities


def _units(
    table: FileTable, network: Network, quantities: Ints, buses: Ints, choices: ReadingChoices
) -> tuple[Texts, Floats]:
    """Each row's unit, with its default filled in, and the size of that unit."""
    names, which = distinct(table["unit"])
    spelled = ["" if name.lower() in EMPTY else UNIT_NAMES.get(simplified(name)) for name in names]
    codes = np.zeros(len(table), np.int64)
    for name, entry in TYPES_BY_NAME.items():
        rows, allowed = quantities == entry.quantity, entry.units
        meant = {"": choices.units.get(name, allowed[0])} | {unit: unit for unit in allowed}
        chosen = [_UNITS.index(meant.get(unit, "") if unit is not None else "") for unit in spelled]
        codes[rows] = np.array(chosen, np.int64)[which[rows]]
        cause = f"{{}} is not a unit of {name}; use {', '.join(allowed)}"
        table.refuse(rows & (codes == 0), "unit", cause)
    known = np.array(_UNITS, TEXT)
    # A series repeats its meters, so each pair of bus and unit is worked out once.
    pairs, pair = np.unique(np.maximum(buses, 0) * len(known) + codes, return_inverse=True)
    sizes = unit_sizes(network, known[pairs % len(known)], pairs // len(known))[pair]
    table.log.add_where(
        np.isnan(sizes) & (codes != 0) & (buses >= 0),
        table.rows,
        "unit",
        lambda row: (
            f"{known[codes[row]]} needs a base voltage, and the network gives no base kV for bus "
            f"{network.buses.id[buses[row]]}; give the reading in pu, or add the base kV"
        ),
    )
    return known[codes], sizes


def with_readings(
    meters: Meters, ids: Texts, values: Floats, choices: ReadingChoices, warn: Warn
) -> MeasurementSet:
    """`values` are in per unit and radians, but still have the file's signs."""
    quantities = meters.quantities
    values = _with_our_signs(meters, values, choices)
    sigmas = _sigmas(meters, values, warn)
    ignored = np.isnan(values) | np.isinf(sigmas)
    warn(ignored, "Ignored, having no value or an infinite sigma: {}.")
    warn(
        (quantities == Quantity.VM) & (values > _IMPLAUSIBLE_VOLTAGE) & ~ignored,
        f"The voltage is over {_IMPLAUSIBLE_VOLTAGE:g} pu in {{}}. If it is in kV or V, say so in "
        "the unit column.",
    )
    return MeasurementSet(
        ids=ids,
        quantities=quantities,
        buses=meters.buses,
        branches=meters.branches,
        values=np.where(ignored, np.nan, values),
        sigmas=sigmas,
        units=meters.units,
    )


def _with_our_signs(meters: Meters, values: Floats, choices: ReadingChoices) -> Floats:
    at_bus = meters.branches == NO_BRANCH
    turned = np.where(at_bus, choices.injections == "load", choices.flows == "arriving")
    types = Types(meters.quantities)
    values = np.where(turned & types.negated_when_reversed, 0 - values, values)
    opposite = values - np.copysign(np.pi, values)
    return np.where(turned & types.turned_when_reversed, opposite, values)


def _sigmas(meters: Meters, values: Floats, warn: Warn) -> Floats:
    quantities, spread = meters.quantities, meters.spread
    sigmas = spread * np.where(meters.is_share, np.abs(values) / 100, meters.sizes)
    at_zero = meters.is_share & (abs(values) < _ZERO) & (spread > 0) & (spread < np.inf)
    for quantity in np.unique(quantities[at_zero]):
        rows = at_zero & (quantities == quantity)
        sigmas[rows] = spread[rows] / 100 * _typical_size(values[quantities == quantity])
    warn(
        at_zero,
        "A percentage of the zero reading in {} would make it an equality constraint, so the "
        "sigma is that percentage of the median non-zero reading of its type (of 1 pu if there is "
        "none).",
    )
    return np.where(np.isnan(sigmas), np.inf, sigmas)


def _typical_size(values: Floats) -> float:
    magnitudes = np.abs(values[np.isfinite(values) & (abs(values) >= _ZERO)])
    return float(np.median(magnitudes)) if len(magnitudes) else 1.0
