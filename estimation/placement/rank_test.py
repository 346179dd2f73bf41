"""The estimator's own observability test, applied to a placement and to each outage."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.placement.coverage import INTACT, NOTHING, Outage
from estimation.placement.program import Clock
from estimation.placement.sites import Sites


def unobservable_buses(sites: Sites, rows: Bools) -> Ints:
    """The supplied buses whose voltage these meters do not determine."""
    observability = Model(sites.network, sites.meters, ~rows).observability
    # Once a PMU sets the angles, an angle relative to the reference bus no longer counts.
    island, synchronised = sites.topology.island_of_node, observability.synchronised
    unobservable = ~observability.known.all(axis=1) | (
        np.isin(island, island[synchronised]) & ~synchronised
    )
    return np.flatnonzero(unobservable[sites.topology.node_of_bus] & sites.live)


class RankTest:
    """Whether each of the `needed` nodes has a known magnitude and a synchronised angle."""

    def __init__(self, sites: Sites, needed: Bools, clock: Clock) -> None:
        self._sites, self._needed, self._clock = sites, needed, clock

    def failures(self, rows: Bools, outages: Iterable[Outage]) -> Iterator[tuple[Outage, Bools]]:
        """The unobservable nodes of the intact network or, if it has none, after each outage."""
        if (unknown := self._unknown(rows, [])).any():
            yield INTACT, unknown
        else:
            for batch in self._apart(rows, outages):
                yield from self._failures_among(rows, batch)

    def _failures_among(self, rows: Bools, outages: list[Outage]) -> Iterator[tuple[Outage, Bools]]:
        """Passing several outages together implies passing each, so only a failure is split."""
        if not (unknown := self._unknown(rows, outages)).any():
            return
        if len(outages) == 1:
            yield outages[0], unknown
        else:
            yield from self._failures_among(rows, outages[::2])
            yield from self._failures_among(rows, outages[1::2])

    def _apart(self, rows: Bools, outages: Iterable[Outage]) -> Iterable[list[Outage]]:
        """Batches in which no two outages touch the same node."""
        sites, read = self._sites, rows & self._sites.in_pmu
        seen = defaultdict(set)
        for bus, node in zip(sites.meters.buses[read], sites.observed_node[read], strict=True):
            seen[bus].add(node)
        batches, taken = defaultdict(list), defaultdict[int, set[int]](set)
        for outage in outages:
            nodes = seen[outage.bus] or set(sites.topology.end_node[:, outage.line])
            free = next(number for number in count() if taken[number].isdisjoint(nodes))
            batches[free].append(outage)
            taken[free] |= nodes
        return batches.values()

    def _unknown(self, rows: Bools, outages: list[Outage]) -> Bools:
        self._clock.report("Checking the placement by the rank of its equations")
        sites, network = self._sites, self._sites.network
        lost = sites.in_pmu & np.isin(sites.meters.buses, [outage.bus for outage in outages])
        if lines := [outage.line for outage in outages if outage.line != NOTHING]:
            opened = network.branches.edit(lines, from_closed=False, to_closed=False)
            network = network.replace(branches=opened)
        observability = Model(network, sites.meters, ~rows | lost).observability
        return self._needed & ~(observability.synchronised & observability.known[:, MAGNITUDE])
