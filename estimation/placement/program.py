"""A binary integer program, solved by constraint generation.

    minimise c'x, subject to A x >= b, with each x either 0 or 1

A has too many rows to list. The program is therefore solved with a few of them, the solution is
checked, and the constraints that it violates are added. Every valid placement satisfies these
constraints, so each optimum is a lower bound. A placement that reaches the bound and passes the
checks is proven optimal. The idea is that of Dantzig, Fulkerson and Johnson, "Solution of a
Large-Scale Traveling-Salesman Problem".
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from estimation.arrays import Bools, Floats, Ints

# Finishing a placement is a small problem, and must be allowed even when the time is up.
_FINISHING_SECONDS, _FINISHING_GAP = 10.0, 0.05
# A goal whose checks are slow gives up after half its time limit more, or this many seconds.
_LEAST_OVERTIME = 30.0
_EQUAL = 1e-9
_SOLVER_INFEASIBLE = 2


class Clock:
    """The time that is left for the search, and the reports of its progress."""

    def __init__(self, seconds: float, progress: Callable[[float, str], None]) -> None:
        self._seconds, self._progress = seconds, progress
        self._deadline = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def overdue(self) -> bool:
        """Whether the time for finishing a placement has run out too."""
        return time.monotonic() > self._deadline + max(self._seconds / 2, _LEAST_OVERTIME)

    def report(self, activity: str) -> None:
        if not self.left:
            activity = f"Finishing, past the time limit. {activity}"
        self._progress(0.95 - 0.9 * self.left / self._seconds, activity)


class Constraint(NamedTuple):
    """sum(weights * x[columns]) >= least. `buses` are named if it cannot be satisfied."""

    columns: Sequence[int] | Ints
    weights: Sequence[float] | Floats | float
    least: float
    buses: Sequence[int] | Ints = ()


# The constraints that the chosen columns violate; none if they pass.
Check = Callable[[Bools], Iterable[Constraint]]


class Unsatisfiable(Exception):
    def __init__(self, buses: Ints) -> None:
        self.buses = buses


class OutOfTime(Exception):
    """No placement was complete when the time ran out."""


@dataclass(frozen=True)
class Found:
    """The best placement found, its cost `value`, and a lower `bound` on the optimal cost."""

    chosen: Bools
    value: float
    bound: float

    @property
    def optimal(self) -> bool:
        return self.value <= self.bound + _EQUAL * abs(self.value)

    @property
    def gap(self) -> float:
        """The relative optimality gap."""
        return 0.0 if self.optimal else 1 - self.bound / self.value


class Program:
    """The variables lie between 0 and 1. The first `len(cost)` are binary, and `fractions` are not.

    The checks `quick` and `thorough` give the constraints that a placement violates. The second
    runs only on a placement that passes the first and would be the best so far.
    """

    def __init__(
        self,
        cost: Floats,
        required: Bools,
        allowed: Bools,
        clock: Clock,
        thorough: Check,
        quick: Check = lambda chosen: (),
        fractions: int = 0,
    ) -> None:
        self._cost, self._required, self._allowed, self._clock = cost, required, allowed, clock
        self._quick, self._thorough = quick, thorough
        self._width = len(cost) + fractions
        self._constraints: list[Constraint] = []
        self._bound = float(cost @ required)

    def add(self, constraints: Iterable[Constraint]) -> bool:
        """Add the constraints, and return whether there were any."""
        count = len(self._constraints)
        self._constraints += constraints
        return len(self._constraints) > count

    def cheapest(self) -> Found:
        """The cheapest valid placement found in time. Raises `Unsatisfiable` or `OutOfTime`."""
        best, value = None, np.inf
        while best is None or (self._clock.left and not Found(best, value, self._bound).optimal):
            in_time = self._clock.left > 0
            seconds, gap = (
                (self._clock.left, 0) if in_time else (_FINISHING_SECONDS, _FINISHING_GAP)
            )
            chosen = self._cheapest_with(self._required, seconds, gap)
            if chosen is None and not in_time and best is None:
                raise OutOfTime
            try:
                better = None if chosen is None else self._finished(chosen, value)
            except OutOfTime:
                if best is None:
                    raise
                break
            if better is not None:
                best, value = better, float(self._cost @ better)
        return Found(best, value, self._bound)

    def most(self, merit: Floats, found: Found, seconds: float) -> tuple[Bools, bool]:
        """The most `merit` at no more cost, and whether that is proven within `seconds`."""
        deadline = time.monotonic() + min(seconds, self._clock.left)
        paid = np.flatnonzero(self._cost)
        self.add([Constraint(paid, -self._cost[paid], -found.value * (1 + _EQUAL))])
        # The cost is now fixed, but weighing it in keeps the relaxation close to whole numbers.
        objective = self._cost * 4 * merit.max() / self._cost[paid].min() - merit
        while (left := deadline - time.monotonic()) > 0:
            chosen, least = self._solve(objective, self._required, left, 0)
            if chosen is None:
                break
            proven = bool(objective @ chosen < least + 0.5)
            if merit @ chosen <= merit @ found.chosen:
                return found.chosen, proven
            if not (self.add(self._quick(chosen)) or self.add(self._thorough(chosen))):
                return chosen, proven
        return found.chosen, False

    def _finished(self, chosen: Bools, to_beat: float) -> Bools | None:
        """The placement with PMUs added until it is valid. None if it then costs too much."""
        while True:
            if not self.add(self._quick(chosen)):
                if self._cost @ chosen >= to_beat:
                    return None
                if not self.add(self._thorough(chosen)):
                    return chosen
            if not self._clock.left and to_beat < np.inf:
                return None
            kept = self._required | (chosen & (self._cost > 0))
            more = self._cheapest_with(kept, _FINISHING_SECONDS, _FINISHING_GAP)
            if more is None:
                return None
            chosen = more

    def _cheapest_with(self, kept: Bools, seconds: float, gap: float) -> Bools | None:
        chosen, least = self._solve(self._cost, kept, seconds, gap)
        if np.array_equal(kept, self._required):
            self._bound = max(self._bound, least)
        return chosen

    def _solve(
        self, objective: Floats, kept: Bools, seconds: float, gap: float
    ) -> tuple[Bools | None, float]:
        """The best choice that the solver found, and its bound on the objective."""
        result = self._call(self._matrix(), objective, kept, seconds, gap)
        if result.status == _SOLVER_INFEASIBLE:
            raise Unsatisfiable(self._infeasible_buses())
        if result.x is None:
            return None, -np.inf
        chosen = result.x[: len(kept)] > 0.5
        exact = result.success and not gap
        return chosen, float(objective @ chosen if exact else result.mip_dual_bound)

    def _infeasible_buses(self) -> Ints:
        """The buses of the fewest constraints that must be dropped for the rest to hold."""
        soft = np.flatnonzero([len(constraint.buses) for constraint in self._constraints])
        slack = sparse.diags_array(self._right_sides()).tocsc()[:, soft]
        objective = np.append(np.zeros(self._width), np.ones(len(soft)))
        matrix = sparse.hstack([self._matrix(), slack])
        result = self._call(matrix, objective, self._required, _FINISHING_SECONDS, 0)
        if result.x is None:
            raise OutOfTime
        given_up = soft[result.x[self._width :] > 1e-6]
        return np.unique(np.concatenate([self._constraints[row].buses for row in given_up]))

    def _call(
        self, matrix: sparse.sparray, objective: Floats, kept: Bools, seconds: float, gap: float
    ) -> OptimizeResult:
        def padded(values: Floats | Bools, fill: int) -> Floats:
            return np.append(values, np.full(matrix.shape[1] - len(values), float(fill)))

        self._clock.report(
            f"Waiting for the solver, for up to {np.ceil(seconds):.0f} s. "
            "The study cannot be cancelled until it answers"
        )
        return milp(
            padded(objective, 0),
            integrality=padded(np.ones(len(kept)), 0),
            bounds=Bounds(padded(kept, 0), padded(self._allowed, 1)),
            constraints=LinearConstraint(matrix, self._right_sides()),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )

    def _right_sides(self) -> Floats:
        return np.array([constraint.least for constraint in self._constraints], float)

    def _matrix(self) -> sparse.csr_array:
        sizes = [len(constraint.columns) for constraint in self._constraints]
        start = np.cumsum([0, *sizes])
        columns, weights = np.empty(start[-1], np.int32), np.empty(start[-1])
        spans = map(slice, start[:-1], start[1:])
        for constraint, at in zip(self._constraints, spans, strict=True):
            columns[at], weights[at] = constraint.columns, constraint.weights
        return sparse.csr_array((weights, columns, start), (len(sizes), self._width))
