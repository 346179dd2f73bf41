"""Iterations that lower Huber's loss.

For a residual r, in sigmas, that is r^2 up to a threshold c, and 2 c |r| - c^2 beyond it. Each
iteration minimises the loss of the linearised residuals. Between outliers that pull equally the
loss is flat, and a step could run far beyond where the linearisation holds. So after a step that
had to be shortened, changing a residual meets some *drag*, as in Levenberg's method.
"""

from collections.abc import Callable

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Iterate, Solution, out_of_iterations
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.constraints import NEAR, ExactRows
from estimation.solver.line_search import safe_length
from estimation.solver.second_order import steady_magnitudes

# Below this pivot share, double precision no longer gives a useful step.
USEFUL_SHARE = 1e-12
# A row beyond the threshold has no curvature. It is given a share of c / |r|, which falls from 1
# (reweighted least squares: safe) to this (Newton's method: fast).
_LEAST_DAMPING = 1e-4
_FIRST_DRAG = 0.01
# Progress is slow when a step is more than this share of the one before.
_SLOW_RATE = 0.5
# The fit also ends when a step promises less than this fall; the second, once progress is slow.
_NO_FALL, _FLAT = 1e-9, 1e-3
_MAX_INNER_STEPS = 30
_MAX_HALVINGS = 30


def fit_huber(
    model: Model, solution: Solution, readings: Floats, threshold: Floats, options: EstimatorOptions
) -> None:
    """Improve `solution.state` until converged, or set the solution's failure."""
    root_weights, drag, previous = model.root_weights, 0.0, np.inf
    exact = ExactRows(model, readings, root_weights) if model.has_constraints else None
    if exact:
        readings, root_weights = exact.readings, exact.root_weights
    for _ in range(options.max_iterations):
        point = model.evaluate(solution.state, readings, root_weights)
        step, falls = _linear_fit(
            model, *_steadied(model, point, readings, root_weights, threshold), drag
        )
        size = float(abs(step).max())
        if not np.isfinite(size):
            solution.failure = "The gain matrix became singular to working precision."
            return
        flat = _FLAT if size > _SLOW_RATE * previous else _NO_FALL
        settled = size < options.tolerance or abs(falls[~model.constrained].sum()) < flat
        length = safe_length(model, point.state, step)
        loss, rounding = _loss(point.residual, threshold), _rounding(point, threshold)
        for _ in range(_MAX_HALVINGS):
            trial = model.evaluate(point.state + length * step, readings, root_weights)
            fall = np.sum(loss - _loss(trial.residual, threshold))
            if settled or fall > 0.1 * length * falls.sum() - rounding:
                break
            length, drag = length / 2, min(max(2 * drag, _FIRST_DRAG), 1)
            solution.note("line search")
        if length == 1 and not settled and fall > 0.5 * falls.sum():
            drag /= 3
        solution.state, previous = trial.state, size
        solution.trace.append(Iterate(trial.state, trial.objective, "Huber", size, length))
        if exact and (settled or size < NEAR):
            exact.tighten(trial)
            if exact.contradicted:
                solution.failure = exact.failure()
                return
        if settled and (not exact or exact.settled):
            return
    solution.failure = out_of_iterations(solution.trace, options)


def reweighting(residual: Floats, threshold: Floats) -> Floats:
    """The weight, c / |r| beyond the threshold, that gives a square the slope of the loss."""
    return 1 / np.maximum(abs(residual) / threshold, 1)


def _loss(residual: Floats, threshold: Floats) -> Floats:
    pull = residual.clip(-threshold, threshold)
    return pull * (2 * residual - pull)


def _rounding(point: Point, threshold: Floats) -> float:
    """How much of a change in the loss could be due to rounding alone."""
    pull = point.residual.clip(-threshold, threshold)
    slopes = np.linalg.norm(point.jacobian) * max(1.0, abs(point.state).max())
    spread = slopes * np.linalg.norm(pull) + np.sum(pull * point.residual)
    return float(8 * np.finfo(float).eps * spread)


def _steadied(
    model: Model, point: Point, readings: Floats, root_weights: Floats, threshold: Floats
) -> tuple[Point, Floats]:
    """`steady_magnitudes` for the reweighted rows, with thresholds that keep each row's pull."""
    size = abs(point.residual)
    reweighted = root_weights * np.sqrt(reweighting(size, threshold))
    steadied = steady_magnitudes(model, point, readings, reweighted)
    ratio = np.divide(abs(steadied.residual), size, out=np.ones(size.shape), where=size > 0)
    return steadied, threshold * ratio


def _linear_fit(
    model: Model, point: Point, threshold: Floats, drag: float
) -> tuple[Floats, Floats]:
    """The best step for the linearised residuals, and the fall in each one's loss."""
    resistance = drag * reweighting(point.residual, threshold) * ~model.constrained

    def pull(residual: Floats) -> Floats:
        return residual.clip(-threshold, threshold) + resistance * (residual - point.residual)

    step, residual, damping, fall = np.zeros(point.state.shape), point.residual, 1.0, 0.0
    for _ in range(_MAX_INNER_STEPS):
        weight = reweighting(residual, threshold)
        root = np.sqrt(np.where(weight < 1, damping * weight, 1) + resistance)
        jacobian = point.jacobian * np.repeat(root, 2, axis=1)[model.layout.term_pair]
        gain = Gain.accurate(model.pattern, model.held, jacobian, USEFUL_SHARE)
        direction, _, rate = gain.least_squares(point.jacobian, pull(residual))
        change = gain.multiply(point.jacobian, direction)
        length = _best_length(pull, residual, change)
        step, residual = step + length * direction, residual - length * change
        fall += length * rate
        if not length * rate > 1e-3 * fall:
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
