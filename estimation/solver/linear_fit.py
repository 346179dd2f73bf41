"""Linear least squares with exact rows: the step that the staged methods are made of."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.compiled import summing_kernel
from estimation.estimators.method import Method, Solution
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import Pattern
from estimation.measurements.model import Model, Point
from estimation.solver.covariance import Statistics, statistics_near_optimum
from estimation.wording import named

# Below this pivot share, refinement in double precision is slow or fails.
_USEFUL_SHARE = 1e-13
# A solve's relative error is about this over the pivot share.
_ROUNDING, _EXTENDED_ROUNDING = 4e-16, 1e-30
# Misses of an exact row, in per unit or radians: none to speak of, and more than rounding.
_HELD, _CONTRADICTED = 1e-10, 1e-6
_MAX_PASSES = 50
# How far an estimate of a rounding error must stay below the tolerance.
_MARGIN = 100
_NO_EXACT_ROWS = np.empty(0, np.int64), np.empty(0)
# An answer that only approximates the optimum may carry this many tolerances of rounding.
APPROXIMATE = 100


class StageError(Exception):
    """A stage has no answer. The message is a sentence that says why."""


class StagedMethod(Method):
    """A method whose stages add to one solution, and which ends at the first that fails."""

    def solve(self, readings: Floats) -> Solution:
        solution = Solution(np.zeros(self.model.held.shape), [])
        try:
            self.run(solution, readings)
        except StageError as error:
            solution.failure = str(error)
        return solution

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        return statistics_near_optimum(
            self.model, solution.state, readings, self.model.root_weights
        )

    @abstractmethod
    def run(self, solution: Solution, readings: Floats) -> None:
        """Set the solution's state and add to its trace, or raise `StageError`."""


class LinearFit:
    """The x that minimises |b - J x| while the exact rows hold, for one J and any number of b.

    J and b have a row for each of the model's slots, weighted by `root_weights`, which is 0 to
    leave a row out. `variables` gives the pattern and the held entries of x, if it is not a state.
    An exact row has a large weight, and what it still misses by is added to its b until that is
    nothing, so rows that repeat one another do no harm.
    """

    def __init__(
        self,
        model: Model,
        jacobian: Floats,
        root_weights: Floats,
        variables: tuple[Pattern, Bools] | None = None,
    ) -> None:
        self._model, self.jacobian, self.root_weights = model, jacobian, root_weights
        pattern, held = variables or (model.pattern, model.held)
        self.gain = Gain.accurate(pattern, held, jacobian, _USEFUL_SHARE)
        rounding = _EXTENDED_ROUNDING if self.gain.blocks.dtype == EXTENDED else _ROUNDING
        self._error = rounding / self.gain.pivot_share if self.gain.pivot_share > 0 else np.inf
        self._exact, self._exact_scale = _NO_EXACT_ROWS
        if model.has_constraints:
            self._exact = np.flatnonzero(model.constrained & (root_weights > 0))
            self._exact_scale = root_weights.take(self._exact)

    def solve(self, wanted: Floats, tolerance: float) -> tuple[Floats, float]:
        """x and the least |b - J x|^2. One substitution, unless rounding or exact rows ask more."""
        if not self._error < 1:
            raise StageError("The linear equations are singular to working precision.")
        x, size, fall = self.gain.least_squares(self.jacobian, wanted)
        if not size < np.inf:
            raise StageError("The readings are too large to compute with.")
        if not len(self._exact) and size * self._error < tolerance:
            return x, max(_squares(wanted) - fall, 0.0)
        return self._refined(x, size, wanted, tolerance)

    def solve_small(self, wanted: Floats, tolerance: float) -> tuple[Floats, float]:
        """`solve`, but quicker for a b of a few sigmas where the factor is extended.

        Once the factor is right, sums in doubles cost x about a rounding error of |b| times
        sqrt(G_jj) / d_j, for the pivots d. Only a b that is large needs them extended too.
        """
        if self.gain.blocks.dtype == EXTENDED and self._error < 1 and not len(self._exact):
            (gain, error), squares = self._rounded, _squares(wanted)
            if _MARGIN * error * np.sqrt(squares) < tolerance:
                x, _, fall = gain.least_squares(self.jacobian, wanted)
                return x, max(squares - fall, 0.0)
        return self.solve(wanted, tolerance)

    @cached_property
    def _rounded(self) -> tuple[Gain, float]:
        gain = self.gain.rounded()
        return gain, _ROUNDING * np.sqrt(gain.inverses.max() / gain.pivot_share)

    def _refined(
        self, x: Floats, size: float, wanted: Floats, tolerance: float
    ) -> tuple[Floats, float]:
        shift, before = np.zeros(len(self._exact)), np.inf
        for _ in range(_MAX_PASSES):
            residual = wanted - self.gain.multiply(self.jacobian, x)
            miss = residual.take(self._exact)
            worst = abs(miss / self._exact_scale).max(initial=0)
            if size * self._error < tolerance and not _HELD < worst < 0.9 * before:
                self._check_held(miss)
                residual.put(self._exact, 0)
                return x, _squares(residual)
            shift, before = shift + miss, worst
            residual.put(self._exact, miss + shift)
            step, size, _ = self.gain.least_squares(self.jacobian, residual)
            x += step
        raise StageError("The linear equations are too ill-conditioned to solve.")

    def settle(
        self, state: Floats, readings: Floats, advance: Callable[[Floats, Floats], Floats]
    ) -> Point:
        """The model's point nearest to `state` at which the exact rows hold.

        A linear step meets them only to first order. `advance` applies an x to a state.
        """
        if not len(self._exact):
            return self._model.evaluate(state, readings, self.root_weights)
        before = np.inf
        for _ in range(_MAX_PASSES):
            point = self._model.evaluate(state, readings, self.root_weights)
            miss = point.residual.take(self._exact)
            worst = abs(miss / self._exact_scale).max(initial=0)
            if not _HELD < worst < before:
                break
            wanted = np.zeros(readings.shape)
            wanted.put(self._exact, miss)
            state = advance(state, self.gain.least_squares(self.jacobian, wanted)[0])
            before = worst
        self._check_held(miss)
        return point

    def singular_values(self) -> tuple[float, float]:
        return self.gain.extreme_eigenvalues(self.jacobian)

    def _check_held(self, miss: Floats) -> None:
        if len(slots := self._exact[abs(miss) > _CONTRADICTED * self._exact_scale]):
            ids = self._model.measurements.ids[np.isin(self._model.layout.slot, slots)]
            raise StageError(
                f"The exact {named('measurement', ids)} could not be met together with the other "
                "exact rows. Give one of them a sigma."
            )


@summing_kernel
def _squares(numbers: Floats) -> float:
    total, flat = 0.0, numbers.ravel()
    for index in range(len(flat)):
        total += flat[index] * flat[index]
    return total
