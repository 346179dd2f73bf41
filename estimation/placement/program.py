"""An integer program whose requirements are found as placements fail them.

Each requirement is one that every valid placement meets. So the program's optimum is a lower bound,
and a placement that reaches it and passes the checks is proven optimal.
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
    """The time left for searching, and the way to tell what is going on."""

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


class Row(NamedTuple):
    """sum(weights * x[columns]) >= least. `buses` are those for whose sake it must hold."""

    columns: Sequence[int] | Ints
    weights: Sequence[float] | Floats | float
    least: float
    buses: Sequence[int] | Ints = ()


# Rows that the chosen columns violate; none if they pass.
Check = Callable[[Bools], Iterable[Row]]


class Unsatisfiable(Exception):
    def __init__(self, buses: Ints) -> None:
        self.buses = buses


class OutOfTime(Exception):
    """No placement was complete when the time ran out."""


@dataclass(frozen=True)
class Found:
    chosen: Bools
    value: float
    bound: float

    @property
    def optimal(self) -> bool:
        return self.value <= self.bound + _EQUAL * abs(self.value)

    @property
    def gap(self) -> float:
        """The share of the value by which another placement might be better."""
        return 0.0 if self.optimal else 1 - self.bound / self.value


class Program:
    """Columns run from 0 to 1. The first `len(cost)` are binary, and `fractions` more follow.

    `quick` and `thorough` find what a placement lacks. The second is asked only about one that
    passes the first and would be the best so far.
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
        self._rows: list[Row] = []
        self._bound = float(cost @ required)

    def add(self, rows: Iterable[Row]) -> bool:
        """Whether there were any."""
        count = len(self._rows)
        self._rows += rows
        return len(self._rows) > count

    def cheapest(self) -> Found:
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
        self.add([Row(paid, -self._cost[paid], -found.value * (1 + _EQUAL))])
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
        """With as much added as it lacks, unless it then costs too much."""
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
            raise Unsatisfiable(self._culprits())
        if result.x is None:
            return None, -np.inf
        chosen = result.x[: len(kept)] > 0.5
        exact = result.success and not gap
        return chosen, float(objective @ chosen if exact else result.mip_dual_bound)

    def _culprits(self) -> Ints:
        """The buses of as few rows as must be given up for the rest to hold."""
        soft = np.flatnonzero([len(row.buses) for row in self._rows])
        slack = sparse.diags_array([float(row.least) for row in self._rows]).tocsc()[:, soft]
        objective = np.append(np.zeros(self._width), np.ones(len(soft)))
        matrix = sparse.hstack([self._matrix(), slack])
        result = self._call(matrix, objective, self._required, _FINISHING_SECONDS, 0)
        if result.x is None:
            raise OutOfTime
        given_up = soft[result.x[self._width :] > 1e-6]
        return np.unique(np.concatenate([self._rows[row].buses for row in given_up]))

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
            constraints=LinearConstraint(matrix, [row.least for row in self._rows]),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )

    def _matrix(self) -> sparse.csr_array:
        sizes = [len(row.columns) for row in self._rows]
        start = np.cumsum([0, *sizes])
        columns, weights = np.empty(start[-1], np.int32), np.empty(start[-1])
        for row, at in zip(self._rows, map(slice, start[:-1], start[1:]), strict=True):
            columns[at], weights[at] = row.columns, row.weights
        return sparse.csr_array((weights, columns, start), (len(sizes), self._width))
