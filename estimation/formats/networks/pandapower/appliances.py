"""What is connected to a single bus: loads, generation and shunts."""

from functools import reduce

import numpy as np

from estimation.arrays import Complexes, Floats, Ints, sum_by
from estimation.formats.networks.assembly import with_loads, with_shunts
from estimation.formats.networks.pandapower.net import Net
from estimation.formats.networks.records import Records
from estimation.network.model import Buses, BusKind, Generators
from estimation.wording import named

# The tables of fixed powers, and whether each draws its power (1) or injects it (-1).
DRAWS = {
    "load": 1,
    "storage": 1,
    "motor": 1,
    "ward": 1,
    "xward": 1,
    "asymmetric_load": 1,
    "sgen": -1,
    "asymmetric_sgen": -1,
}
# The tables of devices that the model lacks, with the columns that hold their buses.
UNMODELLED = {
    **dict.fromkeys(("svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar"), ("bus",)),
    "tcsc": ("from_bus", "to_bus"),
}


def _power(element: str, table: Records) -> Complexes:
    if element.endswith("ward"):
        return table.complexes("ps_mw", "qs_mvar")
    if element == "motor":
        real = table.numbers("pn_mech_mw") * table.numbers("loading_percent", 100)
        real /= table.positive("efficiency_percent", 100)
        power = real * (1 + 1j * np.tan(np.arccos(table.positive("cos_phi"))))
    elif element.startswith("asymmetric"):
        power = np.sum([table.complexes(f"p_{p}_mw", f"q_{p}_mvar") for p in "abc"], axis=0)
    else:
        power = table.complexes("p_mw", "q_mvar")
    return power * table.numbers("scaling", 1)


def with_appliances(net: Net, buses: Buses, node: Ints) -> Buses:
    """`node` numbers the groups of buses that closed switches join."""
    for element, sign in DRAWS.items():
        table = net.in_service(element)
        buses = with_loads(buses, net.bus_of(table), sign * _power(element, table) / net.base_mva)
        if element.startswith("asymmetric") and len(table):
            net.warn(f"The model has the sum of the phases of {named(element, table.rows)}.")
        if element.endswith("ward"):
            drawn = table.complexes("pz_mw", "qz_mvar") / net.base_mva
            buses = with_shunts(buses, net.bus_of(table), drawn.conj())
    buses = with_shunts(buses, net.bus_of(net["shunt"]), shunt_admittances(net))
    for element, columns in UNMODELLED.items():
        if len(table := net.in_service(element)):
            net.warn(f"The model leaves out {named(element, table.rows)}.")
            for column in columns:
                buses = buses.edit(net.bus_of(table, column), unknown_load=True)
    if net.options.get("voltage_depend_loads", True):
        buses = _varying_with_voltage(net, buses, node)
    return buses


def _varying_with_voltage(net: Net, buses: Buses, node: Ints) -> Buses:
    """pandapower applies the plain mean of the loads' shares to all the fixed power at a node."""
    load = net.in_service("load")
    at = node[net.bus_of(load)]
    count = np.maximum(np.bincount(at, minlength=len(buses)), 1)

    def share(letter: str, power: str) -> Floats:
        before_version_3 = load.numbers(f"const_{letter}_percent", 0)
        percent = load.numbers(f"const_{letter}_{power}_percent", before_version_3)
        return (sum_by(at, percent / 100, len(buses)) / count)[node]

    return buses.replace(
        **{
            f"{power}_load_{part}": getattr(buses, f"{power}_load") * share(letter, power)
            for power in "pq"
            for letter, part in (("i", "current"), ("z", "impedance"))
        }
    )


def shunt_admittances(net: Net) -> Complexes:
    shunt = net["shunt"]
    base_kv = net.base_kv[net.bus_of(shunt)]
    real, reactive = (
        net.characteristic(
            "shunt",
            shunt,
            "step_dependency_table",
            "step",
            column,
            shunt.numbers(column, 0) * shunt.numbers("step", 1),
        )
        for column in ("p_mw", "q_mvar")
    )
    scale = (base_kv / shunt.positive("vn_kv", base_kv)) ** 2 * shunt.flags("in_service", True)
    return np.multiply(real - 1j * reactive, scale / net.base_mva, dtype=complex)


def with_generators(net: Net, buses: Buses, internal: Ints) -> tuple[Buses, Generators]:
    """Everything that holds a voltage. `internal` is the added bus of each xward."""
    sheet, gen, ward = net["ext_grid"], net["gen"], net["xward"]
    output = gen.numbers("p_mw") * gen.numbers("scaling", 1)
    parts = [
        _units(net, sheet, net.bus_of(sheet), np.zeros(len(sheet))).replace(
            q_min=-np.inf, q_max=np.inf
        ),
        _units(net, gen, net.bus_of(gen), output),
        _units(net, ward, internal, np.zeros(len(ward))),
        *_dc_terminals(net),
    ]
    units = reduce(Generators.extend, parts)
    units = units.replace(in_service=units.in_service & buses.in_service[units.bus])
    sheet, gen = net.in_service("ext_grid"), net.in_service("gen")
    buses = buses.edit(units.bus[units.in_service], kind=BusKind.PV)
    buses = buses.edit(net.bus_of(gen)[gen.flags("slack", False)], kind=BusKind.REFERENCE)
    angle = np.radians(sheet.numbers("va_degree", 0))
    return buses.edit(net.bus_of(sheet), kind=BusKind.REFERENCE, va=angle), units


def _units(net: Net, table: Records, bus: Ints, megawatts: Floats, end: str = "") -> Generators:
    return Generators(
        bus=bus,
        p=megawatts / net.base_mva,
        q_min=table.numbers(f"min_q_{end}mvar", -np.inf, infinite=True) / net.base_mva,
        q_max=table.numbers(f"max_q_{end}mvar", np.inf, infinite=True) / net.base_mva,
        vm=table.positive(f"vm_{end}pu"),
        in_service=table.flags("in_service", True),
    )


def _dc_terminals(net: Net) -> list[Generators]:
    line = net.in_service("dcline")
    if len(line):
        net.warn(
            f"Generators at both ends stand for {named('dcline', line.rows)}. An injection "
            "measured at such a bus includes the converter's power."
        )
    order = line.numbers("p_mw")
    arriving = abs(order) * (1 - line.numbers("loss_percent", 0) / 100) - line.numbers("loss_mw", 0)
    return [
        _units(
            net,
            line,
            net.bus_of(line, f"{end}_bus"),
            np.where(sends, -abs(order), arriving),
            f"{end}_",
        )
        for end, sends in (("from", order > 0), ("to", order <= 0))
    ]
