"""Supplying grids: generators that are a fixed voltage behind an impedance."""

import numpy as np

from estimation.arrays import Bools
from estimation.network.model import Branches, Buses, BusKind, Network


def behind_impedance(network: Network) -> Bools:
    """Whether each generator is such a source, and in service."""
    units = network.generators
    running = units.in_service & network.buses.in_service[units.bus]
    return running & ((units.r != 0) | (units.x != 0))


def with_internal_buses(network: Network) -> Network:
    """The same circuit, with each such source at a reference bus of its own after the others."""
    buses, branches, units = network.buses, network.branches, network.generators
    behind = behind_impedance(network)
    sources, numbers = units.take(behind), np.arange(behind.sum())
    internal = len(buses) + numbers
    ideal = np.isin(sources.bus, units.bus[units.in_service & ~behind])
    kind = np.full(len(sources), BusKind.REFERENCE)
    added_buses = Buses(id=buses.id.max() + 1 + numbers, kind=kind, vm=sources.vm, va=sources.va)
    added_branches = Branches(
        id=branches.id.max(initial=0) + 1 + numbers,
        from_bus=internal,
        to_bus=sources.bus,
        r=sources.r,
        x=sources.x,
    )
    return network.replace(
        buses=buses.edit(sources.bus[~ideal], kind=BusKind.PQ).extend(added_buses),
        branches=branches.extend(added_branches),
        generators=units.edit(behind, bus=internal, r=0, x=0),
    )
