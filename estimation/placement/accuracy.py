"""The placement of a given number of PMUs that minimises the estimation error.

PMUs are added one at a time, each at the bus where it lowers the error most. The source is Chen,
"Power System State Estimation Using Phasor Measurement Units", chapter 6. Then each PMU is moved to
a better bus until no move helps. On a small network every placement is tried, which proves the
optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.placement.expected_error import ExpectedError
from estimation.placement.linearised import Linearised
from estimation.placement.program import Clock
from estimation.placement.rank_test import unobservable_buses
from estimation.placement.simulated_error import SimulatedError
from estimation.placement.sites import Infeasible, Sites

# Every placement is tried if the rounds, and the rounds times the buses, are within these limits.
_MAX_ROUNDS, _MAX_WORK = 2_000, 100_000
_BETTER = 1 - 1e-9


@dataclass(frozen=True)
class Curve:
    """`errors[k]` is the error with PMUs at the first k buses of `order`.

    `searched` is the error that adding and moving PMUs reached. `bound` is a lower bound for every
    placement within the budget, or NaN if none is known.
    """

    order: list[int]
    errors: Floats
    searched: float
    bound: float
    optimal: bool
    warnings: list[str]


def best_curve(sites: Sites, clock: Clock, progress: Callable[[float, str], None]) -> Curve:
    """The best PMUs within the budget, in order of benefit. Raises `Infeasible`."""
    return _Search(sites, clock, progress).run()


class _Search:
    def __init__(self, sites: Sites, clock: Clock, progress: Callable[[float, str], None]) -> None:
        self._sites, self._clock, self._progress = sites, clock, progress
        self._status = (0.0, "Computing the error without PMUs")
        self._report()
        linear = Linearised(sites)
        self._error: ExpectedError | SimulatedError = (
            ExpectedError(linear)
            if sites.options.criterion == "expected"
            else SimulatedError(linear, self._report)
        )
        self._required = np.flatnonzero(sites.required).tolist()
        self._free: Bools = sites.allowed & ~sites.required
        self._count = min(sites.options.budget - len(self._required), int(self._free.sum()))
        self._warnings: list[str] = []

    def run(self) -> Curve:
        added = self._one_by_one(self._free, 0.0, 0.35)
        exhaustive = self._count <= 1 or self._count == self._free.sum()
        best = added if exhaustive else self._swapped(added)
        searched = self._error.of(self._mask(best))
        if not exhaustive and self._can_try_all():
            best, exhaustive = self._best_of_all(best)
        if set(best) != set(added):
            best = self._one_by_one(self._mask(best) & self._free, 0.8, 0.15)
        order = self._required + best
        errors = np.full(len(order) + 1, np.nan)
        for count in range(self._first_observable(), len(order) + 1):
            self._report(0.95, "Computing the error after each PMU")
            errors[count] = self._error.of(np.isin(np.arange(len(self._free)), order[:count]))
        bound = errors[-1] if exhaustive else self._bound()
        if isinstance(self._error, SimulatedError) and self._error.failed:
            self._warnings.append(f"Left out {self._error.failed:,} draws that gave no estimate.")
        return Curve(order, errors, searched, bound, exhaustive, self._warnings)

    def _one_by_one(self, candidates: Bools, share: float, span: float) -> list[int]:
        order: list[int] = []
        for number in range(self._count):
            activity = f"Choosing PMU {number + 1} of {self._count}"
            self._report(share + span * number / self._count, activity)
            order.append(self._next(order, candidates)[0])
        return order

    def _swapped(self, buses: list[int]) -> list[int]:
        """The last bus is the best beside the others, so each in turn is made the last."""
        error, settled = self._error.of(self._mask(buses)), 1
        while settled < len(buses):
            if not self._clock.left:
                self._warnings.append("The time limit ended the search for better swaps.")
                break
            self._report(max(self._status[0], 0.35 + 0.45 * settled / len(buses)), "Trying swaps")
            first, *others = buses
            bus, _ = self._next(others, self._free)
            # The update only ranks the buses. A swap is checked by a full computation.
            swapped = np.inf if bus == first else self._error.of(self._mask([*others, bus]))
            if swapped < _BETTER * error:
                buses, error, settled = [*others, bus], swapped, 1
            else:
                buses, settled = [*others, first], settled + 1
        return buses

    def _can_try_all(self) -> bool:
        rounds = comb(int(self._free.sum()) - 1, self._count - 1)
        affordable = rounds <= min(_MAX_ROUNDS, _MAX_WORK / len(self._free))
        return affordable and isinstance(self._error, ExpectedError)

    def _best_of_all(self, best: list[int]) -> tuple[list[int], bool]:
        """The best placement, and whether there was time to try them all."""
        least, positions = self._error.of(self._mask(best)), np.arange(len(self._free))
        for others in combinations(np.flatnonzero(self._free)[:-1].tolist(), self._count - 1):
            if not self._clock.left:
                return best, False
            self._report(0.8, "Trying every placement")
            bus, error = self._next(list(others), self._free & (positions > others[-1]))
            if error < least and (exact := self._error.of(self._mask([*others, bus]))) < least:
                best, least = [*others, bus], exact
        return best, True

    def _next(self, buses: list[int], candidates: Bools) -> tuple[int, float]:
        chosen = self._mask(buses)
        errors = self._error.with_each(chosen, candidates & ~chosen)
        if not np.isfinite(errors.min()):
            message = "No simulated draw gave an estimate, wherever a PMU was put."
            raise Infeasible(message, np.empty(0, np.int64), "Use the criterion expected.")
        return int(errors.argmin()), float(errors.min())

    def _bound(self) -> float:
        """A PMU at every allowed bus. Once angles are synchronised, none can raise the error."""
        island = self._sites.topology.island_of_bus[self._sites.allowed]
        valid = isinstance(self._error, ExpectedError) and np.ptp(island) == 0
        return self._error.of(self._sites.allowed) if valid else np.nan

    def _first_observable(self) -> int:
        """How many of the required PMUs the curve must start with: none, or all."""
        sites = self._sites
        return (
            len(self._required)
            if self._required and len(unobservable_buses(sites, ~sites.new))
            else 0
        )

    def _mask(self, buses: list[int]) -> Bools:
        chosen = self._sites.required.copy()
        chosen[buses] = True
        return chosen

    def _report(self, share: float | None = None, activity: str = "") -> None:
        if share is not None:
            self._status = (share, activity)
        self._progress(*self._status)
