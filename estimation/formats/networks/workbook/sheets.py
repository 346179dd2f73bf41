"""The sheets of a network workbook and their columns, for the reader and the writer alike."""

from dataclasses import dataclass

import numpy as np

from estimation.network.model import BusKind

BUS_TYPES = {"PQ": BusKind.PQ, "PV": BusKind.PV, "reference": BusKind.REFERENCE}


@dataclass(frozen=True)
class Field:
    """A column, and the attribute of the model that it holds unless that needs working out.

    A `rare` column is written only if some row differs from the default.
    """

    title: str
    attribute: str
    default: float | str | None
    meaning: str
    aliases: str = ""
    rare: bool = False

    def size(self, base_mva: float) -> float:
        """One of the column's unit, in per unit or radians."""
        unit = self.title.rpartition("_")[2]
        return (
            1 / base_mva if unit in ("mw", "mvar", "mva") else np.pi / 180 if unit == "deg" else 1
        )


def _rare(title: str, attribute: str, default: float, meaning: str) -> Field:
    return Field(title, attribute, default, meaning, rare=True)


_PART = "The part of the load that varies with the voltage"
SHEETS = {
    "Buses": (
        Field("bus", "", None, "A whole number, used once.", "id bus_id bus_i number node"),
        Field("name", "name", "", "Any text.", "bus_name"),
        Field("type", "", "PQ", "PQ, PV or reference; also 1, 2 or 3.", "bus_type kind"),
        Field("base_kv", "base_kv", np.nan, "Line to line. Needed for ohms, kV and amperes.", "kv"),
        Field("p_load_mw", "p_load", 0, "The load at 1 pu.", "pd_mw load_mw"),
        Field("q_load_mvar", "q_load", 0, "The load at 1 pu.", "qd_mvar load_mvar"),
        Field("g_shunt_mw", "g_shunt", 0, "What the shunt draws at 1 pu.", "gs_mw"),
        Field("b_shunt_mvar", "b_shunt", 0, "What the shunt gives at 1 pu.", "bs_mvar"),
        Field("vm_pu", "vm", np.nan, "A stored voltage, from which a power flow may start."),
        Field("va_deg", "va", 0, "A stored angle. The reference bus keeps its own."),
        Field("in_service", "in_service", True, "1 or 0.", "status"),
        _rare("vm_min_pu", "vm_min", np.nan, "The lowest voltage allowed."),
        _rare("vm_max_pu", "vm_max", np.nan, "The highest voltage allowed."),
        _rare("area", "area", 1, "A whole number."),
        _rare("x", "x", np.nan, "Where the diagram draws the bus, if every bus has x and y."),
        _rare("y", "y", np.nan, "Where the diagram draws the bus."),
        _rare("p_current_mw", "p_load_current", 0, f"{_PART}."),
        _rare("q_current_mvar", "q_load_current", 0, f"{_PART}."),
        _rare("p_impedance_mw", "p_load_impedance", 0, f"{_PART} squared."),
        _rare("q_impedance_mvar", "q_load_impedance", 0, f"{_PART} squared."),
        _rare("unknown_load", "unknown_load", False, "1 if the bus has a load that is not given."),
        _rare(
            "star_point", "star_point", False, "1 for the inside of a three-winding transformer."
        ),
    ),
    "Branches": (
        Field("branch", "", "its row", "A whole number, used once.", "id branch_id number"),
        Field("name", "name", "", "Any text.", "circuit"),
        Field("from_bus", "", None, "A transformer's ratio is at this end.", "from fbus"),
        Field("to_bus", "", None, "The other end.", "to tbus"),
        Field("r_pu", "", 0, "Series resistance; or give r_ohm."),
        Field("x_pu", "", None, "Series reactance; or give x_ohm. With r and x of 0, a switch."),
        Field("b_pu", "", 0, "Charging of the whole line, half at each end; or give b_us."),
        _rare("r_ohm", "", 0, "In ohms at the to bus's base voltage."),
        _rare("x_ohm", "", 0, "In ohms at the to bus's base voltage."),
        _rare("b_us", "", 0, "In microsiemens at the to bus's base voltage."),
        Field("tap", "", 1, "The off-nominal ratio. 0 also means 1.", "ratio"),
        Field("shift_deg", "shift", 0, "How far the to bus lags at no load.", "angle_deg"),
        Field("rating_mva", "rating", np.nan, "The most apparent power allowed."),
        Field("in_service", "", True, "1 or 0.", "status"),
        _rare("from_closed", "", True, "0 if only this end is open."),
        _rare("to_closed", "", True, "0 if only this end is open."),
        _rare("g_from_pu", "g_from", 0, "A shunt at this end, inside the ratio."),
        _rare("b_from_pu", "", 0, "A shunt at this end, beside the charging."),
        _rare("g_to_pu", "g_to", 0, "A shunt at this end."),
        _rare("b_to_pu", "", 0, "A shunt at this end, beside the charging."),
    ),
    "Generators": (
        Field("bus", "", None, "Where it is connected."),
        Field("p_mw", "p", 0, "Its output.", "pg_mw"),
        Field("q_mvar", "q", 0, "Its output, which counts only at a PQ bus.", "qg_mvar"),
        Field("vm_pu", "vm", 1, "The voltage that it holds at a PV or reference bus.", "vg_pu"),
        Field("q_min_mvar", "q_min", -np.inf, "Its least reactive power."),
        Field("q_max_mvar", "q_max", np.inf, "Its greatest reactive power."),
        Field("in_service", "in_service", True, "1 or 0.", "status"),
        _rare("r_pu", "r", 0, "For a supplying grid: the impedance behind which vm_pu is held."),
        _rare("x_pu", "x", 0, "For a supplying grid: the impedance behind which vm_pu is held."),
        _rare("va_deg", "va", 0, "For a supplying grid: the angle of that voltage."),
    ),
}
