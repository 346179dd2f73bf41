"""The cheapest PMUs after which every reading can be checked, and told from every parameter.

The goal is that of Nagy, "Network Parameters Errors Identification in Power System State Estimation
Using Synchronized Phasor Measurements". Here each placement is analysed anew, so the PMUs' own
readings are held to it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools
from estimation.measurements.functions import ANGLE
from estimation.network.parameters import Parameters
from estimation.placement.critical import Analysis, Suspects, Weakness
from estimation.placement.linearised import Linearised
from estimation.placement.program import Clock, Found, OutOfTime, Program, Row
from estimation.placement.sites import Sites


class Outcome(NamedTuple):
    """A weakness of these `meters` (several, if switches sum them), and its shares."""

    meters: list[int]
    parameter: int
    share_before: float
    share_after: float
    resolved: bool


@dataclass(frozen=True)
class Identification:
    """`outcomes` lists each weakness before the PMUs, and each that is left with them."""

    found: Found
    parameters: Parameters
    outcomes: list[Outcome]


def identify(sites: Sites, clock: Clock) -> Identification:
    """Raises `Infeasible` or `OutOfTime`."""
    linear = Linearised(sites)
    suspects = Suspects(linear)

    @lru_cache(maxsize=3)
    def analysis_of(key: bytes) -> Analysis:
        return Analysis(linear, suspects, np.frombuffer(key, bool), clock)

    is_hopeless = cache(analysis_of(sites.allowed.tobytes()).has)

    def remedies(chosen: Bools) -> Iterator[Row]:
        analysis = analysis_of(chosen.tobytes())
        for weakness in sorted(analysis.weaknesses):
            clock.report("Finding the PMUs that would resolve each weakness")
            if not is_hopeless(weakness):
                if clock.overdue:
                    raise OutOfTime
                yield analysis.remedy(weakness)

    before = analysis_of(sites.required.tobytes())
    islands = _islands_that_need_two(linear)
    program = Program(
        sites.cost, sites.required, sites.allowed, clock, remedies, fractions=len(islands)
    )
    for in_use, buses in enumerate(islands, len(sites.cost)):
        program.add(Row([in_use, bus], [1, -1], 0) for bus in buses)
        program.add([Row([*buses, in_use], [1] * len(buses) + [-2], 0)])
    found = program.cheapest()
    after = analysis_of(found.chosen.tobytes())

    def outcome(weakness: Weakness) -> Outcome:
        meters = np.flatnonzero(linear.model.layout.slot == weakness.slot).tolist()
        existed = linear.slots(sites.required).flat[weakness.slot]
        share = before.share(weakness) if existed else np.nan
        resolved = not after.has(weakness)
        clock.report("Listing the weaknesses")
        return Outcome(meters, weakness.parameter, share, after.share(weakness), resolved)

    outcomes = map(outcome, before.weaknesses | after.weaknesses)
    ordered = sorted(outcomes, key=lambda one: (one.resolved, one.meters, one.parameter))
    return Identification(found, suspects.parameters, ordered)


def _islands_that_need_two(linear: Linearised) -> list[list[int]]:
    """The allowed buses of each island that takes no PMU or several.

    A lone angle is critical. Left to the remedies, that would be learnt one bus at a time.
    """
    sites, topology = linear.sites, linear.sites.topology
    if sites.options.channel_set != "voltage":
        return []
    untimed = linear.held(np.zeros_like(sites.allowed))[topology.reference_node, ANGLE]
    islands = (sites.allowed & (topology.island_of_bus == n) for n in np.flatnonzero(untimed))
    return [np.flatnonzero(buses).tolist() for buses in islands if buses.sum() > 1]
