"""The part of the objective's Hessian that Gauss-Newton leaves out: -sum(weight * r * h'')."""

import numpy as np

from estimation.arrays import Floats
from estimation.linalg.gain import Gain
from estimation.measurements.functions import curvature, magnitude_tangents
from estimation.measurements.model import Model, Point


def add_curvature(
    gain: Gain, model: Model, point: Point, readings: Floats, root_weights: Floats, share: float
) -> None:
    """Add a share of the second-order term to a gain assembled after `steady_magnitudes`."""
    weight = -share * root_weights * point.residual
    own, cross, diagonal = curvature(model.pairs, point.state, readings, weight)
    gain.add(own, cross)
    gain.add(cross, own)
    gain.add_diagonal(diagonal)
    if len(lone := model.lone_magnitudes):
        sizes, tangents = magnitude_tangents(model.pairs, lone, point.state)
        concave = np.zeros(len(root_weights))
        concave[lone] = np.minimum(weight[lone, 0], 0) / sizes
        gain.add(tangents * concave[model.layout.term_pair, None], tangents)


def steady_magnitudes(model: Model, point: Point, readings: Floats, root_weights: Floats) -> Point:
    """The point, with the sharp bend of |I| near zero current added to its linear model.

    Where a current exceeds its reading, turning it costs what Gauss-Newton does not see; that goes
    in the pair's spare channel. A negative reading pulls the current into the tip of the cone |I|,
    so its row is stiffened to aim at zero and not past it. The gradient stays as it was.
    """
    lone = model.lone_magnitudes
    if not len(lone):
        return point
    sizes, tangents = magnitude_tangents(model.pairs, lone, point.state)
    excess = np.maximum(1 - readings[lone, 0] / sizes, 0)
    across, along = np.zeros(len(root_weights)), np.ones(len(root_weights))
    across[lone], along[lone] = (
        root_weights[lone, 0] * np.sqrt(excess),
        np.sqrt(np.maximum(excess, 1)),
    )
    term_pair = model.layout.term_pair[:, None]
    jacobian = point.jacobian * along[term_pair]
    jacobian[:, 2:] += tangents[:, :2] * across[term_pair]
    return point._replace(jacobian=jacobian, residual=point.residual / along[:, None])
