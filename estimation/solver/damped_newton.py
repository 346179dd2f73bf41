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
# One factor serves this many updates of the constraints. Beside a stiff one, an old factor creeps.
_MAX_UPDATES = 4
# The shares of the second-order term to try, until the matrix is positive definite.
_CURVATURE_SHARES = (1.0, 0.8, 0.4)
# In per unit: a magnitude below this has collapsed.
_FLOOR = 0.01


class DampedNewton(DampedGaussNewton):
    """For a plain `WlsProblem`, whose only variables are the state."""

    factor: Gain

    def __init__(self, problem: WlsProblem, solution: Solution, limits: Limits) -> None:
        super().__init__(problem, solution, limits)
        self._previous_size, self._slow = np.inf, False
        self._updates_served, self._factor_serves = 0, False

    def advance(self, most: int) -> bool:
        serves, self._factor_serves = self._factor_serves, False
        if not (serves and self._reuse_factor(_REUSED, most)):
            self.linearise()
            self._updates_served = 0
            if not (self._reuse_factor(self.kind, most) or self.take(self.propose())):
                return False
        last = self.solution.trace[-1]
        self._slow = last.length != 1 or last.step > _SLOW_RATE * self._previous_size
        self._slow |= last.kind == _REUSED or self.problem.model.has_lone_currents
        self._previous_size = last.step
        return True

    def constraints_updated(self, weights_changed: bool) -> None:
        super().constraints_updated(weights_changed)
        self._updates_served += 1
        self._factor_serves = not weights_changed and self._updates_served <= _MAX_UPDATES

    def factorize(self) -> None:
        gain = self.factor
        is_newton = self._slow and self._factorize_hessian()
        if is_newton and gain.pivot_share < pivots.UNTESTED and not gain.is_extended:
            # Only the plain gain can be tested, to tell whether double precision will do.
            gain.renew(self.rows.jacobian)
            is_newton = self._factorize_hessian()
        if not is_newton:
            gain.renew(self.rows.jacobian)
        if gain.is_extended:
            self.solution.note("extended precision")
        self.kind = "Newton" if is_newton else "Gauss-Newton"

    def propose(self) -> Step:
        step = super().propose()
        if step.size > _FLOOR and self._hold_collapsed(step.change):
            self.factorize()
            step = super().propose()
        return step

    def _reuse_factor(self, kind: str, most: int) -> bool:
        """Take what full steps the factor is good for. Returns whether there were any."""
        problem, gain, solution = self.problem, self.factor, self.solution
        if problem.model.has_lone_currents:  # their curvature changes with every step
            return False
        tolerance = self.limits.tolerance
        if problem.constraints and not problem.constraints.satisfied:
            tolerance = max(tolerance, NEAR / 10)
        factor = problem.pattern, gain.blocks, gain.inverses
        rows = problem.model.pairs, problem.readings, problem.root_weights
        arguments = *rows, *factor, *self.point, tolerance, most
        states, objectives, sizes = quasi_newton_steps(*arguments)
        self.forget_point()
        if not len(sizes):
            self.rows = self.point  # the kernel may have overwritten the old one
            return False
        for state, objective, size in zip(states, objectives.tolist(), sizes.tolist(), strict=True):
            solution.trace.append(Iterate(state, objective, kind, size, 1.0))
            kind = _REUSED
        solution.state = self.values = state
        self.prediction = self.last_step = None
        return True

    def _hold_collapsed(self, change: Floats) -> bool:
        """Hold magnitudes that are being driven through zero, so that the rest can converge."""
        magnitude = self.values[:, MAGNITUDE]
        collapsed = (magnitude < _FLOOR) & (magnitude + change[:, MAGNITUDE] < 0)
        if not collapsed.any():
            return False
        self.solution.note("voltage floor")
        self.factor.held = self.factor.held | np.outer(collapsed, np.arange(2) == MAGNITUDE)
        return True

    def _factorize_hessian(self) -> bool:
        """Add as much of the second-order term as leaves the matrix positive definite."""
        problem, gain = self.problem, self.factor
        residual = (self.prediction or self.point).residual
        for share in _CURVATURE_SHARES:
            gain.assemble(self.rows.jacobian)
            multipliers = share * problem.root_weights * residual
            add_curvature(gain, problem.model, self.values, problem.readings, multipliers)
            if gain.factorize_assembled() > (0 if gain.is_extended else pivots.FOR_STEPS):
                self.solution.note("second-order term")
                return True
        return False
