"""How far to trust a least-squares estimate, from the gain matrix at its state."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from estimation.arrays import Bools, Floats
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import Pattern
from estimation.measurements.model import Model
from estimation.solver.currents.angle_bounds import state_for_tests

# The chance that a set of sound measurements fails a test.
FALSE_ALARM_RATE = 0.01
# Constraints are made this much stiffer than in the solve, which leaves them almost no variance.
_CONSTRAINT_STIFFENING = 100.0


@dataclass(frozen=True)
class Statistics:
    """`state_variance` is (nodes, 2), and the others are by slot.

    `residual` and `residual_variance` are in the measurement's own units; their ratio gives the
    normalised residual. For a constraint that is its normalised Lagrange multiplier.
    """

    state_variance: Floats
    residual: Floats
    residual_variance: Floats


def alarm_threshold(normalized_residuals: Floats) -> float:
    tested = max(np.count_nonzero(~np.isnan(normalized_residuals)), 1)
    each = -np.expm1(np.log1p(-FALSE_ALARM_RATE) / tested)
    return float(-ndtri(each / 2))


def least_squares_statistics(
    model: Model, state: Floats, readings: Floats, root_weights: Floats
) -> Statistics:
    """With J = scale * dh/dx and G = J'J: the diagonals of inv(G) and of I - J inv(G) J'."""
    return _at_optimum(model, state, readings, root_weights)[0]


def statistics_near_optimum(
    model: Model, state: Floats, readings: Floats, root_weights: Floats
) -> Statistics:
    """For a state that is not the least-squares one, with variances that are mean square errors.

    Its distance from that state depends on the residuals alone, and the least-squares error is
    independent of those, so the two add as squares.
    """
    statistics, distance = _at_optimum(model, state, readings, root_weights)
    return replace(statistics, state_variance=statistics.state_variance + distance**2)


def _at_optimum(
    model: Model, state: Floats, readings: Floats, root_weights: Floats
) -> tuple[Statistics, Floats]:
    """The statistics of the least-squares optimum, and the step that leads there from `state`."""
    root_weights = stiffened(model, root_weights)
    state = state_for_tests(model, state, readings, root_weights)
    point = model.evaluate(state, readings, root_weights)
    return linear_statistics(
        model.pattern, model.held, point.jacobian, point.residual, root_weights
    )


def stiffened(model: Model, root_weights: Floats) -> Floats:
    return np.where(model.constrained, _CONSTRAINT_STIFFENING * root_weights, root_weights)


def linear_statistics(
    pattern: Pattern, held: Bools, jacobian: Floats, residual: Floats, root_weights: Floats
) -> tuple[Statistics, Floats]:
    """The statistics of the linear fit to weighted residuals, and the step that it takes."""
    gain = Gain.accurate(pattern, held, jacobian, pivots.FOR_VARIANCES)
    state_variance, redundancy = gain.variances(jacobian)
    # What the stopping tolerance left in the residuals would swamp those of near-critical meters.
    step, _, _ = gain.least_squares(jacobian, residual)
    residual = residual - gain.multiply(jacobian, step)
    sigma = np.divide(
        1, root_weights, out=np.full(root_weights.shape, np.nan), where=root_weights > 0
    )
    return Statistics(state_variance, residual * sigma, redundancy * sigma**2), step


def error_correlation(pattern: Pattern, held: Bools, jacobian: Floats, node: int) -> float:
    """That of a node's two variables, from their columns of inv(G); 0 if either is held."""
    if held[node].any():
        return 0.0
    gain = Gain.accurate(pattern, held, jacobian, pivots.FOR_VARIANCES)
    units = np.zeros((2, *held.shape))
    units[:, node] = np.eye(2)
    block = np.array([gain.solve(unit)[node] for unit in units])
    return float(block[0, 1] / np.sqrt(block[0, 0] * block[1, 1]))


def gain_eigenvalues(
    model: Model, state: Floats, readings: Floats, root_weights: Floats
) -> tuple[float, float]:
    """The smallest and largest eigenvalues of the gain matrix."""
    jacobian = model.evaluate(state, readings, root_weights).jacobian
    if not np.isfinite(jacobian).all():
        return np.nan, np.nan
    return Gain.accurate(
        model.pattern, model.held, jacobian, pivots.FOR_SINGLE_SOLVES
    ).extreme_eigenvalues(jacobian)
