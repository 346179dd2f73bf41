"""Builds the network that pandapower's power flow would solve."""

import json
from contextlib import suppress

import numpy as np

from estimation.arrays import TEXT, Floats
from estimation.formats.networks.assembly import assemble, id_stride, star_points
from estimation.formats.networks.pandapower.appliances import with_appliances, with_generators
from estimation.formats.networks.pandapower.branches import read_branches
from estimation.formats.networks.pandapower.net import Net
from estimation.formats.networks.pandapower.transformers import SIDES
from estimation.formats.networks.records import ABSENT, find
from estimation.formats.source import Source
from estimation.network.graphs import components
from estimation.network.model import Buses, Network
from estimation.wording import counted, listed, named

# Options that would change pandapower's answer, with the value that the model assumes.
_ASSUMED = {
    "calculate_voltage_angles": True,
    **dict.fromkeys(("consider_line_temperature", "neglect_open_switch_branches", "tdpf"), False),
    **dict.fromkeys(("distributed_slack", "enforce_q_lims", "enforce_p_lims"), False),
}


def read_pandapower(source: Source) -> Network:
    return build_network(Net(source))


def build_network(net: Net) -> Network:
    buses = _with_inner_buses(net, _buses(net))
    star = len(net.bus_ids) + np.arange(len(net["trafo3w"]))
    internal = len(net.bus_ids) + len(star) + np.arange(len(net["xward"]))
    branches = read_branches(net, star, internal)
    links = branches.take(branches.is_link & branches.from_closed & branches.to_closed)
    buses = with_appliances(net, buses, components(len(buses), links.from_bus, links.to_bus))
    buses, generators = with_generators(net, buses, internal)
    _warn_of_controls(net)
    return assemble(net.log, net.base_mva, buses, [branches], generators)


def _buses(net: Net) -> Buses:
    bus, x_and_y = net["bus"], _coordinates(net)
    stored = net["res_bus"]
    at = find(stored.rows, bus.rows)
    return Buses(
        id=bus.rows,
        name=bus.texts("name"),
        in_service=bus.flags("in_service", True),
        base_kv=net.base_kv,
        vm=np.append(stored.if_given("vm_pu"), np.nan)[at],
        va=np.radians(np.append(stored.numbers("va_degree", 0), 0)[at]),
        vm_min=bus.if_given("min_vm_pu"),
        vm_max=bus.if_given("max_vm_pu"),
        x=x_and_y[0],
        y=x_and_y[1],
    )


def _coordinates(net: Net) -> Floats:
    """From GeoJSON points, or from the table that held them before version 3."""
    points = np.full((2, len(net.bus_ids)), np.nan)
    old = net["bus_geodata"]
    at = find(net.bus_ids, old.rows)
    points[:, at[at != ABSENT]] = [old.numbers(axis, np.nan)[at != ABSENT] for axis in "xy"]
    for row, point in enumerate(net["bus"].cells.get("geo", ())):
        # A bus without a sound point only loses its place in the diagram.
        with suppress(ValueError, TypeError, LookupError, OverflowError, RecursionError):
            x, y = (json.loads(point) if isinstance(point, str) else point)["coordinates"][:2]
            points[:, row] = float(x), float(y)
    return points


def _with_inner_buses(net: Net, buses: Buses) -> Buses:
    """The file's buses, then a star point for each trafo3w and a voltage source for each xward."""
    stride = id_stride(buses.id, net["trafo3w"].rows, net["xward"].rows)
    for block, (element, column) in enumerate({"trafo3w": "hv_bus", "xward": "bus"}.items(), 1):
        table, is_star = net[element], element == "trafo3w"
        names = f"{'Star' if is_star else 'Source'} of {element} " + table.rows.astype(TEXT)
        beside, live = net.bus_of(table, column), table.flags("in_service", True)
        added = star_points(buses, beside, block * stride + table.rows, names, live)
        around = [net.bus_of(table, f"{side}_bus") for side in SIDES] if is_star else [beside]
        x, y = buses.x[around].mean(axis=0), buses.y[around].mean(axis=0)
        buses = buses.extend(added.replace(star_point=is_star, x=x, y=y))
    return buses


def _warn_of_controls(net: Net) -> None:
    if count := len(net.in_service("controller")):
        net.warn(f"The model leaves out {counted(count, 'controller')}; set points are as stored.")
    for element in ("trafo", "trafo3w"):
        if (varying := net[element].flags("tap_dependent_impedance", False)).any():
            which = named(element, net[element].rows[varying])
            net.warn(f"The model has the rated impedance of {which}, not that at the tap position.")
    ignored = [
        n for n, usual in _ASSUMED.items() if net.options.get(n, usual) not in (usual, "auto")
    ]
    if ignored:
        net.warn(f"The model does not follow the file's power flow settings for {listed(ignored)}.")
