"""The part of the objective's Hessian that Gauss-Newton leaves out: -sum(w r h'').

It matters most for an ammeter. The states that fit its reading lie on a circle of currents, and
h = |I| has the curvature 1 / |I| across the current, which grows without bound near zero.

Each w r is a Lagrange multiplier. Just after a step, the residual of an accurate meter is mostly
the error of the linearisation, which the next step removes at no cost. So the multipliers are taken
from a `Prediction`, the residuals that the last linearised problem left, as in sequential
quadratic programming (Nocedal and Wright, "Numerical Optimization").
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.linalg.gain import Gain
from estimation.measurements.functions import curvature, magnitude_tangents
from estimation.measurements.model import Model, Point

# A step leaves about a tenth of a current that is bound for zero, and so stays clear of the kink.
_SHORT_OF_ZERO = 1.1
_LEAST_STIFFENING = 0.01


class Prediction(NamedTuple):
    """What the last step says about the optimum: the `residual` of each slot, and `stiffening`.

    The latter is by lone ammeter, and matters only where the reading is negative. It is the share
    of that reading's pull towards zero which the other meters do not withstand.
    """

    residual: Floats
    stiffening: Floats | float = 1.0


def predicted(
    model: Model,
    point: Point,
    readings: Floats,
    root_weights: Floats,
    effect: Floats,
    last: Prediction | None,
) -> Prediction:
    """After a step from `point` that takes `effect` from its residuals, to first order.

    The stiffening follows the dual variable of Chan, Golub and Mulet, "A nonlinear primal-dual
    method for total variation-based image restoration", which has the same kink.
    """
    at = model.lone_magnitudes, 0
    size = np.maximum(root_weights[at] * readings[at] - point.residual[at], np.finfo(float).eps)
    stiffening = -_SHORT_OF_ZERO * (last.stiffening if last else 1) * effect[at] / size
    return Prediction(point.residual - effect, stiffening.clip(_LEAST_STIFFENING, 1))


def convexified(
    model: Model,
    point: Point,
    readings: Floats,
    root_weights: Floats,
    prediction: Prediction | None = None,
) -> Point:
    """The point, with the positive part of each ammeter's curvature added as a row.

    Where a current exceeds its reading, turning it costs what Gauss-Newton does not see; that goes
    in the pair's spare channel. A negative reading pulls the current into the tip of the cone |I|,
    so its row is stiffened to aim at zero and not past it. The gradient stays as it was.
    """
    lone = model.lone_magnitudes
    if not len(lone):
        return point
    residual, stiffening = prediction or Prediction(point.residual)
    sizes, tangents = magnitude_tangents(model.pairs, lone, point.state)
    across, along = np.zeros(len(readings)), np.ones(len(readings))
    across[lone] = np.sqrt(np.maximum(-root_weights[lone, 0] * residual[lone, 0], 0) / sizes)
    along[lone] = np.sqrt(1 + stiffening * np.maximum(-readings[lone, 0], 0) / sizes)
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
