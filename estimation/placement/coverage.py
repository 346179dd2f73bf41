"""Which choices see which nodes directly, and the losses that a placement must survive."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from estimation.placement.program import Row
from estimation.placement.sites import Sites

NOTHING = -2


class Loss(NamedTuple):
    """Of every phasor at a `bus`, or of a `line`."""

    bus: int = NOTHING
    line: int = NOTHING


INTACT = Loss()


class Sight(NamedTuple):
    """The PMU at `bus` sees `node`, through `branch` or at its own bus, if `column` is chosen."""

    column: int
    bus: int
    branch: int
    node: int

    def survives(self, loss: Loss) -> bool:
        return self.bus != loss.bus and self.branch != loss.line


class Sights:
    """The binary columns of the program.

    Column b is a new PMU at bus b. Then comes one, always chosen, for each existing PMU, and one
    for each current at a bus with more branches than channels. `column` is by meter, and only means
    something for those `in_pmu`.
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
        rationed = currents & (branches > limit)[meters.buses]
        ends = meters.branches[rationed] * buses + meters.buses[rationed]
        ends, number = np.unique(ends, return_inverse=True)
        self._first_channel, self._channel_bus = buses + len(existing), ends % buses
        self.column[rationed] = self._first_channel + number

        self.allowed: Bools = np.append(allowed, np.ones(len(existing) + len(ends), bool))
        self.required: Bools = np.zeros(len(self.allowed), bool)
        self.required[:buses], self.required[buses : self._first_channel] = required, True
        self.cost: Floats = np.append(sites.cost, np.zeros(len(self.allowed) - buses))

        timed = sites.in_pmu & meters.types.needs_clock
        timed &= (meters.quantities == Quantity.VA) | (
            sites.seen_node != sites.topology.node_of_bus[meters.buses]
        )
        parts = (self.column, meters.buses, meters.branches, sites.seen_node)
        rows = zip(*(part[timed].tolist() for part in parts), strict=True)
        self.all = list(dict.fromkeys(map(Sight._make, rows)))
        self._of_node: list[list[Sight]] = [[] for _ in range(sites.topology.node_count)]
        for sight in self.all:
            self._of_node[sight.node].append(sight)

    def rows_with(self, chosen: Bools) -> Bools:
        """The meters that there are with these columns."""
        return ~self._sites.new | (chosen[self.column] & chosen[self._sites.meters.buses])

    def of(self, nodes: Iterable[int]) -> list[Sight]:
        return [sight for node in nodes for sight in self._of_node[node]]

    def reach(self) -> Floats:
        """How many nodes each column sees."""
        columns = [column for column, _ in {(sight.column, sight.node) for sight in self.all}]
        return np.bincount(columns, minlength=len(self.cost)).astype(float)

    def channel_rows(self) -> Iterator[Row]:
        """A PMU with more branches than channels uses all of its channels, and no more."""
        for bus in np.unique(self._channel_bus).tolist():
            channels = self._first_channel + np.flatnonzero(self._channel_bus == bus)
            weights = np.append(-np.ones(len(channels)), self._sites.options.channels or 0)
            yield Row(np.append(channels, bus), weights, 0)
            yield Row(np.append(channels, bus), -weights, 0)
            yield from (Row([bus, channel], [1, -1], 0) for channel in channels.tolist())


def once(sights: Iterable[Sight], loss: Loss, buses: Ints) -> Row:
    """One of the sights must outlast the loss."""
    return Row(sorted({sight.column for sight in sights if sight.survives(loss)}), 1, 1, buses)


def twice(sights: Iterable[Sight], buses: Ints) -> Row:
    """Two choices must give one of the sights, so that either may be lost."""
    return once(sights, INTACT, buses)._replace(least=2)


def by_two_ways(sights: Iterable[Sight], buses: Ints) -> Row:
    """The sights must not all pass through one line."""
    ways: Counter[int] = Counter()
    for sight in sights:
        ways[sight.column] += 2 if sight.branch == NO_BRANCH else 1
    return Row(list(ways), np.minimum(list(ways.values()), 2.0), 2, buses)
