"""Least-squares iterations that never let the objective rise."""

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import Iterate, Solution, out_of_iterations
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model, Point
from estimation.solver.constraints import NEAR, ExactRows
from estimation.solver.line_search import safe_length
from estimation.solver.reused_factor import SUFFICIENT, rounding_error, sprint
from estimation.solver.second_order import add_curvature, steady_magnitudes

LINE_SEARCH, CURVED_STEPS = "line search", "curved steps"
_KEPT = "kept factor"

# Progress is slow when a step is more than this share of the one before, or a sprint gave up.
_SLOW_RATE = 0.25
# Below this pivot share, double precision no longer gives a useful step.
_USEFUL_SHARE = 1e-13
_MAX_HALVINGS = 30
# In per unit: a magnitude below this has collapsed.
_FLOOR = 0.01


class Descent:
    """One run from `solution.state`, which it improves, adding to the solution's trace."""

    def __init__(
        self,
        model: Model,
        solution: Solution,
        readings: Floats,
        root_weights: Floats,
        held: Bools | None = None,
        hold_exact_rows: bool = True,
    ) -> None:
        self._model, self._solution = model, solution
        self._exact = None
        if hold_exact_rows and model.has_constraints:
            self._exact = ExactRows(model, readings, root_weights)
            readings, root_weights = self._exact.readings, self._exact.root_weights
        self._readings, self._root_weights = readings, root_weights
        self._gain = Gain(model.pattern, model.held if held is None else held)
        self._evaluated: Point | None = None

    def run(self, start: str, options: EstimatorOptions) -> None:
        """Iterate until converged, or set the solution's failure. `start` names the first state."""
        solution, exact = self._solution, self._exact
        solution.trace.append(Iterate(solution.state, self._point.objective, start))
        solution.failure = ""
        previous, slow = np.inf, False
        while (left := options.max_iterations - solution.iterations) > 0:
            kind = self._factorize(slow)
            if not (self._sprint(kind, options, left) or self._step(kind, slow)):
                solution.failure = (
                    "No step lowers the objective any further, yet the state has not settled: "
                    "the equations are too ill-conditioned to solve."
                )
                return
            last = solution.trace[-1]
            slow = last.length != 1 or last.step > _SLOW_RATE * previous or last.kind == _KEPT
            previous = last.step
            if exact and exact.is_due(last.step, options.tolerance):
                self._tighten(exact, options)
                if solution.failure:
                    return
            if solution.trace[-1].step < options.tolerance and (not exact or exact.settled):
                return
        solution.failure = out_of_iterations(solution.trace, options)

    @property
    def _point(self) -> Point:
        """The solution's state, evaluated."""
        if self._evaluated is None:
            self._evaluated = self._evaluate(self._solution.state)
        return self._evaluated

    def _sprint(self, kind: str, options: EstimatorOptions, most_steps: int) -> bool:
        """Take what full steps the factor is good for. Returns whether there were any."""
        model, gain, solution = self._model, self._gain, self._solution
        problem = (
            model.pairs,
            model.pattern,
            gain.blocks,
            gain.inverses,
            self._readings,
            self._root_weights,
        )
        tolerance = options.tolerance
        if self._exact and not self._exact.settled:
            tolerance = max(tolerance, NEAR / 10)
        states, objectives, sizes = sprint(*problem, *self._point, tolerance, most_steps)
        self._evaluated = None
        for state, objective, size in zip(states, objectives.tolist(), sizes.tolist(), strict=True):
            solution.state = state
            solution.trace.append(Iterate(state, objective, kind, size, 1.0))
            kind = _KEPT
        return len(sizes) > 0

    def _step(self, kind: str, slow: bool) -> bool:
        """Take one step with a line search. Returns whether any length lowered the objective."""
        point = self._point
        step, size, fall = self._gain.least_squares(point.jacobian, point.residual)
        if size > _FLOOR and self._hold_collapsed(point.state, step):
            kind = self._factorize(slow)
            step, size, fall = self._gain.least_squares(point.jacobian, point.residual)
        found, length = self._search(point, step, size, fall)
        if found is not None:
            self._evaluated, self._solution.state = found, found.state
            self._solution.trace.append(Iterate(found.state, found.objective, kind, size, length))
        return found is not None

    def _tighten(self, exact: ExactRows, options: EstimatorOptions) -> None:
        """Move the exact rows' targets and follow them, for as long as the factor serves."""
        solution = self._solution
        while True:
            stiffened = exact.tighten(self._point)
            self._evaluated = None
            if exact.contradicted:
                solution.failure = exact.failure()
            done = exact.contradicted or (
                exact.settled and solution.trace[-1].step < options.tolerance
            )
            left = options.max_iterations - solution.iterations
            if done or stiffened or left < 1 or not self._sprint(_KEPT, options, left):
                return
            if solution.trace[-1].step >= NEAR:
                return

    def _hold_collapsed(self, state: Floats, step: Floats) -> bool:
        """Hold magnitudes that are being driven through zero, so that the rest can settle."""
        magnitude = state[:, MAGNITUDE]
        collapsed = (magnitude < _FLOOR) & (magnitude + step[:, MAGNITUDE] < 0)
        if not collapsed.any():
            return False
        self._solution.note("voltage floor")
        held = self._gain.held.copy()
        held[collapsed, MAGNITUDE] = True
        self._gain = Gain(self._gain.pattern, held, self._gain.blocks.dtype)
        return True

    def _evaluate(self, state: Floats) -> Point:
        return self._model.evaluate(state, self._readings, self._root_weights)

    def _factorize(self, slow: bool) -> str:
        """Make a new factor, and return the kind of step that it gives."""
        jacobian = steady_magnitudes(
            self._model, self._point, self._readings, self._root_weights
        ).jacobian
        if slow and self._factorize_hessian(jacobian):
            return "Newton"
        self._factorize_gain(jacobian)
        return "Gauss-Newton"

    def _factorize_gain(self, jacobian: Floats) -> None:
        gain = self._gain
        if gain.factorize(jacobian) < _USEFUL_SHARE and gain.blocks.dtype != EXTENDED:
            self._solution.note("extended precision")
            self._gain = Gain(gain.pattern, gain.held, EXTENDED)
            self._gain.factorize(jacobian)

    def _factorize_hessian(self, jacobian: Floats) -> bool:
        """Add as much of the second-order term as leaves the matrix positive definite."""
        useful = 0 if self._gain.blocks.dtype == EXTENDED else _USEFUL_SHARE
        for share in (1.0, 0.8, 0.4):
            self._gain.assemble(jacobian)
            add_curvature(
                self._gain, self._model, self._point, self._readings, self._root_weights, share
            )
            if self._gain.factorize_assembled() > useful:
                self._solution.note("second-order term")
                return True
        return False

    def _search(
        self, point: Point, step: Floats, size: float, fall: float
    ) -> tuple[Point | None, float]:
        """A point along the step that lowers the objective enough, and the step's length."""
        if not np.isfinite(size):
            return None, 0.0
        length = safe_length(self._model, point.state, step) if size > 0.1 else 1.0
        for _ in range(_MAX_HALVINGS):
            wanted = point.objective - SUFFICIENT * length * fall
            trial = self._evaluate(point.state + (step if length == 1 else length * step))
            if not trial.objective <= wanted:
                if trial.objective <= wanted + rounding_error(
                    point.state, point.jacobian, point.objective
                ):
                    return trial, length
                trial = self._bend(point, trial, length * step, wanted)
            if trial.objective <= wanted:
                if length < 1:
                    self._solution.note(LINE_SEARCH)
                return trial, length
            length /= 2
        return None, 0.0

    def _bend(self, point: Point, trial: Point, step: Floats, wanted: float) -> Point:
        """Correct a step for the curvature that it met, which follows a narrow, curved valley.

        Accurate meters make such valleys, and straight steps along them would have to be tiny.
        """
        gain = self._gain
        expected = point.residual - gain.multiply(point.jacobian, step)
        for _ in range(3):
            correction, size, _ = gain.least_squares(point.jacobian, trial.residual - expected)
            if not size < np.inf:
                break
            bent = self._evaluate(trial.state + correction)
            if not bent.objective < trial.objective or bent.state[:, MAGNITUDE].min() <= 0:
                break
            trial = bent
            if trial.objective <= wanted:
                self._solution.note(CURVED_STEPS)
                break
        return trial
