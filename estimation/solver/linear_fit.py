"""Linear least squares with equality constraints: the step that staged methods are made of."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import FailureReason
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import Pattern
from estimation.linalg.vectors import sum_of_squares
from estimation.measurements.model import Model, Point
from estimation.solver.constraints import SATISFIED, EqualityConstraints
from estimation.solver.solution import SolverError

# A solve's relative error is about this over the pivot share.
_ROUNDING, _EXTENDED_ROUNDING = 4e-16, 1e-30
_MAX_PASSES = 50
# How far an estimate of a rounding error must stay below the tolerance.
_MARGIN = 100
# An answer that only approximates the optimum may carry this many tolerances of rounding.
APPROXIMATE = 100


class LinearFit:
    """The x that minimises |b - J x| subject to the constraints, for one J and any number of b.

    J and b have a row for each of the model's slots, weighted by `root_weights`, which is 0 to
    leave a row out. `variables` gives the pattern and the held entries of x, if it is not a state.
    A solve that fails raises `SolverError`.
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
        self.gain = Gain.accurate(pattern, held, jacobian, pivots.FOR_STEPS)
        rounding = _EXTENDED_ROUNDING if self.gain.is_extended else _ROUNDING
        self._error = rounding / self.gain.pivot_share if self.gain.pivot_share > 0 else np.inf
        self._constrained = model.has_constraints and root_weights[model.constrained].any()

    def solve(self, wanted: Floats, tolerance: float) -> tuple[Floats, float]:
        """x and the least |b - J x|^2. It is refined if rounding or constraints call for that."""
        if not self._error < 1:
            raise _ill_conditioned()
        x, size, decrease = self.gain.least_squares(self.jacobian, wanted)
        if not size < np.inf:
            raise SolverError(
                FailureReason.GROSS_ERRORS, "The readings are too large to compute with."
            )
        if not self._constrained and size * self._error < tolerance:
            return x, max(sum_of_squares(wanted) - decrease, 0.0)
        return self._refined(x, size, wanted, tolerance)

    def solve_small(self, wanted: Floats, tolerance: float) -> tuple[Floats, float]:
        """`solve`, but quicker for a b of a few sigmas where the factor is extended.

        Once the factor is right, sums in doubles cost x about a rounding error of |b| times
        sqrt(G_jj) / d_j, for the pivots d. Only a b that is large needs them extended too.
        """
        if self.gain.is_extended and self._error < 1 and not self._constrained:
            (gain, error), squares = self._rounded, sum_of_squares(wanted)
            if _MARGIN * error * np.sqrt(squares) < tolerance:
                x, _, decrease = gain.least_squares(self.jacobian, wanted)
                return x, max(squares - decrease, 0.0)
        return self.solve(wanted, tolerance)

    @cached_property
    def _rounded(self) -> tuple[Gain, float]:
        gain = self.gain.rounded()
        return gain, _ROUNDING * np.sqrt(gain.inverses.max() / gain.pivot_share)

    def _constraints(self, readings: Floats) -> EqualityConstraints:
        return EqualityConstraints(self._model, readings, self.root_weights, fixed_weights=True)

    def _refined(
        self, x: Floats, size: float, wanted: Floats, tolerance: float
    ) -> tuple[Floats, float]:
        """Iterative refinement. The constraints' readings are counted from their entries of b."""
        constraints = self._constraints(np.zeros(wanted.shape))
        for _ in range(_MAX_PASSES):
            residual = wanted - self.gain.multiply(self.jacobian, x)
            constraints.update(residual + self.root_weights * constraints.readings)
            if size * self._error < tolerance and constraints.satisfied:
                return x, sum_of_squares(residual * ~constraints.slots)
            residual += self.root_weights * constraints.readings
            step, size, _ = self.gain.least_squares(self.jacobian, residual)
            x += step
        raise _ill_conditioned()

    def project(
        self, state: Floats, readings: Floats, advance: Callable[[Floats, Floats], Floats]
    ) -> Point:
        """The model's point nearest to `state` at which the constraints hold.

        A linear step meets them only to first order. `advance` applies an x to a state.
        """
        point = self._model.evaluate(state, readings, self.root_weights)
        if not self._constrained:
            return point
        constraints, before = self._constraints(readings), np.inf
        for _ in range(_MAX_PASSES):
            if not SATISFIED < (worst := constraints.violations(point.residual).max()) < before:
                break
            step = self.gain.least_squares(self.jacobian, point.residual * constraints.slots)[0]
            point = self._model.evaluate(advance(point.state, step), readings, self.root_weights)
            before = worst
        constraints.check(point.residual)
        return point

    def singular_values(self) -> tuple[float, float]:
        return self.gain.extreme_eigenvalues(self.jacobian)


def _ill_conditioned() -> SolverError:
    return SolverError(
        FailureReason.ILL_CONDITIONED, "The linear equations are singular to working precision."
    )
