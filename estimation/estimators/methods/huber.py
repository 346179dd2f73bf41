"""Huber's estimator: least squares for small residuals, and a bounded pull for large ones.

It minimises the sum of Huber's loss ("Robust estimation of a location parameter"). For a residual
r, in sigmas, that is r^2 up to a threshold c, and 2 c |r| - c^2 beyond it. Each iteration minimises
the loss of the linearised residuals. Between outliers that pull equally the loss is flat, and a
step could run far beyond where the linearisation holds. So after a step that had to be shortened,
changing a residual meets a resistance, the `drag`, as in Levenberg's method.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.options import EstimatorOptions
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.covariance import Statistics, gain_eigenvalues, statistics_near_optimum
from estimation.solver.damped_gauss_newton import LINE_SEARCH
from estimation.solver.iteration import IterativeSolver, Limits, Step
from estimation.solver.line_search import line_search, safe_length
from estimation.solver.problem import WlsProblem
from estimation.solver.second_order import Prediction, convexified
from estimation.solver.solution import Solution

# No true reading is larger, in per unit. How much larger does not alter an outlier's pull, but
# would round every other term of the loss away.
_WILDEST = 1e6
# A residual of more sigmas than this is kept out of the other meters' statistics.
_OUTLIER = 3.0
# An outlier's root weight in the statistics, as a share of its own.
_FAINT = 1e-5
_LEAST_PULL = 0.01
# A row beyond the threshold has no curvature. It is given a share of c / |r|, which falls from 1
# (reweighted least squares: safe) to this (Newton's method: fast).
_LEAST_DAMPING = 1e-4
_FIRST_DRAG = 0.01
# Progress is slow when a step is more than this share of the one before.
_SLOW_RATE = 0.5
# It also ends when a step promises less than this decrease; the second, once progress is slow.
_NO_DECREASE, _FLAT = 1e-9, 1e-3
_MAX_INNER_STEPS = 30


class Huber(StartsAnywhere):
    summary = "resists bad data"
    minimises_squares = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._threshold = np.where(model.constrained, np.inf, options.huber_threshold)

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        readings = self.tamed(readings)
        threshold = self._threshold * self.restraint(state, readings)
        problem = WlsProblem(self.model, readings)
        return HuberSteps(problem, Solution(state), self.limits, threshold).run(start)

    def as_least_squares(self, solution: Solution, readings: Floats) -> tuple[Floats, Floats]:
        readings = self.tamed(readings)
        return readings, self._reweighted(solution.state, readings)

    def tamed(self, readings: Floats) -> Floats:
        return np.where(self.model.constrained, readings, readings.clip(-_WILDEST, _WILDEST))

    def restraint(self, state: Floats, readings: Floats) -> Floats:
        """By slot, the share of an outlier's usual pull that the other meters can withstand.

        A meter with a leverage h above a half outweighs all that check it, and would drag the fit
        along however wrong it was. After Schweppe, its pull shrinks with the root of 1 - h.
        """
        model = self.model
        jacobian = model.evaluate(state, readings, model.root_weights).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_SINGLE_SOLVES)
        return np.sqrt((2 * gain.variances(jacobian)[1]).clip(_LEAST_PULL**2, 1))

    def own_start(self, readings: Floats) -> tuple[Floats, str]:
        """The linear fit, unless its worst miss is about as bad as that of no fit at all.

        That marks a wild reading, which may have bent the fit towards a false minimum.
        """
        model, no_load, readings = self.model, self.model.no_load_state(), self.tamed(readings)
        root_weights = model.root_weights * ~model.constrained
        unfitted = model.evaluate(no_load, readings, root_weights)
        fitted = model.evaluate(self.initial_state(readings), readings, root_weights)
        if abs(fitted.residual).max() <= abs(unfitted.residual).max() / 2:
            return fitted.state, "linear fit"
        return no_load, "no load"

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        """Those of least squares without the outliers, each of which is tested against that fit.

        An outlier that the fit cannot do without keeps its weight, but still passes no error on.
        """
        model, state, readings = self.model, solution.state, self.tamed(readings)
        residual = model.evaluate(state, readings, model.used.astype(float)).residual
        outliers = (abs(residual) * model.root_weights > _OUTLIER) & ~model.constrained
        excess = outliers * residual
        statistics, redundancy = self._without(outliers, state, readings - excess)
        if (needed := outliers & (redundancy < 0.99)).any():
            outliers &= ~needed
            statistics, redundancy = self._without(outliers, state, readings - excess)
        # A meter that is left out misses by its own error and by that of the fit.
        variance = statistics.residual_variance.copy()
        variance[outliers] = (1 + (1 - redundancy[outliers]) / _FAINT**2) / model.root_weights[
            outliers
        ] ** 2
        return replace(
            statistics, residual=statistics.residual + excess, residual_variance=variance
        )

    def _without(
        self, outliers: Bools, state: Floats, readings: Floats
    ) -> tuple[Statistics, Floats]:
        """The statistics, and the share of each slot's variance that is left in its residual."""
        root_weights = np.where(outliers, _FAINT, 1) * self.model.root_weights
        statistics = statistics_near_optimum(self.model, state, readings, root_weights)
        return statistics, statistics.residual_variance * root_weights**2

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """Of the reweighted gain, with which each iteration begins."""
        readings = self.tamed(readings)
        return gain_eigenvalues(self.model, state, readings, self._reweighted(state, readings))

    def _reweighted(self, state: Floats, readings: Floats) -> Floats:
        model = self.model
        residual = model.evaluate(state, readings, model.root_weights).residual
        threshold = self._threshold * self.restraint(state, readings)
        return model.root_weights * np.sqrt(reweighting(residual, threshold))


