"""What the existing meters and zero injections add to the PMUs, found by counting.

Metered flows join nodes into *groups*, all of which is known once any of it is. An injection's
equation resolves one group of its neighbourhood, and no two groups can share one. A set of groups
with fewer equations than members is a *gap*: some PMU must see into it directly.

The count is exact for zero injections. It flatters meters that repeat one another or read only one
of P and Q, which the numerical test then finds.
"""

from collections import ChainMap, Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, MutableMapping

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.measurements.functions import POLAR
from estimation.measurements.model import Model
from estimation.network.graphs import components
from estimation.placement.coverage import INTACT, NOTHING, Loss, Sight

# For each equation that is in use, the group that it resolves.
Matching = MutableMapping[int, int]


class Equations:
    """Of a model without PMUs. `members` lists the nodes of each group that needs to be known."""

    def __init__(self, model: Model, needed: Bools) -> None:
        topology, layout, pairs = model.topology, model.layout, model.pairs
        counts = ~layout.is_voltage & ((pairs.kind != POLAR) | np.isfinite(layout.sigma[:, 1]))
        is_flow = (layout.site >= len(topology.node_of_bus)) & (
            layout.site < len(topology.site_bus)
        )
        own, node = pairs.own_node[layout.term_pair], pairs.node
        joining = (counts & is_flow)[layout.term_pair]
        self.group: Ints = components(topology.node_count, own[joining], node[joining])
        self.members: dict[int, list[int]] = defaultdict(list)
        for member in np.flatnonzero(needed).tolist():
            self.members[int(self.group[member])].append(member)

        injections = np.flatnonzero(counts & ~is_flow & needed[pairs.own_node])
        injections = injections[np.unique(layout.site[injections], return_index=True)[1]]
        self.at_node: dict[int, list[int]] = defaultdict(list)
        self.groups_of: list[list[int]] = []
        self.of_group: dict[int, list[int]] = {group: [] for group in self.members}
        for pair in injections:
            groups = np.unique(self.group[node[pairs.start[pair] : pairs.start[pair + 1]]]).tolist()
            if len(groups) > 1:
                self.at_node[int(pairs.own_node[pair])].append(len(self.groups_of))
                for group in groups:
                    self.of_group[group].append(len(self.groups_of))
                self.groups_of.append(groups)
        self._ends = topology.end_node.T.tolist()
        near, far = topology.end_node[:, topology.lines]
        ways = np.append(near, far).tolist(), self.group[np.append(far, near)].tolist()
        self._ways = Counter(zip(*ways, strict=True))

    def gaps(self, seen: list[Sight], losses: Iterable[Loss]) -> Iterator[tuple[Loss, list[int]]]:
        """The nodes of smallest gaps that `seen` leaves, as it is and after each loss."""
        group = self.group.tolist()
        watchers: dict[int, list[Sight]] = defaultdict(list)
        watched: dict[Loss, set[int]] = defaultdict(set)
        for sight in seen:
            if group[sight.node] in self.members:
                watchers[group[sight.node]].append(sight)
                watched[Loss(bus=sight.bus)].add(group[sight.node])
                watched[Loss(line=sight.branch)].add(group[sight.node])
        matching: Matching = {}
        unseen = [member for member in self.members if member not in watchers]
        yield from ((INTACT, gap) for gap in self._resolve(unseen, matching, set()))
        for loss in losses:
            severed, changed = self._severed(loss), ChainMap({}, matching)
            dark = [g for g in watched[loss] if not any(s.survives(loss) for s in watchers[g])]
            for equation, member in severed:
                if matching.get(equation) == member:
                    changed[equation] = NOTHING
                    dark.append(member)
            yield from ((loss, gap) for gap in self._resolve(dark, changed, severed))

    def _severed(self, loss: Loss) -> set[tuple[int, int]]:
        """The equations and groups that have nothing to do with each other without the line."""
        severed: set[tuple[int, int]] = set()
        if loss.line != NOTHING:
            ends = self._ends[loss.line]
            for near, far in (ends, ends[::-1]):
                beyond = int(self.group[far])
                if beyond != self.group[near] and self._ways[near, beyond] == 1:
                    for equation in self.at_node[near]:
                        groups = self.groups_of[equation]
                        gone = groups if len(groups) == 2 and beyond in groups else [beyond]
                        severed.update((equation, member) for member in gone)
        return severed

    def _resolve(
        self, groups: list[int], matching: Matching, severed: set[tuple[int, int]]
    ) -> Iterator[list[int]]:
        for group in groups:
            if gap := self._augment(group, matching, severed):
                yield [node for member in gap for node in self.members[member]]

    def _augment(self, start: int, matching: Matching, severed: set[tuple[int, int]]) -> list[int]:
        """Free an equation for `start` by passing others along; failing that, the groups tried."""
        gives_up: dict[int, int] = {start: NOTHING}
        wanted_by: dict[int, int] = {}
        waiting = deque([start])
        while waiting:
            group = waiting.popleft()
            for equation in self.of_group[group]:
                if equation in wanted_by or (equation, group) in severed:
                    continue
                wanted_by[equation] = group
                holder = matching.get(equation, NOTHING)
                if holder == NOTHING:
                    while equation != NOTHING:
                        matching[equation] = wanted_by[equation]
                        equation = gives_up[wanted_by[equation]]
                    return []
                gives_up[holder] = equation
                waiting.append(holder)
        return list(gives_up)
