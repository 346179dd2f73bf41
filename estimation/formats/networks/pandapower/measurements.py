"""The measurement table of a pandapower network."""

from functools import reduce

import numpy as np

from estimation.arrays import TEXT, Bools, Ints, Texts
from estimation.formats.networks.appliance_meters import as_injections, as_voltages, leave_out
from estimation.formats.networks.pandapower.appliances import DRAWS, UNMODELLED, shunt_admittances
from estimation.formats.networks.pandapower.branches import branch_at
from estimation.formats.networks.pandapower.net import Net
from estimation.formats.networks.pandapower.reader import build_network
from estimation.formats.networks.records import ABSENT, Records, find
from estimation.formats.source import Source
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.screening import with_zero_injections
from estimation.measurements.types import Quantity, Types
from estimation.measurements.units import unit_sizes
from estimation.network.model import Network
from estimation.network.topology import Topology

_TYPES = {
    "v": (Quantity.VM, "pu"),
    "va": (Quantity.VA, "deg"),
    "p": (Quantity.P, "MW"),
    "q": (Quantity.Q, "Mvar"),
    "i": (Quantity.IM, "kA"),
    "ia": (Quantity.IA, "deg"),
}
_SIDES = {"line": ("from", "to"), "trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
_APPLIANCES = {**DRAWS, "gen": -1, "ext_grid": -1}
_UNMETERED = {**UNMODELLED, "dcline": ("from_bus", "to_bus")}


def read_pandapower_measurements(source: Source) -> tuple[Network, MeasurementSet] | None:
    net = Net(source)
    table = net["measurement"]
    if not len(table):
        return None
    network = build_network(net)
    element = table.texts("element_type")
    known = ["bus", "shunt", *_SIDES, *_APPLIANCES]
    table.refuse(~np.isin(element, known), "element_type", "{} is not an element that has meters")
    meters = _meters(table, network, *_places(net, network, element))
    net.log.raise_problems()

    warnings: list[str] = []
    is_power = types_of(meters).is_power
    on_flow = meters.branches != NO_BRANCH
    at_bus = types_of(meters).is_voltage | ((element == "bus") & is_power)
    on_ward = np.isin(element, ["ward", "xward"]) & is_power
    leave_out(
        meters, ~on_flow & ~at_bus & ~is_power, "a current is read only in a branch", warnings
    )
    leave_out(meters, on_ward, "a ward's power is partly that of a shunt", warnings)
    # The power at a bus is a consumption, since version 2.4.
    drawn = at_bus & is_power & (net.version >= (2, 4))
    direct = meters.replace(values=np.where(drawn, -meters.values, meters.values))
    on_shunt = is_power & (element == "shunt")
    shunt = find(net["shunt"].rows, table.whole("element")[on_shunt])
    on_appliance = is_power & np.isin(element, list(_APPLIANCES)) & ~on_ward
    parts = [
        direct.take(on_flow | at_bus),
        _appliance_sums(net, meters.take(on_appliance), table.take(on_appliance), warnings),
        as_voltages(meters.take(on_shunt), shunt_admittances(net)[shunt], warnings),
    ]
    joined = reduce(MeasurementSet.extend, parts)
    joined = with_zero_injections(network, joined, _bare_busbars(net, network, joined))
    return network, joined.replace(warnings=tuple(warnings))


def _places(net: Net, network: Network, element: Texts) -> tuple[Ints, Ints]:
    """The bus and the branch of each measurement."""
    table = net["measurement"]
    bus, branch = np.zeros(len(table), np.int64), np.full(len(table), NO_BRANCH)
    for name in ("bus", "shunt", *_SIDES, *_APPLIANCES):
        chosen = element == name
        rows, target = table.take(chosen), net[name]
        at = rows.positions("element", target.rows, name)
        if name in _SIDES:
            bus[chosen] = _side_bus(net, rows, name, at)
            branch[chosen] = branch_at(net, network.branches, name, target.rows[at], bus[chosen])
            sides = ", ".join(_SIDES[name])
            rows.refuse(branch[chosen] == ABSENT, "side", f"{{}} is not {sides} or the bus at one")
        else:
            bus[chosen] = at if name == "bus" else net.bus_of(target)[at]
    return bus.clip(min=0), branch


def _side_bus(net: Net, rows: Records, name: str, at: Ints) -> Ints:
    """A side is given by its name, or by its bus."""
    side = rows.texts("side")
    digits = [text.removesuffix(".0") for text in side.tolist()]
    numbers = [int(text) if text.isdecimal() and len(text) < 16 else -1 for text in digits]
    bus = find(net.bus_ids, np.array(numbers, np.int64))
    for word in _SIDES[name]:
        bus = np.where(side == word, net.bus_of(net[name], f"{word}_bus")[at], bus)
    return bus


def _meters(table: Records, network: Network, bus: Ints, branch: Ints) -> MeasurementSet:
    kind = table.texts("measurement_type")
    table.refuse(~np.isin(kind, list(_TYPES)), "measurement_type", "{} is not v, va, p, q, i or ia")
    quantities, units = zip(*(_TYPES.get(word, _TYPES["v"]) for word in kind.tolist()), strict=True)
    size = unit_sizes(network, np.array(units, TEXT), bus)
    values, sigmas = table.numbers("value", np.nan), table.numbers("std_dev", np.inf, infinite=True)
    table.refuse(sigmas < 0, "std_dev", "{} is negative")
    names = table.texts("name")
    return MeasurementSet(
        ids=np.where(names == "", table.rows.astype(TEXT), names),
        quantities=np.array(quantities),
        buses=bus,
        branches=np.where(Types(np.array(quantities)).allowed_in_branch, branch, NO_BRANCH),
        values=values * size,
        sigmas=sigmas * size,
        units=np.array(units, TEXT),
    )


def _all_appliances(net: Net) -> tuple[dict[str, int], Ints, Bools]:
    """Where each table begins among them, and each one's bus and whether it is in service."""
    starts, bus, connected, count = {}, [], [], 0
    for name, columns in {**dict.fromkeys(_APPLIANCES, ("bus",)), **_UNMETERED}.items():
        starts[name] = count
        for column in columns:
            bus.append(net.bus_of(net[name], column))
            connected.append(net[name].flags("in_service", True))
            count += len(net[name])
    return starts, np.concatenate(bus), np.concatenate(connected)


def _appliance_sums(
    net: Net, meters: MeasurementSet, table: Records, warnings: list[str]
) -> MeasurementSet:
    starts, bus, connected = _all_appliances(net)
    element, index = table.texts("element_type"), table.whole("element")
    appliance, values = np.zeros(len(meters), np.int64), meters.values.copy()
    for name, draws in _APPLIANCES.items():
        chosen = element == name
        appliance[chosen] = starts[name] + find(net[name].rows, index[chosen])
        values[chosen] *= -draws
    return as_injections(meters.replace(values=values), appliance, bus, connected, warnings)


def _bare_busbars(net: Net, network: Network, meters: MeasurementSet) -> Bools:
    """Buses with no appliance and no meter, that a closed switch joins to a metered injection."""
    node = Topology(network).node_of_bus
    metered = meters.buses[(meters.branches == NO_BRANCH) & ~types_of(meters).is_voltage]
    _, bus, connected = _all_appliances(net)
    bare = np.isin(node, node[metered])
    bare[metered] = bare[bus[connected]] = False
    return bare
