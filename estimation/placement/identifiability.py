"""The cheapest PMUs that leave no critical measurement and no critical pair.

The program minimises the cost of the PMUs, subject to a residual sensitivity of at least
`least_share` for every measurement, also when any one parameter is estimated (see `critical.py`).
Cases that remain with a PMU at every allowed bus are reported, and not required.

The goal is that of Nagy, "Network Parameters Errors Identification in Power System State Estimation
Using Synchronized Phasor Measurements". Here each placement is analysed again, so that the PMUs'
own measurements must meet it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools
from estimation.measurements.functions import ANGLE
from estimation.network.parameters import Parameters
from estimation.placement.critical import Analysis, CriticalCase, ParameterEffects
from estimation.placement.linearised import Linearised
from estimation.placement.program import Clock, Constraint, Found, OutOfTime, Program
from estimation.placement.sites import Sites


class Outcome(NamedTuple):
    """A critical measurement or pair, and its residual sensitivity without and with the PMUs.

    There are several `meters` if they form a sum across closed switches.
    """

    meters: list[int]
    parameter: int
    sensitivity_before: float
    sensitivity_after: float
    resolved: bool


@dataclass(frozen=True)
class Identification:
    """`outcomes` lists each critical case without the PMUs, and each that exists with them."""

    found: Found
    parameters: Parameters
    outcomes: list[Outcome]


def identify(sites: Sites, clock: Clock) -> Identification:
    """The cheapest placement for identifiability. Raises `Infeasible` or `OutOfTime`."""
    linear = Linearised(sites)
    effects = ParameterEffects(linear)

    @lru_cache(maxsize=3)
    def analysis_of(key: bytes) -> Analysis:
        return Analysis(linear, effects, np.frombuffer(key, bool), clock)

    is_unresolvable = cache(analysis_of(sites.allowed.tobytes()).has)

    def violated_constraints(chosen: Bools) -> Iterator[Constraint]:
        analysis = analysis_of(chosen.tobytes())
        for case in sorted(analysis.critical_cases):
            clock.report("Finding the PMUs that remove each critical measurement and pair")
            if not is_unresolvable(case):
                if clock.overdue:
                    raise OutOfTime
                yield analysis.constraint_for(case)

    before = analysis_of(sites.required.tobytes())
    islands = _islands_that_need_two(linear)
    program = Program(
        sites.cost,
        sites.required,
        sites.allowed,
        clock,
        violated_constraints,
        fractions=len(islands),
    )
    for in_use, buses in enumerate(islands, len(sites.cost)):
        program.add(Constraint([in_use, bus], [1, -1], 0) for bus in buses)
        program.add([Constraint([*buses, in_use], [1] * len(buses) + [-2], 0)])
    found = program.cheapest()
    after = analysis_of(found.chosen.tobytes())

    def outcome(case: CriticalCase) -> Outcome:
        meters = np.flatnonzero(linear.model.layout.slot == case.slot).tolist()
        existed = linear.slots(sites.required).flat[case.slot]
        sensitivity = before.sensitivity(case) if existed else np.nan
        resolved = not after.has(case)
        clock.report("Listing the critical measurements and pairs")
        return Outcome(meters, case.parameter, sensitivity, after.sensitivity(case), resolved)

    outcomes = map(outcome, before.critical_cases | after.critical_cases)
    ordered = sorted(outcomes, key=lambda one: (one.resolved, one.meters, one.parameter))
    return Identification(found, effects.parameters, ordered)


def _islands_that_need_two(linear: Linearised) -> list[list[int]]:
    """The allowed buses of each island that needs either no PMU or at least two.

    A single angle measurement is critical. The search would find that out only one bus at a time.
    """
    sites, topology = linear.sites, linear.sites.topology
    if sites.options.channel_set != "voltage":
        return []
    unsynchronised = linear.held(np.zeros_like(sites.allowed))[topology.reference_node, ANGLE]
    islands = (
        sites.allowed & (topology.island_of_bus == n) for n in np.flatnonzero(unsynchronised)
    )
    return [np.flatnonzero(buses).tolist() for buses in islands if buses.sum() > 1]
