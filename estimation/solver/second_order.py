"""The part of the objective's Hessian that Gauss-Newton leaves out: -sum(w r h'').

It matters most for an ammeter. The states that fit its reading lie on a circle of currents, and
h = |I| has the curvature 1 / |I| across the current, which grows without bound near zero.

Each w r is a Lagrange multiplier. Just after a step, the residual of an accurate meter is mostly
the error of the linearisation, which the next step removes at no cost. So the multipliers are taken
from the `expected` residuals, those that the last linearised problem left, as in sequential
quadratic programming (Nocedal and Wright, "Numerical Optimization").
"""

import numpy as np

from estimation.arrays import Floats
from estimation.linalg.gain import Gain
from estimation.measurements.functions import curvature, magnitude_tangents
from estimation.measurements.model import Model, Point


def convexified(
    model: Model,
    point: Point,
    readings: Floats,
    root_weights: Floats,
    expected: Floats | None = None,
) -> Point:
    """The point, with the positive part of each ammeter's curvature added as a row.

    Where a current exceeds its reading, turning it costs what Gauss-Newton does not see; that goes
    in the pair's spare channel. A negative reading pulls the current into the tip of the cone |I|,
    so its row is stiffened to aim at zero and not past it. The gradient stays as it was.
    """
    lone = model.lone_magnitudes
    if not len(lone):
        return point
    residual = point.residual if expected is None else expected
    sizes, tangents = magnitude_tangents(model.pairs, lone, point.state)
    across, along = np.zeros(len(readings)), np.ones(len(readings))
    across[lone] = np.sqrt(np.maximum(-root_weights[lone, 0] * residual[lone, 0], 0) / sizes)
    along[lone] = np.sqrt(np.maximum(1 - readings[lone, 0] / sizes, 1))
    term_pair = model.layout.term_pair[:, None]
    jacobian = point.jacobian * along[term_pair]
    jacobian[:, 2:] += tangents[:, :2] * across[term_pair]
    return point._replace(jacobian=jacobian, residual=point.residual / along[:, None])


def add_curvature(
    gain: Gain, model: Model, state: Floats, readings: Floats, multipliers: Floats
) -> None:
    """Add the rest of -sum(multipliers * h'') to a gain assembled from `convexified` rows."""
    own, cross, diagonal = curvature(model.pairs, state, readings, -multipliers)
    gain.add(own, cross)
    gain.add(cross, own)
    gain.add_diagonal(diagonal)
    term_pair = model.layout.term_pair[:, None]
    if len(lone := model.lone_magnitudes):
        sizes, tangents = magnitude_tangents(model.pairs, lone, state)
        concave = np.zeros(len(readings))
        concave[lone] = -np.maximum(multipliers[lone, 0], 0) / sizes
        gain.add(tangents * concave[term_pair], tangents)
