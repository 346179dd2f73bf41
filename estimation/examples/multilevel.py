"""Examples of areas, feeders and substations, with meters. `load` gives another example."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import TEXT, Ints
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.plan import MeterPlan
from estimation.measurements.simulation import place_meters, place_names
from estimation.measurements.types import MEASUREMENT_TYPES
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.network.power_flow import power_flow

_Table = TypeVar("_Table")
Load = Callable[[str], Network]

# From, to, r, x and b. Bus 1A of the paper is 101, 1B is 201 and 1C is 301.
_TIE_LINES = (
    (101, 201, 0.0194, 0.0592, 0.0528),
    (102, 301, 0.0540, 0.2230, 0.0528),
    (103, 301, 0.0470, 0.1980, 0.0528),
    (202, 303, 0.0581, 0.1763, 0.0528),
    (203, 301, 0.0570, 0.1739, 0.0528),
    (203, 302, 0.0670, 0.1710, 0.0346),
)
# The paper gives no dispatch. Areas B and C keep this share of their slack, and import the rest.
_OWN_SUPPLY = 0.6
# Each feeder's example, and how many ammeters it has.
_FEEDERS = (("feeder69", 10), ("feeder69", 5), ("feeder85", 10), ("feeder85", 5))
_BUSBAR = 1


def tied_areas(load: Load) -> Network:
    one = load("ieee14")
    size, slack = len(one.buses), power_flow(one).injection_mva[0].real / one.base_mva
    buses, branches, units = [], [], []
    for area in range(3):
        copy = one.buses.replace(id=one.buses.id + 100 * (area + 1), area=area + 1)
        buses.append(copy.edit(0, kind=BusKind.PV) if area else copy)
        branches.append(_moved(one.branches, np.arange(size) + area * size))
        own = one.generators.edit(0, p=_OWN_SUPPLY * slack)
        units.append(own.replace(bus=own.bus + area * size))
    all_buses = reduce(Buses.extend, buses)
    first, second, r, x, b = np.array(_TIE_LINES).T
    ends = all_buses.id.searchsorted([first, second])
    ties = Branches(
        id=ends[0], from_bus=ends[0], to_bus=ends[1], r=r, x=x, b_from=b / 2, b_to=b / 2
    )
    return Network(
        buses=all_buses,
        branches=_numbered([*branches, ties]),
        generators=reduce(Generators.extend, units),
    )


def tied_area_meters(network: Network) -> MeasurementSet:
    plan = MeterPlan(flows="both", voltage_sigma=0.01, injection_sigma=0.02, flow_sigma=0.015)
    return place_meters(network, plan)


def distribution_substation(load: Load) -> Network:
    """Bus 1 is the supply and bus 2 the busbar. Bus 7 of the third feeder is 307.

    The 85-bus feeders keep their per-unit drops on the common base. The paper does not give the
    transformers: each is taken as 20 MVA with a reactance of 10%.
    """
    base_mva, area = 10.0, 1
    buses = [_table(Buses, id=[1, 2], kind=[BusKind.REFERENCE, BusKind.PQ], base_kv=[66, 12.66])]
    branches = [
        _table(Branches, id=[1, 2], from_bus=[0, 0], to_bus=[1, 1], r=0.0025, x=0.05, tap=0.96)
    ]
    for name, _ in _FEEDERS:
        feeder, start = load(name), sum(map(len, buses))
        own, ratio = feeder.buses.take(slice(1, None)), feeder.base_mva / base_mva
        own = own.replace(p_load=own.p_load * ratio, q_load=own.q_load * ratio, base_kv=12.66)
        buses.append(own.replace(id=own.id + 100 * area, area=area + 1))
        lines = _moved(feeder.branches, np.append(_BUSBAR, start + np.arange(len(own))))
        branches.append(lines.replace(r=lines.r / ratio, x=lines.x / ratio))
        area += 1
    return Network(
        buses=reduce(Buses.extend, buses),
        branches=_numbered(branches),
        generators=_table(Generators, bus=[0], vm=1.02),
        base_mva=base_mva,
    )


def distribution_meters(network: Network) -> MeasurementSet:
    """Both voltages and the transformers' flows; every feeder bus's load; a few ammeters.

    A load is a pseudo-measurement, good to 10% or 1 kW. One ammeter is at each feeder's head. The
    others are spread over its busier branches, where the paper draws them at random.
    """
    buses, branches = network.buses, network.branches
    loads = np.arange(_BUSBAR + 1, len(buses))
    sigma = np.maximum(0.1 * np.hypot(buses.p_load, buses.q_load)[loads], 1e-4)
    ammeters, flow = [], abs(power_flow(network).flow_from_mva)
    for number, (_, count) in enumerate(_FEEDERS):
        lines = np.flatnonzero(buses.area[branches.to_bus] == number + 2)
        lines = lines[flow[lines] > np.median(flow[lines])]
        ammeters.append(lines[np.linspace(0, len(lines), count, endpoint=False).astype(int)])
    lines, both = np.concatenate(ammeters), np.arange(2)
    return _meters(
        network,
        ("V", both, NO_BRANCH, 0.004),
        ("PQ", np.zeros(2, int), both, 0.005),
        ("PQ", loads, NO_BRANCH, sigma),
        ("I", branches.from_bus[lines], lines, 0.0005),
    )


def breaker_level(load: Load) -> Network:
    """Two areas. Buses 11 to 16 are a ring busbar that is open in one place, 21 and 22 the sections
    below its two transformers, and 41 to 43 a sectioned busbar.
    """
    loads = {2: 0.3, 3: 0.4, 4: 0.2, 14: 0.25, 21: 0.35, 22: 0.2, 42: 0.3, 43: 0.15}
    ids = np.array([1, 2, 3, 4, 11, 12, 13, 14, 15, 16, 21, 22, 41, 42, 43])
    p_load = np.array([loads.get(bus, 0) for bus in ids.tolist()])
    buses = Buses(
        id=ids,
        kind=np.select([ids == 1, ids == 4], [BusKind.REFERENCE, BusKind.PV], BusKind.PQ),
        base_kv=np.where(ids // 10 == 2, 66, 220),
        p_load=p_load,
        q_load=p_load / 4,
        area=np.where(np.isin(ids, [3, 4, 41, 42, 43]), 2, 1),
    )
    lines = [(1, 11, 0.05), (1, 2, 0.06), (2, 12, 0.08), (13, 41, 0.07), (2, 3, 0.1)]
    lines += [(3, 42, 0.06), (4, 43, 0.05), (3, 4, 0.09)]
    transformers = [(15, 21, 0.12), (16, 22, 0.15)]
    switches = [(11, 12), (12, 13), (13, 14), (14, 15), (15, 16), (21, 22), (41, 42), (42, 43)]
    first, second, x = np.array(
        [*lines, *transformers, *((*s, 0) for s in [*switches, (16, 11)])]
    ).T
    is_line = np.arange(len(x)) < len(lines)
    branches = _table(
        Branches,
        id=np.arange(1, len(x) + 1),
        from_bus=ids.searchsorted(first),
        to_bus=ids.searchsorted(second),
        r=x / np.where(is_line, 6, 30),
        x=x,
        b_from=0.02 * is_line,
        b_to=0.02 * is_line,
    )
    branches = branches.edit(-1, from_closed=False, to_closed=False)
    units = _table(Generators, bus=[0, 3], p=[0, 0.7], vm=[1.04, 1.03])
    return Network(buses=buses, branches=branches, generators=units)


def breaker_meters(network: Network) -> MeasurementSet:
    """Voltages and injections at every bus, and flows in every breaker.

    The zero injections are equality constraints.
    """
    meters = place_meters(network, MeterPlan(flows="both"))
    zero = network.is_passive()[meters.buses] & (meters.branches == NO_BRANCH)
    meters = meters.edit(zero & types_of(meters).is_power, sigmas=0)
    switches = np.flatnonzero(network.branches.is_link)
    return meters.extend(
        _meters(network, ("PQ", network.branches.from_bus[switches], switches, 0.008))
    )


def _table(table: Callable[..., _Table], **columns: ArrayLike) -> _Table:
    """From lists and single values as well as arrays."""
    return table(**columns)


def _moved(branches: Branches, position: Ints) -> Branches:
    return branches.replace(from_bus=position[branches.from_bus], to_bus=position[branches.to_bus])


def _numbered(parts: Sequence[Branches]) -> Branches:
    branches = reduce(Branches.extend, parts)
    return branches.replace(id=np.arange(1, len(branches) + 1))


def _meters(
    network: Network, *groups: tuple[str, Ints, Ints | int, np.ndarray | float]
) -> MeasurementSet:
    """From groups of letters for the quantities, buses, branches and sigmas."""
    quantities = {entry.symbol: entry.quantity for entry in MEASUREMENT_TYPES}
    sets = [
        MeasurementSet(
            ids=f"{letter} "
            + place_names(network, buses, np.full(len(buses), branches)).astype(TEXT),
            quantities=np.full(len(buses), quantities[letter]),
            buses=buses,
            branches=np.full(len(buses), branches),
            values=np.full(len(buses), np.nan),
            sigmas=np.full(len(buses), sigma),
        )
        for letters, buses, branches, sigma in groups
        for letter in letters
    ]
    return reduce(MeasurementSet.extend, sets)
