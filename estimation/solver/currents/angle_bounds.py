"""Bounds on the currents whose angle is metered, and not their magnitude.

The currents that fit such a reading lie on a ray from zero. At zero the angle is singular, and
beyond it the angle is wrong by half a turn. So a step may bring the current near zero, but not
through it. Where the other meters pull the current backwards, its optimum is at that bound. Where
they hardly fix its magnitude, the optimum may lie at infinity, so there is an upper bound too.
"""

import numpy as np

from estimation.arrays import Floats, sum_by
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import CURRENT, POLAR
from estimation.measurements.model import Model, Point
from estimation.solver.problem import WlsProblem

# One step changes a current by at most this factor.
_MAX_FACTOR = 10.0
# The bounds, as multiples of the sum of the current's admittances. No plausible state reaches the
# upper one.
_LEAST, _LARGEST = 1e-7, 2.0
# In standard deviations.
_CLEARLY = 4.0


def with_currents_bounded(problem: WlsProblem, rows: Point, change: Floats) -> Point | None:
    """The rows, and one more for each current that `change` takes too far; None if there is none.

    The new row lies in the pair's spare channel, and sets the current's magnitude to its bound.
    """
    model = problem.model
    lone, pairs = model.lone_angles, len(model.used)
    if not len(lone) or len(rows.residual) > pairs:
        return None
    is_free = sum_by(model.layout.term_pair, abs(rows.jacobian[:, :2]).sum(axis=1), pairs) == 0
    lone = lone[is_free[lone] & (problem.root_weights[lone, 1] > 0)]
    polar, jacobian = model.evaluate_as(POLAR, lone, rows.state)
    size, admittance = polar[lone, 0], model.admittance_sums[lone]
    reached = size + problem.multiply(jacobian, change)[lone, 0]
    lower = np.maximum(size / _MAX_FACTOR, _LEAST * admittance)
    upper = np.maximum(np.minimum(size * _MAX_FACTOR, _LARGEST * admittance), lower)
    # A current that is zero whatever the step, as at a flat start, has no direction to bound.
    beyond = ((reached < lower) | (reached > upper)) & (size > _LEAST * admittance / 100)
    if not beyond.any():
        return None
    at = lone[beyond], 0
    weights, residual = np.zeros((pairs, 2)), rows.residual.copy()
    weights[at] = problem.root_weights[lone[beyond], 1] / size[beyond]
    residual[at] = weights[at] * (reached.clip(lower, upper) - size)[beyond]
    jacobian = rows.jacobian + model.layout.weighted(jacobian, weights)
    return rows._replace(jacobian=jacobian, residual=residual)


def state_for_tests(model: Model, state: Floats, readings: Floats, root_weights: Floats) -> Floats:
    """The state at which to linearise for the test of the residuals: mostly `state` itself.

    An angle that is grossly wrong squeezes its current to zero, where it has no residual and the
    other meters have large ones. So a current that those clearly pull backwards is released first.
    """
    lone = model.lone_angles
    if len(lone):
        lone = lone[abs(model.currents(state)[lone]) < 2 * _LEAST * model.admittance_sums[lone]]
    while len(lone):
        others = root_weights.copy()
        others[lone, 1] = 0
        point = model.evaluate(state, readings, others)
        gain = Gain.accurate(model.pattern, model.held, point.jacobian, pivots.FOR_FLOW_VARIANCES)
        change = gain.least_squares(point.jacobian, point.residual)[0]
        rows = model.evaluate_as(CURRENT, lone, state)[1]
        squares, variances = gain.multiply(rows, change) ** 2, 1 - gain.variances(rows)[1]
        clearly = (squares > _CLEARLY**2 * variances)[lone].any(axis=1)
        if clearly.all():
            return state + change
        lone = lone[clearly]
    return state
