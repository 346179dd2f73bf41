"""Lines, impedances, transformers and switches, as branches."""

from functools import reduce

import numpy as np

from estimation.arrays import TEXT, Ints, phasors
from estimation.formats.networks.assembly import id_stride, pi_branches
from estimation.formats.networks.pandapower.net import Net
from estimation.formats.networks.pandapower.transformers import SIDES, three_winding, two_winding
from estimation.formats.networks.records import ABSENT, Records, find
from estimation.network.model import Branches
from estimation.wording import named

# Each table has an index of its own. A branch's id is its index plus its place here times a power
# of ten above every index.
_BLOCKS = ("line", "trafo", "trafo3w", "trafo3w", "trafo3w", "impedance", "switch", "xward")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def branch_ids(net: Net, element: str, index: Ints, winding: int = 0) -> Ints:
    stride = id_stride(*(net[table].rows for table in _BLOCKS))
    return (_BLOCKS.index(element) + winding) * stride + index


def branch_at(net: Net, branches: Branches, element: str, index: Ints, bus: Ints) -> Ints:
    """The position of the branch of each element that ends at `bus`, or `ABSENT`."""
    position = np.full(len(index), ABSENT)
    exists = np.isin(index, net[element].rows)
    for winding in range(_BLOCKS.count(element) if exists.any() else 0):
        found = find(branches.id, branch_ids(net, element, index, winding))
        there = (branches.from_bus[found] == bus) | (branches.to_bus[found] == bus)
        position = np.where(exists & there & (found != ABSENT), found, position)
    return position


def read_branches(net: Net, star: Ints, internal: Ints) -> Branches:
    """`star` and `internal` are the added buses of each trafo3w and xward."""
    couplers = net["switch"].take(net["switch"].texts("et") == "b")
    parts = [
        _labelled(net, "line", net["line"], _lines(net)),
        _labelled(net, "trafo", net["trafo"], two_winding(net)),
        *(
            _labelled(net, "trafo3w", net["trafo3w"], leg, winding)
            for winding, leg in enumerate(three_winding(net, star))
        ),
        _labelled(net, "impedance", net["impedance"], _impedances(net)),
        _labelled(net, "switch", couplers, _couplers(net, couplers)),
        _labelled(net, "xward", net["xward"], _ward_impedances(net, internal)),
    ]
    return _with_open_switches(net, reduce(Branches.extend, parts))


def _labelled(
    net: Net, element: str, table: Records, branches: Branches, winding: int = 0
) -> Branches:
    names = table.texts("name")
    names = np.where(names == "", f"{element} " + table.rows.astype(TEXT), names)
    if element == "trafo3w":
        names = names + f" {SIDES[winding]}"
    return branches.replace(id=branch_ids(net, element, table.rows, winding), name=names)


def _lines(net: Net) -> Branches:
    line = net["line"]
    ends = np.array([net.bus_of(line, "from_bus"), net.bus_of(line, "to_bus")])
    kilovolts, length = net.base_kv[ends[0]], line.numbers("length_km")
    ohms, parallel = kilovolts**2 / net.base_mva, line.positive("parallel", 1)
    series = line.complexes("r_ohm_per_km", "x_ohm_per_km")
    shunt = line.numbers("g_us_per_km", 0) * 1e-6
    shunt = shunt + 2j * np.pi * net.hertz * line.numbers("c_nf_per_km") * 1e-9
    kiloamperes = line.if_given("max_i_ka") * line.numbers("df", 1) * parallel
    closed = line.flags("in_service", True)
    return pi_branches(
        ends,
        series * length / parallel / ohms,
        [shunt * length * parallel * ohms / 2] * 2,
        id=line.rows,
        from_closed=closed,
        to_closed=closed,
        rating=np.sqrt(3) * kilovolts * kiloamperes / net.base_mva,
    )


def _impedances(net: Net) -> Branches:
    table = net["impedance"]
    ends = table.ends("from_bus", "to_bus", net.bus_ids)
    scale = table.positive("sn_mva") / net.base_mva
    forth, back = (table.complexes(f"r{way}_pu", f"x{way}_pu") for way in ("ft", "tf"))
    if (uneven := ~np.isclose(forth, back, rtol=1e-9, atol=0)).any():
        which = named("impedance", table.rows[uneven])
        net.warn(f"The model has the mean of the two directions of {which}.")
    closed = table.flags("in_service", True) & net["bus"].flags("in_service", True)[ends].all(
        axis=0
    )
    return pi_branches(
        ends,
        (forth + back) / 2 / scale,
        [(table.complexes(f"g{e}_pu", f"b{e}_pu", 0)) * scale for e in "ft"],
        id=table.rows,
        from_closed=closed,
        to_closed=closed,
    )


def _couplers(net: Net, switch: Records) -> Branches:
    ends = np.array([net.bus_of(switch), net.bus_of(switch, "element")])
    size = switch.numbers("z_ohm", 0).clip(min=0) * net.base_mva / net.base_kv[ends[0]] ** 2
    ratio = net.options.get("switch_rx_ratio", 2)
    if not isinstance(ratio, int | float) or not 0 <= ratio < 1e9:
        raise net.source.refusal("its option switch_rx_ratio must be a number, 0 or more")
    closed = switch.flags("closed")
    impedance = phasors(size, np.full(len(size), np.arctan2(1, ratio)))
    return pi_branches(ends, impedance, id=switch.rows, from_closed=closed, to_closed=closed)


def _ward_impedances(net: Net, internal: Ints) -> Branches:
    ward = net["xward"]
    bus, closed = net.bus_of(ward), ward.flags("in_service", True)
    ohms = ward.complexes("r_ohm", "x_ohm")
    impedance = ohms * net.base_mva / net.base_kv[bus] ** 2
    ends = np.array([bus, internal])
    return pi_branches(ends, impedance, id=ward.rows, from_closed=closed, to_closed=closed)


def _with_open_switches(net: Net, branches: Branches) -> Branches:
    kind = net["switch"].texts("et")
    net["switch"].refuse(~np.isin(kind, ["b", *_SWITCHED]), "et", "{} is not b, l, t or t3")
    net.log.raise_problems()
    for letter, element in _SWITCHED.items():
        switch = net["switch"].take((kind == letter) & ~net["switch"].flags("closed"))
        bus = net.bus_of(switch)
        branch = branch_at(net, branches, element, switch.whole("element"), bus)
        switch.refuse(
            branch == ABSENT, "element", f"there is no {element} {{}} at the switch's bus"
        )
        branch, bus = branch[branch != ABSENT], bus[branch != ABSENT]
        at_from = branches.from_bus[branch] == bus
        branches = branches.edit(branch[at_from], from_closed=False)
        branches = branches.edit(branch[~at_from], to_closed=False)
    return branches
