"""PMU coverage: which PMU observes which node directly, and the outages that may remove it.

A PMU observes its own node, and the far node of each line whose current it measures. With x_b = 1
for a PMU at bus b, each node k gives the constraint

    sum of x_b over the PMUs that observe k >= 1

or >= 2 if any one PMU may fail. The source is Xu and Abur, "Observability Analysis and Measurement
Placement for Systems with PMUs".
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.measurements.measurement_set import NO_BRANCH, types_of
from estimation.measurements.types import Quantity
from estimation.placement.program import Constraint
from estimation.placement.sites import Sites

NOTHING = -2


class Outage(NamedTuple):
    """The loss of every phasor measurement at a `bus`, or the loss of a `line`."""

    bus: int = NOTHING
    line: int = NOTHING


INTACT = Outage()


class Observation(NamedTuple):
    """The PMU at `bus` observes `node` if the variable `column` is 1.

    It does so through `branch`, which is `NO_BRANCH` for the PMU's own node.
    """

    column: int
    bus: int
    branch: int
    node: int

    def survives(self, outage: Outage) -> bool:
        return self.bus != outage.bus and self.branch != outage.line


class Coverage:
    """The binary variables of the integer program, and the nodes that each one observes.

    Variable b stands for a new PMU at bus b. Next comes a variable for each existing PMU, which is
    always 1. Last comes one for each current at a bus that has more branches than channels.
    `column` gives the variable of each meter that is part of a PMU.
    """

    def __init__(self, sites: Sites, allowed: Bools, required: Bools) -> None:
        self._sites, meters, buses = sites, sites.meters, len(allowed)
        old = sites.in_pmu & ~sites.new
        self.column: Ints = meters.buses.copy()
        existing, number = np.unique(meters.buses[old], return_inverse=True)
        self.column[old] = buses + number

        currents = sites.new & (meters.branches != NO_BRANCH)
        limit = np.inf if sites.options.channels is None else sites.options.channels
        branches = np.bincount(meters.buses[currents], minlength=buses) // 2
        limited = currents & (branches > limit)[meters.buses]
        ends = meters.branches[limited] * buses + meters.buses[limited]
        ends, number = np.unique(ends, return_inverse=True)
        self._first_channel, self._channel_bus = buses + len(existing), ends % buses
        self.column[limited] = self._first_channel + number

        self.allowed: Bools = np.append(allowed, np.ones(len(existing) + len(ends), bool))
        self.required: Bools = np.zeros(len(self.allowed), bool)
        self.required[:buses], self.required[buses : self._first_channel] = required, True
        self.cost: Floats = np.append(sites.cost, np.zeros(len(self.allowed) - buses))

        synchronised = sites.in_pmu & types_of(meters).needs_clock
        synchronised &= (meters.quantities == Quantity.VA) | (
            sites.observed_node != sites.topology.node_of_bus[meters.buses]
        )
        parts = (self.column, meters.buses, meters.branches, sites.observed_node)
        rows = zip(*(part[synchronised].tolist() for part in parts), strict=True)
        self.all = list(dict.fromkeys(map(Observation._make, rows)))
        self._of_node: list[list[Observation]] = [[] for _ in range(sites.topology.node_count)]
        for observation in self.all:
            self._of_node[observation.node].append(observation)

    def rows_with(self, chosen: Bools) -> Bools:
        """The meters that exist when these variables are 1."""
        return ~self._sites.new | (chosen[self.column] & chosen[self._sites.meters.buses])

    def of(self, nodes: Iterable[int]) -> list[Observation]:
        return [observation for node in nodes for observation in self._of_node[node]]

    def observed_counts(self) -> Floats:
        """How many nodes each variable observes."""
        columns = [
            column
            for column, _ in {(observation.column, observation.node) for observation in self.all}
        ]
        return np.bincount(columns, minlength=len(self.cost)).astype(float)

    def channel_constraints(self) -> Iterator[Constraint]:
        """A PMU with more branches than channels uses all of its channels, and no more."""
        for bus in np.unique(self._channel_bus).tolist():
            channels = self._first_channel + np.flatnonzero(self._channel_bus == bus)
            weights = np.append(-np.ones(len(channels)), self._sites.options.channels or 0)
            yield Constraint(np.append(channels, bus), weights, 0)
            yield Constraint(np.append(channels, bus), -weights, 0)
            yield from (Constraint([bus, channel], [1, -1], 0) for channel in channels.tolist())


def observed_once(observations: Iterable[Observation], outage: Outage, buses: Ints) -> Constraint:
    """At least one of the observations must remain after the outage."""
    return Constraint(
        sorted(
            {observation.column for observation in observations if observation.survives(outage)}
        ),
        1,
        1,
        buses,
    )


def observed_twice(observations: Iterable[Observation], buses: Ints) -> Constraint:
    """Two different variables must give an observation, so that either may be lost."""
    return observed_once(observations, INTACT, buses)._replace(least=2)


def observed_by_two_paths(observations: Iterable[Observation], buses: Ints) -> Constraint:
    """The observations must not all depend on the same line."""
    ways: Counter[int] = Counter()
    for observation in observations:
        ways[observation.column] += 2 if observation.branch == NO_BRANCH else 1
    return Constraint(list(ways), np.minimum(list(ways.values()), 2.0), 2, buses)
