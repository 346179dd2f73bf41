"""The cheapest PMUs that make the network observable, together with the existing meters.

With x_b = 1 for a PMU at bus b, and its cost c_b, the integer program is

    minimise c'x, subject to A x >= 1

Each row of A marks the PMUs that observe a set of nodes which the other meters leave undetermined.
`coverage.py` writes the constraints, `equations.py` finds the sets by counting, and `rank_test.py`
checks each result. Among placements of equal cost, the one with the most PMU coverage is chosen.

The sources are Xu and Abur, "Observability Analysis and Measurement Placement for Systems with
PMUs", and Gou, "Optimal Placement of PMUs by Integer Linear Programming".
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.measurements.model import Model
from estimation.network.graphs import components
from estimation.placement.coverage import (
    INTACT,
    NOTHING,
    Coverage,
    Outage,
    observed_by_two_paths,
    observed_once,
    observed_twice,
)
from estimation.placement.equations import Equations
from estimation.placement.program import Clock, Constraint, Found, Program, Unsatisfiable
from estimation.placement.rank_test import RankTest, unobservable_buses
from estimation.placement.sites import Infeasible, Sites

# Choosing among equals may take this long, or this many times as long as finding the first.
_TIE_SECONDS, _TIE_FACTOR = 10.0, 2


@dataclass(frozen=True)
class Cover:
    """A placement for observability. `rows` marks the existing meters and those of its PMUs."""

    rows: Bools
    found: Found
    most_redundant: bool


def cover(sites: Sites, clock: Clock) -> Cover:
    """The cheapest placement for observability. Raises `Infeasible` or `OutOfTime`."""
    options = sites.options
    coverage = Coverage(sites, sites.allowed, sites.required)
    return _Search(sites, coverage, clock, options.redundancy == 2, options.line_loss).run()


def backup_cover(sites: Sites, primary: Cover, clock: Clock) -> Cover:
    """A second placement at other buses, which needs no PMU of the first."""
    spare = sites.allowed.copy()
    spare[sites.meters.buses[primary.rows & sites.new]] = False
    return _Search(sites, Coverage(sites, spare, np.zeros_like(spare)), clock, False, False).run()


class _Search:
    def __init__(
        self, sites: Sites, coverage: Coverage, clock: Clock, pmu_loss: bool, line_loss: bool
    ) -> None:
        self._sites, self._coverage, self._clock = sites, coverage, clock
        self._pmu_loss, self._line_loss = pmu_loss, line_loss
        topology = sites.topology
        island, without = topology.island_of_node, Model(sites.network, sites.meters, sites.in_pmu)
        self._needed = topology.island_has_source[island]
        if not line_loss:
            self._needed &= np.isin(
                island, topology.island_of_bus[unobservable_buses(sites, ~sites.in_pmu)]
            )
        self._equations = Equations(without, self._needed)
        self._test = RankTest(sites, self._needed, clock)
        self._node_buses: list[list[int]] = [[] for _ in island]
        for bus, node in enumerate(topology.node_of_bus.tolist()):
            self._node_buses[node].append(bus)

    def run(self) -> Cover:
        coverage, started = self._coverage, time.monotonic()
        program = Program(
            coverage.cost,
            coverage.required,
            coverage.allowed,
            self._clock,
            thorough=self._by_rank,
            quick=self._by_counting,
            fractions=sum(map(len, self._equations.groups_of)),
        )
        program.add(coverage.channel_constraints())
        program.add(self._first_constraints())
        try:
            found = program.cheapest()
        except Unsatisfiable as error:
            raise self._infeasible(error.buses) from None
        chosen, settled = found.chosen, found.optimal
        if found.optimal and found.value:
            seconds = max(_TIE_SECONDS, _TIE_FACTOR * (time.monotonic() - started))
            chosen, settled = program.most(coverage.observed_counts(), found, seconds)
        return Cover(coverage.rows_with(chosen), found, settled)

    def _first_constraints(self) -> Iterator[Constraint]:
        """Each group is observed, or has an equation of its own. A PMU observes each island."""
        equations, column = self._equations, len(self._coverage.cost)
        assignments: dict[int, list[int]] = {group: [] for group in equations.members}
        for groups in equations.groups_of:
            yield Constraint(range(column, column + len(groups)), -1, -1)
            for group in groups:
                assignments[group].append(column)
                column += 1
        for group, nodes in equations.members.items():
            if assignments[group]:
                constraint = observed_once(self._coverage.of(nodes), INTACT, self._buses(nodes))
                yield constraint._replace(columns=[*constraint.columns, *assignments[group]])
            else:
                yield from self._observe(nodes, INTACT)
        island = self._sites.topology.island_of_node
        for number in np.unique(island[self._needed]):
            yield from self._observe(np.flatnonzero(island == number).tolist(), INTACT)

    def _observe(self, unresolved: list[int], outage: Outage) -> Iterator[Constraint]:
        observations, buses = self._coverage.of(unresolved), self._buses(unresolved)
        yield observed_once(observations, outage, buses)
        # A set that is unresolved with every line in service stays so after any outage.
        if outage.line == NOTHING and self._pmu_loss:
            yield observed_twice(observations, buses)
        if outage.line == NOTHING and self._line_loss:
            yield observed_by_two_paths(observations, buses)

    def _outages(self, chosen: Bools) -> list[Outage]:
        topology = self._sites.topology
        pmus = {one.bus for one in self._coverage.all if self._pmu_loss and chosen[one.column]}
        lines = topology.lines & self._needed[topology.end_node[0]] & self._line_loss
        return [Outage(bus=bus) for bus in sorted(pmus)] + [
            Outage(line=line) for line in np.flatnonzero(lines).tolist()
        ]

    def _by_counting(self, chosen: Bools) -> Iterator[Constraint]:
        seen = [observation for observation in self._coverage.all if chosen[observation.column]]
        for outage, unresolved in self._equations.unresolved_sets(seen, self._outages(chosen)):
            yield from self._observe(unresolved, outage)

    def _by_rank(self, chosen: Bools) -> Iterator[Constraint]:
        """A PMU that observes only known nodes adds nothing, so one must observe an unknown one."""
        rows = self._coverage.rows_with(chosen)
        for outage, unknown in self._test.failures(rows, self._outages(chosen)):
            for unresolved in self._separate(unknown):
                unused = (one for one in self._coverage.of(unresolved) if not chosen[one.column])
                yield observed_once(unused, outage, self._buses(unresolved))

    def _separate(self, unknown: Bools) -> Iterator[list[int]]:
        """The unknown nodes in parts that no equation joins."""
        topology = self._sites.topology
        ends = topology.end_node[:, topology.lines]
        injecting = np.isin(ends, [node for node, own in self._equations.at_node.items() if own])
        joined = (unknown[ends] & (unknown[ends] | injecting)[::-1]).any(axis=0)
        part = components(len(unknown), *ends[:, joined])
        for number in np.unique(part[unknown]):
            yield np.flatnonzero(unknown & (part == number)).tolist()

    def _buses(self, nodes: list[int]) -> Ints:
        return np.array([bus for node in nodes for bus in self._node_buses[node]])

    def _infeasible(self, limited: Ints) -> Infeasible:
        """Names the buses that PMUs everywhere would not observe, or else the lack of channels."""
        coverage, sites = self._coverage, self._sites
        rows = coverage.rows_with(coverage.allowed)
        failures = self._test.failures(rows, self._outages(coverage.allowed))
        missed = [unknown[sites.topology.node_of_bus] for _, unknown in failures]
        when = sites.options.through_losses
        if missed:
            buses = np.flatnonzero(np.any(missed, axis=0))
            message = f"Even PMUs at every allowed bus cannot observe {sites.name(buses)}{when}."
            advice = "Allow a PMU there or at an adjacent bus, or add meters."
            return Infeasible(message, buses, advice)
        message = (
            f"The allowed PMUs have too few channels to observe {sites.name(limited)}{when}, "
            "as well as the other buses."
        )
        return Infeasible(message, limited, "Allow more channels or more buses.")
