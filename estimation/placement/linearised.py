"""The existing meters and every possible PMU, linearised once at the power flow."""

import numpy as np

from estimation.arrays import Bools, Floats, Ints, sum_by
from estimation.linalg.ldl import Numbers
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.layout import NO_SLOT
from estimation.measurements.model import Model
from estimation.measurements.types import Quantity
from estimation.placement.rank_test import unobservable_buses
from estimation.placement.sites import Infeasible, Sites

EXISTING = -1


class Linearised:
    """A placement, `chosen` by bus, only switches slots of one `model` on and off.

    `owner` is the bus whose PMU brings each slot. Raises `Infeasible` unless the network is
    observable with the required PMUs.
    """

    def __init__(self, sites: Sites) -> None:
        self.sites, topology, readings = sites, sites.topology, sites.readings
        if len(unobservable := unobservable_buses(sites, sites.rows_with(sites.required))):
            raise Infeasible(
                f"This goal starts from an observable network, but the meters do not determine "
                f"{sites.name(unobservable)}.",
                unobservable,
                "Place PMUs for observability first, and give their buses as existing PMUs.",
            )
        self.model = model = Model(sites.network, readings)
        synchronised = Model(sites.network, readings, sites.new).observability.synchronised
        self._synchronised_islands = topology.island_of_node[synchronised]
        assert readings.true_voltage is not None
        self.state = model.flat_state()
        voltage = readings.true_voltage[sites.live]
        nodes = topology.node_of_bus[sites.live]
        self.state[nodes, ANGLE], self.state[nodes, MAGNITUDE] = np.angle(voltage), abs(voltage)
        self.readings = model.layout.readings_by_slot(readings.values)
        self.jacobian = model.evaluate(self.state, self.readings, model.root_weights).jacobian
        self.owner: Ints = np.full(model.used.shape, EXISTING)
        new = sites.new & (model.layout.slot != NO_SLOT)
        self.owner.flat[model.layout.slot[new]] = readings.buses[new]
        self.reads_angles = bool((readings.quantities[new] == Quantity.VA).any())

    def slots(self, chosen: Bools) -> Bools:
        return self.model.used & np.append(chosen, True)[self.owner]

    def masked(self, jacobian: Numbers, slots: Bools) -> Numbers:
        """A block Jacobian with only these slots' rows."""
        return self.model.layout.weighted(jacobian, slots)

    def held(self, chosen: Bools) -> Bools:
        """An island's reference angle is held until a PMU there reads an angle."""
        topology = self.sites.topology
        held = np.repeat(~topology.island_has_source[topology.island_of_node, None], 2, axis=1)
        synchronised = np.append(
            self._synchronised_islands, topology.island_of_bus[chosen & self.reads_angles]
        )
        held[np.delete(topology.reference_node, synchronised), ANGLE] = True
        return held

    def by_owner(self, by_slot: Floats) -> Floats:
        """The total over each bus's new slots."""
        return sum_by(self.owner.ravel() + 1, by_slot.ravel(), len(self.sites.live) + 1)[1:]
