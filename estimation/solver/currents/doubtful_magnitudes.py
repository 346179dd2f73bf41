"""The other magnitudes that a current could have, where only its angle is metered.

The currents that fit an angle lie on a ray. Powers and squared voltages are quadratic along it, so
the readings that fix the current's magnitude can have a second root. With the magnitude changed by
s, and the other variables following, the residuals are about

    r - s a - s^2 b.

Their part along a vanishes again at s = -a'a / a'b. That is likely to be another minimum if the
rest of b, which no change of state explains, is small. The guess is rough, so every root in reach
is tried.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import POLAR
from estimation.measurements.model import Model, Point
from estimation.measurements.phasors import moved_straight
from estimation.solver.currents.doubtful_flows import Alternative

# Only so many currents are examined: those whose voltage drops are least certain.
_MAX_CURRENTS = 50
# In per unit or radians: the change of state that measures b, and the largest worth trying.
_PROBE, _LARGEST_CHANGE = 1e-3, 3.0


def other_magnitudes(
    model: Model, readings: Floats, root_weights: Floats, state: Floats
) -> list[Alternative]:
    """The second roots of the currents at a minimum `state`."""
    pairs = model.lone_angles
    if not len(pairs):
        return []
    point = model.evaluate(state, readings, root_weights)
    gain = Gain.accurate(model.pattern, model.held, point.jacobian, pivots.FOR_VARIANCES)
    polar, rows = model.evaluate_as(POLAR, pairs, state)
    variances = 1 - gain.variances(rows)[1][:, 0]
    drops = variances[pairs] / np.maximum(model.admittance_sums[pairs], np.finfo(float).eps) ** 2
    found = []
    for pair in pairs[np.argsort(-drops, kind="stable")[:_MAX_CURRENTS]].tolist():
        if not variances[pair] > 0:
            continue
        unit = np.zeros(readings.shape)
        unit[pair, 0] = 1 / variances[pair]
        direction, size = gain.least_squares(rows, unit)[:2]
        probe = min(_PROBE / size, polar[pair, 0] / 10)
        ahead, behind = (
            model.evaluate(moved_straight(state, s * direction), readings, root_weights).residual
            for s in (probe, -probe)
        )
        second_order = (point.residual - (ahead + behind) / 2) / probe**2
        root = _second_root(gain, point, direction, second_order)
        if root and root[0] > -polar[pair, 0]:
            found.append(Alternative(root[1], pair, root[2].copy))
    return found


def _second_root(
    gain: Gain, point: Point, direction: Floats, b: Floats
) -> tuple[float, float, Floats] | None:
    """Its s, the rise of the objective there, and its state; None if it is out of reach."""
    a = gain.multiply(point.jacobian, direction)
    bend = np.sum(a * b) / np.sum(a * a)
    if not abs(bend) * _LARGEST_CHANGE > abs(direction).max():
        return None
    s, absorbed = -1 / bend, gain.least_squares(point.jacobian, b)[0]
    residual = point.residual - s**2 * (b - gain.multiply(point.jacobian, absorbed))
    change = s * direction - s**2 * (absorbed - bend * direction)
    return s, np.sum(residual**2) - point.objective, moved_straight(point.state, change)
