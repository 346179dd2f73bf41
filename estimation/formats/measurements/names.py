"""The names that measurement files use for columns, types and units."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from estimation.formats.tabular.table_file import IGNORE, ColumnLayout, simplified
from estimation.measurements.types import MEASUREMENT_TYPES, Place, Quantity

METER_COLUMNS = {
    "type": "kind quantity measurement_type meas_type",
    "bus": "node bus_id bus_no bus_number bus_i node_id at_bus",
    "from_bus": "from fbus from_node bus_from bus1 from_bus_id from_bus_no from_bus_number",
    "to_bus": "to tbus to_node bus_to bus2 to_bus_id to_bus_no to_bus_number",
    "branch": "branch_id branch_no branch_number line line_id",
    "sigma": "std_dev std stdev stddev sd standard_deviation std_deviation \u03c3",
    "sigma_percent": "sigma% sigma_pct std_dev%",
    "variance": "",
    "unit": "units uom",
}
_READING_COLUMNS = {
    "id": "name tag label meter meter_id measurement_id meas_id tag_name",
    "value": "reading val z measured measured_value measurement_value",
    "time": "timestamp datetime snapshot t time_utc timestamp_utc time_s",
    "date": "",
}
LAYOUT = ColumnLayout(
    METER_COLUMNS | _READING_COLUMNS | {"disabled": ""},
    required=[["type"], ["bus", "from_bus"], ["value"], ["sigma", "sigma_percent", "variance"]],
)
TAGGED_LAYOUT = ColumnLayout(
    _READING_COLUMNS | {"unit": METER_COLUMNS["unit"]}, required=[["id"], ["value"]]
)


def remark_columns(header: list[str]) -> dict[int, str]:
    """Columns for people, which are passed over without a warning."""
    remarks = ("description", "comment", "remark")
    return {at: IGNORE for at, title in enumerate(header) if simplified(title) in remarks}


class TypeName(NamedTuple):
    """What a name in the `type` column means. `place` is set if it allows only that place."""

    quantity: Quantity
    place: Place | Literal[""]


def _type_names() -> Iterator[tuple[str, TypeName]]:
    for entry in MEASUREMENT_TYPES:
        only_place: Place | Literal[""] = entry.places[0] if len(entry.places) == 1 else ""
        groups = (
            (f"{entry.name} {entry.aliases}", TypeName(entry.quantity, only_place)),
            (entry.bus_aliases, TypeName(entry.quantity, "bus")),
            (entry.branch_aliases, TypeName(entry.quantity, "branch")),
        )
        for names, meaning in groups:
            yield from ((simplified(name), meaning) for name in names.split())


TYPE_NAMES = dict(_type_names())

UNIT_NAMES = {simplified(unit): unit for entry in MEASUREMENT_TYPES for unit in entry.units} | {
    "perunit": "pu",
    "°": "deg",
    "degree": "deg",
    "degrees": "deg",
    "radian": "rad",
    "radians": "rad",
    "amp": "A",
    "amps": "A",
    "volt": "V",
    "volts": "V",
    "mvr": "Mvar",
}
