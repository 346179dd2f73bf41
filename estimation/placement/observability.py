"""The cheapest PMUs that, with the existing meters, determine every voltage."""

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
    Loss,
    Sights,
    by_two_ways,
    once,
    twice,
)
from estimation.placement.equations import Equations
from estimation.placement.program import Clock, Found, Program, Row, Unsatisfiable
from estimation.placement.rank_test import RankTest, blind_buses
from estimation.placement.sites import Infeasible, Sites

# Choosing among equals may take this long, or this many times as long as finding the first.
_TIE_SECONDS, _TIE_FACTOR = 10.0, 2


@dataclass(frozen=True)
class Cover:
    """`rows` marks all the meters that there are with the PMUs."""

    rows: Bools
    found: Found
    most_redundant: bool


def cover(sites: Sites, clock: Clock) -> Cover:
    """Raises `Infeasible`."""
    options = sites.options
    sights = Sights(sites, sites.allowed, sites.required)
    return _Search(sites, sights, clock, options.redundancy == 2, options.line_loss).run()


def backup_cover(sites: Sites, primary: Cover, clock: Clock) -> Cover:
    """At other buses than the primary set's, and without its help."""
    spare = sites.allowed.copy()
    spare[sites.meters.buses[primary.rows & sites.new]] = False
    return _Search(sites, Sights(sites, spare, np.zeros_like(spare)), clock, False, False).run()


class _Search:
    def __init__(
        self, sites: Sites, sights: Sights, clock: Clock, pmu_loss: bool, line_loss: bool
    ) -> None:
        self._sites, self._sights, self._clock = sites, sights, clock
        self._pmu_loss, self._line_loss = pmu_loss, line_loss
        topology = sites.topology
        island, without = topology.island_of_node, Model(sites.network, sites.meters, sites.in_pmu)
        self._needed = topology.island_has_source[island]
        if not line_loss:
            self._needed &= np.isin(
                island, topology.island_of_bus[blind_buses(sites, ~sites.in_pmu)]
            )
        self._equations = Equations(without, self._needed)
        self._test = RankTest(sites, self._needed, clock)
        self._node_buses: list[list[int]] = [[] for _ in island]
        for bus, node in enumerate(topology.node_of_bus.tolist()):
            self._node_buses[node].append(bus)

    def run(self) -> Cover:
        sights, started = self._sights, time.monotonic()
        program = Program(
            sights.cost,
            sights.required,
            sights.allowed,
            self._clock,
            thorough=self._by_rank,
            quick=self._by_counting,
            fractions=sum(map(len, self._equations.groups_of)),
        )
        program.add(sights.channel_rows())
        program.add(self._first_rows())
        try:
            found = program.cheapest()
        except Unsatisfiable as error:
            raise self._infeasible(error.buses) from None
        chosen, settled = found.chosen, found.optimal
        if found.optimal and found.value:
            seconds = max(_TIE_SECONDS, _TIE_FACTOR * (time.monotonic() - started))
            chosen, settled = program.most(sights.reach(), found, seconds)
        return Cover(sights.rows_with(chosen), found, settled)

    def _first_rows(self) -> Iterator[Row]:
        """Each group is seen, or has an equation to itself. Each island is seen."""
        equations, column = self._equations, len(self._sights.cost)
        shares: dict[int, list[int]] = {group: [] for group in equations.members}
        for groups in equations.groups_of:
            yield Row(range(column, column + len(groups)), -1, -1)
            for group in groups:
                shares[group].append(column)
                column += 1
        for group, nodes in equations.members.items():
            if shares[group]:
                row = once(self._sights.of(nodes), INTACT, self._buses(nodes))
                yield row._replace(columns=[*row.columns, *shares[group]])
            else:
                yield from self._see_into(nodes, INTACT)
        island = self._sites.topology.island_of_node
        for number in np.unique(island[self._needed]):
            yield from self._see_into(np.flatnonzero(island == number).tolist(), INTACT)

    def _see_into(self, gap: list[int], loss: Loss) -> Iterator[Row]:
        sights, buses = self._sights.of(gap), self._buses(gap)
        yield once(sights, loss, buses)
        # A gap that no line's loss made is there whatever is lost.
        if loss.line == NOTHING and self._pmu_loss:
            yield twice(sights, buses)
        if loss.line == NOTHING and self._line_loss:
            yield by_two_ways(sights, buses)

    def _losses(self, chosen: Bools) -> list[Loss]:
        topology = self._sites.topology
        pmus = {sight.bus for sight in self._sights.all if self._pmu_loss and chosen[sight.column]}
        lines = topology.lines & self._needed[topology.end_node[0]] & self._line_loss
        return [Loss(bus=bus) for bus in sorted(pmus)] + [
            Loss(line=line) for line in np.flatnonzero(lines).tolist()
        ]

    def _by_counting(self, chosen: Bools) -> Iterator[Row]:
        seen = [sight for sight in self._sights.all if chosen[sight.column]]
        for loss, gap in self._equations.gaps(seen, self._losses(chosen)):
            yield from self._see_into(gap, loss)

    def _by_rank(self, chosen: Bools) -> Iterator[Row]:
        """A PMU that sees only known nodes tells nothing new, so one must see an unknown one."""
        rows = self._sights.rows_with(chosen)
        for loss, unknown in self._test.failures(rows, self._losses(chosen)):
            for gap in self._separate(unknown):
                unused = (sight for sight in self._sights.of(gap) if not chosen[sight.column])
                yield once(unused, loss, self._buses(gap))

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

    def _infeasible(self, rationed: Ints) -> Infeasible:
        """Blames the buses that PMUs everywhere would miss, or else the want of channels."""
        sights, sites = self._sights, self._sites
        rows = sights.rows_with(sights.allowed)
        failures = self._test.failures(rows, self._losses(sights.allowed))
        missed = [unknown[sites.topology.node_of_bus] for _, unknown in failures]
        when = sites.options.through_losses
        if missed:
            buses = np.flatnonzero(np.any(missed, axis=0))
            message = f"Even PMUs at every allowed bus cannot observe {sites.name(buses)}{when}."
            return Infeasible(message, buses, "Allow a PMU there or next door, or add meters.")
        message = (
            f"The allowed PMUs have too few channels to observe {sites.name(rationed)}{when}, "
            "as well as the other buses."
        )
        return Infeasible(message, rationed, "Allow more channels or more buses.")
