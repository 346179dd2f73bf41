"""Least-squares iterations that never let the objective rise."""

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.exact_rows import NEAR, ExactRows
from estimation.estimators.method import Iterate, Solution, out_of_iterations
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.second_order import add_curvature, steady_magnitudes
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model, Point

LINE_SEARCH, CURVED_STEPS = "line search", "curved steps"

# A factor is kept while steps are smaller than this and shrink at least this fast.
_KEEP_FACTOR_STEP, _KEEP_FACTOR_RATE = 0.02, 0.1
# Progress is slow when a step from a new factor is more than this share of the one before.
_SLOW_RATE = 0.25
# Below this pivot share, double precision no longer gives a useful step.
_USEFUL_SHARE = 1e-13
# The share of the promised fall in the objective that a step must deliver.
_SUFFICIENT = 0.1
_MOST_HALVINGS = 30
# A last step as small as this does what it promises, and needs no check.
_LINEAR = 1e-7
# In per unit: a magnitude below this has collapsed.
_FLOOR = 0.01


class Descent:
    """One run from `solution.state`, which it improves, adding to the solution's trace."""

    def __init__(
        self,
        model: Model,
        solution: Solution,
        target: Floats,
        scale: Floats,
        held: Bools | None = None,
        hold_exact_rows: bool = True,
    ) -> None:
        self._model, self._solution = model, solution
        self._exact = None
        if hold_exact_rows and model.has_exact_rows:
            self._exact = ExactRows(model, target, scale)
            target, scale = self._exact.target, self._exact.scale
        self._target, self._scale = target, scale
        self._gain = Gain(model.pattern, model.held if held is None else held)
        self._point = self._evaluate(solution.state)

    def run(self, start: str, options: EstimatorOptions) -> None:
        """Iterate until converged, or set the solution's failure. `start` names the first state."""
        solution, exact = self._solution, self._exact
        solution.trace.append(Iterate(solution.state, self._point.objective, start))
        solution.failure = ""
        previous, keep, slow = np.inf, False, False
        for _ in range(options.max_iterations - solution.iterations):
            point = steady_magnitudes(self._model, self._point, self._target, self._scale)
            kind, step, size, fall = self._propose(point, previous if keep else 0.0, slow)
            if size < min(options.tolerance, _LINEAR) and not exact:
                last = point._replace(
                    state=point.state + step, objective=max(point.objective - fall, 0)
                )
                self._record(last, kind, size, 1.0)
                return
            if size > _FLOOR and self._hold_collapsed(point.state, step):
                kind, step, size, fall = self._propose(point, 0.0, slow)
            found, length = self._search(point, step, size, fall)
            if found is None:
                solution.failure = (
                    "No step lowers the objective any further, yet the state has not settled: "
                    "the equations are too ill-conditioned to solve."
                )
                return
            self._record(found, kind, size, length)
            slow = length != 1 or size > _SLOW_RATE * previous
            keep = not slow and size < _KEEP_FACTOR_STEP
            previous = size
            if exact and size < max(NEAR, options.tolerance):
                keep = not exact.tighten(found) and keep
                self._point = self._evaluate(found.state)
                if exact.contradicted:
                    solution.failure = exact.failure()
                    return
            if size < options.tolerance and (not exact or exact.settled):
                return
        solution.failure = out_of_iterations(solution.trace, options)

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

    def _record(self, point: Point, kind: str, size: float, length: float) -> None:
        self._point, self._solution.state = point, point.state
        self._solution.trace.append(Iterate(point.state, point.objective, kind, size, length))

    def _evaluate(self, state: Floats) -> Point:
        return self._model.evaluate(state, self._target, self._scale)

    def _propose(
        self, point: Point, keep_below: float, slow: bool
    ) -> tuple[str, Floats, float, float]:
        """A step's kind, the step, its largest entry, and the fall that it promises."""
        if keep_below:
            step, size, fall = self._gain.least_squares(point.jacobian, point.residual)
            if size < _KEEP_FACTOR_RATE * keep_below:
                return "kept factor", step, size, fall
        kind = "Newton" if slow and self._factorize_hessian(point) else "Gauss-Newton"
        if kind == "Gauss-Newton":
            self._factorize_gain(point)
        return kind, *self._gain.least_squares(point.jacobian, point.residual)

    def _factorize_gain(self, point: Point) -> None:
        gain = self._gain
        if gain.factorize(point.jacobian) < _USEFUL_SHARE and gain.blocks.dtype != EXTENDED:
            self._solution.note("extended precision")
            self._gain = Gain(gain.pattern, gain.held, EXTENDED)
            self._gain.factorize(point.jacobian)

    def _factorize_hessian(self, point: Point) -> bool:
        """Add as much of the second-order term as leaves the matrix positive definite."""
        useful = 0 if self._gain.blocks.dtype == EXTENDED else _USEFUL_SHARE
        for share in (1.0, 0.8, 0.4):
            self._gain.assemble(point.jacobian)
            add_curvature(self._gain, self._model, self._point, self._target, self._scale, share)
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
        length = self._longest(point.state, step) if size > 0.1 else 1.0
        for _ in range(_MOST_HALVINGS):
            wanted = point.objective - _SUFFICIENT * length * fall
            trial = self._evaluate(point.state + (step if length == 1 else length * step))
            if not trial.objective <= wanted:
                if trial.objective <= wanted + self._rounding(point):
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
        expected = self._point.residual - gain.multiply(self._point.jacobian, step)
        for _ in range(3):
            correction, size, _ = gain.least_squares(
                self._point.jacobian, trial.residual - expected
            )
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

    def _longest(self, state: Floats, step: Floats) -> float:
        """The length at which a magnitude has halved or a branch's angle has moved by a radian."""
        topology = self._model.topology
        first, second = topology.end_node[:, topology.lines]
        swing = abs(step[first, ANGLE] - step[second, ANGLE]).max(initial=0)
        shrink = (-2 * step[:, MAGNITUDE] / state[:, MAGNITUDE]).max()
        return float(1 / max(1, swing, shrink))

    def _rounding(self, point: Point) -> float:
        """How much of a change in the objective could be due to rounding alone."""
        largest = max(1.0, abs(point.state).max())
        error = 4 * np.finfo(float).eps * largest * np.linalg.norm(point.jacobian)
        return float(error * (2 * np.sqrt(point.objective) + error) + 1e-14 * point.objective)