class HuberSteps(IterativeSolver):
    """`threshold` is c, by slot."""

    kind = "Huber"

    def __init__(
        self, problem: WlsProblem, solution: Solution, limits: Limits, threshold: Floats
    ) -> None:
        super().__init__(problem, solution, limits)
        self._threshold, self._drag, self._settled = threshold, 0.0, False

    def propose(self) -> Step:
        model = self.problem.model
        change, decreases = _linear_fit(model, *self._convexified(), self._drag)
        size, previous = float(abs(change).max()), self.last_step
        flat = _FLAT if previous and size > _SLOW_RATE * previous.size else _NO_DECREASE
        self._settled = size < self.limits.tolerance
        self._settled |= bool(abs(decreases[~model.constrained].sum()) < flat)
        return Step(change, size, decreases.sum())

    def move(self, step: Step) -> tuple[Point, float] | None:
        point, threshold = self.point, self._threshold
        loss, longest = (
            _loss(point.residual, threshold),
            safe_length(self.problem.model, point.state, step.change),
        )

        def achieved(found: Point) -> float:
            return float(np.sum(loss - _loss(found.residual, threshold)))

        def trial(length: float) -> tuple[Point, float]:
            if length < longest:
                self._drag = min(max(2 * self._drag, _FIRST_DRAG), 1)
                self.solution.note(LINE_SEARCH)
            found = self.problem.evaluate(point.state + length * step.change)
            return found, np.inf if self._settled else achieved(found)

        found = line_search(trial, step.decrease, _rounding(point, threshold), longest)
        if found and found[1] == 1 and achieved(found[0]) > 0.5 * step.decrease:
            self._drag /= 3
        return found

    def has_converged(self) -> bool:
        return self._settled

    def _convexified(self) -> tuple[Point, Floats]:
        """`convexified` for the reweighted rows, with thresholds that keep each row's pull."""
        problem, point, size = self.problem, self.point, abs(self.point.residual)
        root = np.sqrt(reweighting(size, self._threshold))
        rows = convexified(
            problem.model,
            point,
            problem.readings,
            root * problem.root_weights,
            Prediction(root * point.residual),
        )
        ratio = np.divide(abs(rows.residual), size, out=np.ones(size.shape), where=size > 0)
        return rows, self._threshold * ratio


def reweighting(residual: Floats, threshold: Floats) -> Floats:
    """The weight, c / |r| beyond the threshold, that gives a square the slope of the loss."""
    return 1 / np.maximum(abs(residual) / threshold, 1)


def _loss(residual: Floats, threshold: Floats) -> Floats:
    pull = residual.clip(-threshold, threshold)
    return pull * (2 * residual - pull)


def _rounding(point: Point, threshold: Floats) -> float:
    """How much of a change in the loss could be due to rounding alone."""
    pull = point.residual.clip(-threshold, threshold)
    norm = np.linalg.norm(point.jacobian) * max(1.0, abs(point.state).max())
    spread = norm * np.linalg.norm(pull) + np.sum(pull * point.residual)
    return float(8 * np.finfo(float).eps * spread)


def _linear_fit(
    model: Model, point: Point, threshold: Floats, drag: float
) -> tuple[Floats, Floats]:
    """The best step for the linearised residuals, and the decrease of each one's loss."""
    resistance = drag * reweighting(point.residual, threshold) * ~model.constrained

    def pull(residual: Floats) -> Floats:
        return residual.clip(-threshold, threshold) + resistance * (residual - point.residual)

    step, residual, damping, decrease = np.zeros(point.state.shape), point.residual, 1.0, 0.0
    for _ in range(_MAX_INNER_STEPS):
        weight = reweighting(residual, threshold)
        root = np.sqrt(np.where(weight < 1, damping * weight, 1) + resistance)
        jacobian = model.layout.weighted(point.jacobian, root)
        gain = Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_SINGLE_SOLVES)
        direction, _, rate = gain.least_squares(point.jacobian, pull(residual))
        change = gain.multiply(point.jacobian, direction)
        length = _best_length(pull, residual, change)
        step, residual = step + length * direction, residual - length * change
        decrease += length * rate
        if not length * rate > 1e-3 * decrease:
            break
        damping = max(damping / 4, _LEAST_DAMPING) if length > 0.5 else min(2 * damping, 1)
    return step, _loss(point.residual, threshold) - _loss(residual, threshold)


def _best_length(pull: Callable[[Floats], Floats], residual: Floats, change: Floats) -> float:
    """Where the loss of residual - length * change is least. Its slope rises with the length."""

    def slope(length: float) -> float:
        return -float(np.sum(pull(residual - length * change) * change))

    if not slope(0) < 0:
        return 0.0
    from scipy.optimize import brentq  # slow to import, and most estimates do without

    longest = 1.0
    while slope(longest) < 0:
        longest *= 4
    return brentq(slope, 0, longest, rtol=1e-4, disp=False)
