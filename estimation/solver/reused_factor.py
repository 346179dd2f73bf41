"""L-BFGS on a reused factor: full steps in one compiled call, for as long as they go well.

A factor from an earlier state is a good but inexact Hessian. The limited-memory BFGS update
corrects it from the gradients seen since (Nocedal, "Updating quasi-Newton matrices with limited
storage"), which restores fast convergence at no further factorisation.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.compiled import kernel
from estimation.linalg.ldl import Numbers, project, substitute_back, substitute_forward
from estimation.linalg.pattern import Pattern
from estimation.linalg.vectors import dot
from estimation.measurements.functions import ANGLE, MAGNITUDE, Pairs, evaluate, gradient
from estimation.solver.line_search import SUFFICIENT, rounding_error

# A last step as small as this does what it promises, and needs no check.
_LINEAR = 1e-7
# In radians, and as a share of the magnitude: larger steps are left to a line search.
_LARGEST_TURN, _LARGEST_STRETCH = 0.3, 0.1
# Two steps must cut the promised decrease to this share, or a new factor is the cheaper way on.
_PROGRESS = 0.02
_MAX_STEPS = 12


@kernel
def quasi_newton_steps(
    pairs: Pairs,
    readings: Floats,
    root_weights: Floats,
    pattern: Pattern,
    blocks: Numbers,
    inverses: Numbers,
    state: Floats,
    residual: Floats,
    jacobian: Floats,
    objective: float,
    tolerance: float,
    max_steps: int,
) -> tuple[Floats, Floats, Floats]:
    """Step from `state` until one is under `tolerance`. May overwrite `residual` and `jacobian`.

    Returns the states reached, each one's objective, and the largest entry of the step to it.
    """
    most, size = min(max_steps, _MAX_STEPS), 2 * len(state)
    states = np.empty((most, len(state), 2))
    objectives, sizes, decreases = np.empty(most), np.empty(most), np.empty(most)
    # For each step, in elimination order: J'r, the factor's own answer to it, and the step taken.
    history = np.empty((most, 3, size))
    work, downhill = np.zeros(inverses.shape, inverses.dtype), np.empty(state.shape)
    project(pattern, jacobian, residual, work)
    taken = 0
    while taken < most:
        projected, plain, step = history[taken, 0], history[taken, 1], history[taken, 2]
        _copy_real(work, projected)
        substitute_forward(pattern, blocks, inverses, work)
        substitute_back(pattern, blocks, work)
        _copy_real(work, plain)
        _correct(history, taken)
        decreases[taken] = decrease = dot(projected, step)
        sizes[taken] = _advance(pattern, state, step, states[taken])
        last = sizes[taken] < tolerance
        stalled = taken >= 2 and decrease > _PROGRESS * decreases[taken - 2] and not last
        if stalled or not (decrease >= 0 and sizes[taken] < np.inf):
            break
        objectives[taken] = max(objective - decrease, 0.0)
        if not (last and sizes[taken] < _LINEAR):
            reached = states[taken]
            if work.itemsize == downhill.itemsize:
                objectives[taken] = gradient(
                    pairs, reached, readings, root_weights, pattern.rank, downhill
                )
                for row in range(len(work)):
                    work[row, 0], work[row, 1] = downhill[row, 0], downhill[row, 1]
            else:  # An extended factor is only as good as the sums that it is given.
                objectives[taken] = evaluate(
                    pairs, reached, readings, root_weights, residual, jacobian
                )
                work.fill(0)
                project(pattern, jacobian, residual, work)
            shortfall = objectives[taken] - (objective - SUFFICIENT * decrease)
            if not (shortfall <= 0 or shortfall <= rounding_error(state, jacobian, objective)):
                break
        state, objective = states[taken], objectives[taken]
        taken += 1
        if last:
            break
    return states[:taken], objectives[:taken], sizes[:taken]


@kernel
def _correct(history: Floats, now: int) -> None:
    """Write the step, by the two-loop recursion.

    The factor's answers to the changes of gradient are differences of those it has already given.
    """
    projected, plain, step = history[now, 0], history[now, 1], history[now, 2]
    for index in range(len(step)):
        step[index] = plain[index]
    curvatures, shares = np.empty(now), np.zeros(now)
    for k in range(now - 1, -1, -1):
        taken = history[k, 2]
        curvatures[k] = dot(taken, history[k, 0]) - dot(taken, history[k + 1, 0])
        if curvatures[k] > 0:
            along = dot(taken, projected)
            for later in range(k + 1, now):
                along -= shares[later] * (
                    dot(taken, history[later, 0]) - dot(taken, history[later + 1, 0])
                )
            shares[k] = along / curvatures[k]
            _add_multiple(step, -shares[k], history[k, 1])
            _add_multiple(step, shares[k], history[k + 1, 1])
    for k in range(now):
        if curvatures[k] > 0:
            change = dot(step, history[k, 0]) - dot(step, history[k + 1, 0])
            _add_multiple(step, shares[k] - change / curvatures[k], history[k, 2])


@kernel
def _advance(pattern: Pattern, state: Floats, step: Floats, result: Floats) -> float:
    """Write the state after the step, and return its largest entry: infinite if too large."""
    largest, too_large = 0.0, False
    for node in range(len(state)):
        at = 2 * np.int64(pattern.rank[node])
        turn, stretch = step[at + ANGLE], step[at + MAGNITUDE]
        result[node, ANGLE] = state[node, ANGLE] + turn
        result[node, MAGNITUDE] = state[node, MAGNITUDE] + stretch
        largest = max(largest, abs(turn), abs(stretch))
        too_large |= abs(turn) > _LARGEST_TURN
        too_large |= abs(stretch) > _LARGEST_STRETCH * state[node, MAGNITUDE]
    return np.inf if too_large else largest


@kernel
def _copy_real(source: Numbers, destination: Floats) -> None:
    for row in range(len(source)):
        destination[2 * row], destination[2 * row + 1] = source[row, 0].real, source[row, 1].real


@kernel
def _add_multiple(total: Floats, factor: float, vector: Floats) -> None:
    for index in range(len(total)):
        total[index] += factor * vector[index]
