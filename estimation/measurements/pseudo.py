"""Pseudo-measurements: the network file's loads, standing in for injection meters."""

from typing import Literal

import numpy as np

from estimation.arrays import TEXT
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.restoration import needed_candidates
from estimation.measurements.screening import has_reading, live_buses
from estimation.measurements.types import Quantity
from estimation.network.model import BusKind, Network
from estimation.network.topology import Topology

Extent = Literal["none", "needed", "all"]

# A smaller load is taken to be as uncertain as this fraction of the mean load, so no sigma is 0.
_LEAST_LOAD = 0.01


def with_pseudo_measurements(
    network: Network, measurements: MeasurementSet, extent: Extent, share: float
) -> MeasurementSet:
    """The measurements, and then the network file's load at each bus without an injection meter.

    The sigma is the fraction `share` of the load's apparent power. With the extent "needed", only
    the loads that restore observability are added. A bus with a generator gets none, because a file
    seldom gives its reactive power.
    """
    load = network.buses.p_load + 1j * network.buses.q_load
    if extent == "none" or not load.any():
        return measurements
    topology = Topology(network)
    wanted = live_buses(topology, measurements) & ~network.has_generator()
    wanted &= (network.buses.kind != BusKind.REFERENCE) & ~network.buses.unknown_load
    # Smallest first, since those have the smallest errors.
    order = np.argsort(abs(load), kind="stable")
    buses = np.repeat(order[wanted[order]], 2)
    quantities = np.tile([Quantity.P, Quantity.Q], len(buses) // 2)
    is_active = quantities == Quantity.P
    names = np.where(is_active, "Pseudo P ", "Pseudo Q ").astype(TEXT)
    loads = MeasurementSet(
        ids=names + network.buses.id[buses].astype(TEXT),
        quantities=quantities,
        buses=buses,
        values=0 - np.where(is_active, load[buses].real, load[buses].imag),
        sigmas=share * np.maximum(abs(load[buses]), _LEAST_LOAD * abs(load[load != 0]).mean()),
    )
    at_bus = measurements.branches == NO_BRANCH
    at_bus &= has_reading(measurements.values, measurements.sigmas)
    metered = np.zeros((len(load), len(Quantity)), bool)
    metered[measurements.buses[at_bus], measurements.quantities[at_bus]] = True
    loads = loads.take(~metered[buses, quantities])
    if extent == "needed" and len(loads):
        loads = loads.take(needed_candidates(topology, measurements, loads))
    return measurements.extend(loads)
