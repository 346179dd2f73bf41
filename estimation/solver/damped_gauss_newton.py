"""Damped Gauss-Newton: steps dx = inv(J'J) J'r, with a line search that never lets |r|^2 rise."""

from typing import Protocol

import numpy as np

from estimation.arrays import Floats
from estimation.linalg.gain import Gain
from estimation.linalg.vectors import largest_entry
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Point
from estimation.solver.acceleration import Anderson
from estimation.solver.currents.angle_bounds import with_currents_bounded
from estimation.solver.iteration import IterativeSolver, Limits, Step
from estimation.solver.line_search import SUFFICIENT, line_search, rounding_error, safe_length
from estimation.solver.problem import WlsProblem
from estimation.solver.second_order import Prediction, predicted
from estimation.solver.solution import Solution

LINE_SEARCH, CORRECTED_STEPS = "line search", "curved steps"

# A step that achieves less than this share of its promise is corrected, at most so many times.
_AS_PROMISED, _MAX_CORRECTIONS = 0.9, 3
# In per unit or radians: a step up to this size is safe at its full length.
_SAFE_SIZE = 0.1
_MAX_DOUBLINGS = 10


class Factor(Protocol):
    """A way to solve linear least-squares problems. `Gain` is the usual one."""

    def renew(self, jacobian: Floats) -> object:
        """Prepare for problems with this Jacobian."""

    def least_squares(self, jacobian: Floats, residual: Floats) -> tuple[Floats, float, float]:
        """The best step, its largest entry (infinite if there is none), and |J step|^2."""


class DampedGaussNewton(IterativeSolver):
    """`rows` are the linearised problem that `factor` was made from."""

    kind = "Gauss-Newton"
    rows: Point

    def __init__(
        self, problem: WlsProblem, solution: Solution, limits: Limits, factor: Factor | None = None
    ) -> None:
        super().__init__(problem, solution, limits)
        self.factor = factor or Gain(problem.pattern, problem.variables.held)
        self.prediction: Prediction | None = None

    def linearise(self) -> None:
        self.rows = self.problem.convexified(self.point, self.prediction)
        self.factorize()

    def factorize(self) -> None:
        self.factor.renew(self.rows.jacobian)

    def propose(self) -> Step:
        change, size, decrease = self.factor.least_squares(self.rows.jacobian, self.rows.residual)
        while size < np.inf and (rows := with_currents_bounded(self.problem, self.rows, change)):
            self.rows = rows
            self.factorize()
            change, size, _ = self.factor.least_squares(rows.jacobian, rows.residual)
            effect = self.problem.multiply(self.point.jacobian, change)
            decrease = max(float(np.sum(effect * (2 * self.point.residual - effect))), 0)
        if size < np.inf and len(change) > len(self.solution.state):
            size = largest_entry(self.problem.variables.state(change))
        return Step(change, size, decrease)

    def move(self, step: Step) -> tuple[Point, float] | None:
        problem, point = self.problem, self.point
        effect = problem.multiply(point.jacobian, step.change)
        rounding = rounding_error(point.state, point.jacobian, point.objective)

        def trial(length: float) -> tuple[Point, float]:
            found = problem.evaluate(point.state + length * step.change)
            promised = length * (2 - length) * step.decrease
            plain = point.objective - found.objective
            wanted = point.objective - _AS_PROMISED * promised + rounding
            found = self._corrected(found, point.residual - length * effect, wanted)
            achieved = point.objective - found.objective
            if plain + rounding < SUFFICIENT * length * step.decrease < achieved:
                self.solution.note(CORRECTED_STEPS)
            return found, achieved

        longest = 1.0
        if step.size > _SAFE_SIZE:
            longest = safe_length(problem.model, self.solution.state, step.change)
        found = line_search(trial, step.decrease, rounding, longest)
        if found and found[1] < 1:
            self.solution.note(LINE_SEARCH)
        rows = problem.readings, problem.root_weights
        self.prediction = predicted(problem.model, point, *rows, effect, self.prediction)
        return found

    def _corrected(self, trial: Point, expected: Floats, wanted: float) -> Point:
        """The second-order correction: further solves that bring the residuals to `expected`.

        Accurate meters make the objective a narrow, curved valley. Straight steps along it would
        have to be tiny, and corrected ones follow its curve.
        """
        for _ in range(_MAX_CORRECTIONS):
            if trial.objective <= wanted:
                break
            change, size, _ = self.factor.least_squares(
                self.rows.jacobian, trial.residual - expected
            )
            if not size < np.inf:
                break
            corrected = self.problem.evaluate(trial.state + change)
            magnitudes = self.problem.variables.state(corrected.state)[:, MAGNITUDE]
            if not corrected.objective < trial.objective or magnitudes.min() <= 0:
                break
            trial = corrected
        return trial


class AcceleratedGaussNewton(DampedGaussNewton):
    """For a factor that cannot take the second-order term: the earlier steps stand in for it."""

    def __init__(
        self, problem: WlsProblem, solution: Solution, limits: Limits, factor: Factor | None = None
    ) -> None:
        super().__init__(problem, solution, limits, factor)
        self._anderson = Anderson()

    def move(self, step: Step) -> tuple[Point, float] | None:
        found = super().move(step)
        if found is None or found[1] < 1:
            self._anderson.forget()
            return found
        point, plain = self.point, found[0]
        rounding = rounding_error(plain.state, plain.jacobian, plain.objective)
        effect = self.problem.in_sigmas(self.rows.jacobian, step.change)
        blend = self._anderson.blend(plain.state, effect) - point.state
        trial = self._moved(blend, plain.objective + rounding)
        if trial.objective <= plain.objective + rounding:
            return trial, 1.0
        # The blend aims at where the gradient vanishes, which may be a saddle that the steps leave.
        self._anderson.forget()
        for doublings in range(_MAX_DOUBLINGS if step.size < _SAFE_SIZE else 0):
            trial = self._moved(2 ** (doublings + 1) * step.change, plain.objective - rounding)
            if not trial.objective < plain.objective - rounding:
                break
            plain = trial
        return plain, 1.0

    def _moved(self, change: Floats, wanted: float) -> Point:
        problem, point = self.problem, self.point
        expected = point.residual - problem.multiply(point.jacobian, change)
        return self._corrected(problem.evaluate(point.state + change), expected, wanted)

    def constraints_updated(self, weights_changed: bool) -> None:
        super().constraints_updated(weights_changed)
        if weights_changed:
            self._anderson.forget()
