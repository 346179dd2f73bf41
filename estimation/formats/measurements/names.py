"""The names that measurement files use for columns, types and units."""

from typing import Literal, NamedTuple

from estimation.formats.tabular.table_file import IGNORE, ColumnLayout, simplified
from estimation.measurements.measurement_set import Quantity
from estimation.measurements.units import UNITS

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


class MeterType(NamedTuple):
    """`place` is set where the name itself says that the meter is on a bus or on a branch."""

    quantity: Quantity
    place: Literal["bus", "branch", ""] = ""


_TYPE_NAMES = {
    MeterType(Quantity.VM, "bus"): "vm v u vmag voltage voltage_magnitude",
    MeterType(Quantity.VA, "bus"): "va vang theta angle voltage_angle",
    MeterType(Quantity.P): "p active_power real_power",
    MeterType(Quantity.P, "bus"): "pinj p_injection",
    MeterType(Quantity.P, "branch"): "pflow pij",
    MeterType(Quantity.Q): "q reactive_power",
    MeterType(Quantity.Q, "bus"): "qinj q_injection",
    MeterType(Quantity.Q, "branch"): "qflow qij",
    # Not "imag", which is as often the imaginary part as the magnitude.
    MeterType(Quantity.IM): "im i current current_magnitude",
    MeterType(Quantity.IM, "branch"): "iflow iij",
    MeterType(Quantity.IA): "ia iang current_angle",
    MeterType(Quantity.I_RE): "i_re i_real",
    MeterType(Quantity.I_IM): "i_im i_imag",
}
TYPES = {simplified(name): kind for kind, names in _TYPE_NAMES.items() for name in names.split()}

UNIT_NAMES = {simplified(unit): unit for units in UNITS.values() for unit in units} | {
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
