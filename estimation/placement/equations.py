"""What the existing meters and the zero injections add to PMU coverage, found by counting.

Metered flows join nodes into groups. If one voltage of a group is known, all are. The equation of
an injection determines one of the groups around its bus, and two groups cannot use the same
equation. This is a bipartite matching of groups to equations. It fails exactly where a set of
groups has fewer equations than members (Hall, "On Representatives of Subsets"). Such a set is
*unresolved*, and a PMU must observe one of its nodes directly.

The count is exact for zero injections. It is too optimistic for meters that repeat one another, or
that read only one of P and Q. The rank test finds those cases afterwards.
"""

from collections import ChainMap, Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, MutableMapping

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.measurements.model import Model
from estimation.measurements.pair_kinds import is_ammeter
from estimation.network.graphs import components
from estimation.placement.coverage import INTACT, NOTHING, Observation, Outage

# For each equation that is in use, the group that it resolves.
Matching = MutableMapping[int, int]


class Equations:
    """The flows and injections of a model without PMUs.

    `members` lists the nodes of each group that must be observed.
    """

    def __init__(self, model: Model, needed: Bools) -> None:
        topology, layout, pairs = model.topology, model.layout, model.pairs
        counts = ~layout.is_voltage & ~is_ammeter(pairs.kind, np.isfinite(layout.sigma))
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

    def unresolved_sets(
        self, observations: list[Observation], outages: Iterable[Outage]
    ) -> Iterator[tuple[Outage, list[int]]]:
        """The nodes of each minimal unresolved set, in the intact network and after each outage."""
        group = self.group.tolist()
        observers: dict[int, list[Observation]] = defaultdict(list)
        observed: dict[Outage, set[int]] = defaultdict(set)
        for observation in observations:
            if group[observation.node] in self.members:
                observers[group[observation.node]].append(observation)
                observed[Outage(bus=observation.bus)].add(group[observation.node])
                observed[Outage(line=observation.branch)].add(group[observation.node])
        matching: Matching = {}
        not_observed = [member for member in self.members if member not in observers]
        yield from ((INTACT, nodes) for nodes in self._resolve(not_observed, matching, set()))
        for outage in outages:
            cut, changed = self._cut_by(outage), ChainMap({}, matching)
            unobserved = [
                g for g in observed[outage] if not any(o.survives(outage) for o in observers[g])
            ]
            for equation, member in cut:
                if matching.get(equation) == member:
                    changed[equation] = NOTHING
                    unobserved.append(member)
            yield from ((outage, nodes) for nodes in self._resolve(unobserved, changed, cut))

    def _cut_by(self, outage: Outage) -> set[tuple[int, int]]:
        """The pairs of an equation and a group that only the lost line connects."""
        cut: set[tuple[int, int]] = set()
        if outage.line != NOTHING:
            ends = self._ends[outage.line]
            for near, far in (ends, ends[::-1]):
                beyond = int(self.group[far])
                if beyond != self.group[near] and self._ways[near, beyond] == 1:
                    for equation in self.at_node[near]:
                        groups = self.groups_of[equation]
                        gone = groups if len(groups) == 2 and beyond in groups else [beyond]
                        cut.update((equation, member) for member in gone)
        return cut

    def _resolve(
        self, groups: list[int], matching: Matching, cut: set[tuple[int, int]]
    ) -> Iterator[list[int]]:
        for group in groups:
            if unresolved := self._augment(group, matching, cut):
                yield [node for member in unresolved for node in self.members[member]]

    def _augment(self, start: int, matching: Matching, cut: set[tuple[int, int]]) -> list[int]:
        """Match `start` along an augmenting path. If there is none, return the groups reached."""
        gives_up: dict[int, int] = {start: NOTHING}
        wanted_by: dict[int, int] = {}
        waiting = deque([start])
        while waiting:
            group = waiting.popleft()
            for equation in self.of_group[group]:
                if equation in wanted_by or (equation, group) in cut:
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
