"""The default solver: damped Gauss-Newton, made fast on easy problems and on hard ones.

While full steps go well, one factor serves many of them (`reused_factor`). When progress is slow,
the second-order term joins the gain (`second_order`), which makes the step Newton's.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import MAGNITUDE
from estimation.solver.constraints import NEAR
from estimation.solver.damped_gauss_newton import DampedGaussNewton
from estimation.solver.iteration import Limits, Step
from estimation.solver.problem import WlsProblem
from estimation.solver.reused_factor import quasi_newton_steps
from estimation.solver.second_order import add_curvature
from estimation.solver.solution import Iterate, Solution

_REUSED = "kept factor"

# Progress is slow when a step is more than this share of the one before, or a factor wore out.
_SLOW_RATE = 0.25
# The shares of the second-order term to try, until the matrix is positive definite.
_CURVATURE_SHARES = (1.0, 0.8, 0.4)
# In per unit: a magnitude below this has collapsed.
_FLOOR = 0.01


class DampedNewton(DampedGaussNewton):
    """For a plain `WlsProblem`, whose only variables are the state."""

    factor: Gain

    def __init__(self, problem: WlsProblem, solution: Solution, limits: Limits) -> None:
        super().__init__(problem, solution, limits)
        self._previous_size = np.inf
        self._creeping = self._slow = self._factor_serves = False

    def advance(self, most: int) -> bool:
        serves, self._factor_serves = self._factor_serves, False
        if not (serves and self._reuse_factor(_REUSED, most)):
            self.linearise()
            if not (self._reuse_factor(self.kind, most) or self.take(self.propose())):
                return False
        last = self.solution.trace[-1]
        self._creeping = last.length != 1 or last.step > _SLOW_RATE * self._previous_size
        self._slow = self._creeping or last.kind == _REUSED or self.problem.model.has_lone_currents
        self._previous_size = last.step
        return True

    def constraints_updated(self, weights_changed: bool) -> None:
        super().constraints_updated(weights_changed)
        self._factor_serves = not (weights_changed or self._creeping)

    def factorize(self) -> None:
        self.kind = "Newton" if self._slow and self._factorize_hessian() else "Gauss-Newton"
        if self.kind == "Gauss-Newton":
            self.factor.renew(self.rows.jacobian)
            if self.factor.is_extended:
                self.solution.note("extended precision")

    def propose(self) -> Step:
        step = super().propose()
        if step.size > _FLOOR and self._hold_collapsed(step.change):
            self.factorize()
            step = super().propose()
        return step

    def _reuse_factor(self, kind: str, most: int) -> bool:
        """Take what full steps the factor is good for. Returns whether there were any."""
        problem, gain, solution = self.problem, self.factor, self.solution
        if problem.model.has_lone_currents:
            return False
        tolerance = self.limits.tolerance
        if problem.constraints and not problem.constraints.satisfied:
            tolerance = max(tolerance, NEAR / 10)
        factor = problem.pattern, gain.blocks, gain.inverses
        rows = problem.model.pairs, problem.readings, problem.root_weights
        before = self.values
        arguments = *rows, *factor, *self.point, tolerance, most
        states, objectives, sizes = quasi_newton_steps(*arguments)
        self.forget_point()
        if not len(sizes):
            self.rows = problem.convexified(self.point, self.expected)
            return False
        for state, objective, size in zip(states, objectives.tolist(), sizes.tolist(), strict=True):
            solution.trace.append(Iterate(state, objective, kind, size, 1.0))
            before, self.values, kind = self.values, state, _REUSED
        solution.state, self.expected = self.values, None
        self.last_step = Step(self.values - before, size)
        return True

    def _hold_collapsed(self, change: Floats) -> bool:
        """Hold magnitudes that are being driven through zero, so that the rest can converge."""
        magnitude = self.values[:, MAGNITUDE]
        collapsed = (magnitude < _FLOOR) & (magnitude + change[:, MAGNITUDE] < 0)
        if not collapsed.any():
            return False
        self.solution.note("voltage floor")
        self.factor.held = self.factor.held | np.column_stack([0 * collapsed > 0, collapsed])
        return True

    def _factorize_hessian(self) -> bool:
        """Add as much of the second-order term as leaves the matrix positive definite."""
        problem, gain = self.problem, self.factor
        residual = self.point.residual if self.expected is None else self.expected
        for share in _CURVATURE_SHARES:
            gain.assemble(self.rows.jacobian)
            multipliers = share * problem.root_weights * residual
            add_curvature(gain, problem.model, self.values, problem.readings, multipliers)
            if gain.factorize_assembled() > (0 if gain.is_extended else pivots.FOR_STEPS):
                self.solution.note("second-order term")
                return True
        return False
