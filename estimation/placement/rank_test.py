"""The estimator's own observability test, put to a placement and to each loss."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.placement.coverage import INTACT, NOTHING, Loss
from estimation.placement.program import Clock
from estimation.placement.sites import Sites


def blind_buses(sites: Sites, rows: Bools) -> Ints:
    """The supplied buses whose voltage these meters leave open."""
    observability = Model(sites.network, sites.meters, ~rows).observability
    # A part that is known only against the reference bus is not, once a PMU sets the angles.
    island, synchronised = sites.topology.island_of_node, observability.synchronised
    blind = ~observability.known.all(axis=1) | (
        np.isin(island, island[synchronised]) & ~synchronised
    )
    return np.flatnonzero(blind[sites.topology.node_of_bus] & sites.live)


class RankTest:
    """Whether each of the `needed` nodes has a known magnitude and a synchronised angle."""

    def __init__(self, sites: Sites, needed: Bools, clock: Clock) -> None:
        self._sites, self._needed, self._clock = sites, needed, clock

    def failures(self, rows: Bools, losses: Iterable[Loss]) -> Iterator[tuple[Loss, Bools]]:
        """The unknown nodes with these meters: as they are, or else after each loss."""
        if (unknown := self._unknown(rows, [])).any():
            yield INTACT, unknown
        else:
            for batch in self._apart(rows, losses):
                yield from self._failures_among(rows, batch)

    def _failures_among(self, rows: Bools, losses: list[Loss]) -> Iterator[tuple[Loss, Bools]]:
        """What survives several losses at once survives each, so only a failure is split."""
        if not (unknown := self._unknown(rows, losses)).any():
            return
        if len(losses) == 1:
            yield losses[0], unknown
        else:
            yield from self._failures_among(rows, losses[::2])
            yield from self._failures_among(rows, losses[1::2])

    def _apart(self, rows: Bools, losses: Iterable[Loss]) -> Iterable[list[Loss]]:
        """Batches in which no two losses touch the same node."""
        sites, read = self._sites, rows & self._sites.in_pmu
        seen = defaultdict(set)
        for bus, node in zip(sites.meters.buses[read], sites.seen_node[read], strict=True):
            seen[bus].add(node)
        batches, taken = defaultdict(list), defaultdict[int, set[int]](set)
        for loss in losses:
            nodes = seen[loss.bus] or set(sites.topology.end_node[:, loss.line])
            free = next(number for number in count() if taken[number].isdisjoint(nodes))
            batches[free].append(loss)
            taken[free] |= nodes
        return batches.values()

    def _unknown(self, rows: Bools, losses: list[Loss]) -> Bools:
        self._clock.report("Checking the placement by the rank of its equations")
        sites, network = self._sites, self._sites.network
        lost = sites.in_pmu & np.isin(sites.meters.buses, [loss.bus for loss in losses])
        if lines := [loss.line for loss in losses if loss.line != NOTHING]:
            opened = network.branches.edit(lines, from_closed=False, to_closed=False)
            network = network.replace(branches=opened)
        observability = Model(network, sites.meters, ~rows | lost).observability
        return self._needed & ~(observability.synchronised & observability.known[:, MAGNITUDE])
