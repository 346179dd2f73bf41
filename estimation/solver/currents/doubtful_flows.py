"""The flows whose direction only ammeters decide, and the other currents that they could be.

The currents that fit an ammeter lie on a circle. Linearised, the other meters give that current a
mean and a 2 x 2 covariance, and so a cost for each point of the circle. A flow is *doubtful* if
another point costs little more than the present one. There are two ways to count the other meters:

- Without any ammeter. This allows for a row of ammeters whose flows all reverse together.
- With all the other ammeters. This finds the second point at which two of their circles cross.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import CURRENT
from estimation.measurements.model import Model

# Another current is worth trying if it raises the linearised objective by less than this.
_ALLOWED = 16.0
# In the ammeter's sigmas. Closer to its tangent than this, the circle is as good as straight.
_OFF_TANGENT = 4.0
# The best point of each arc is a candidate. The arcs are in degrees from the present current.
_ARCS = np.radians([[2, 45], [45, 135], [135, 225], [225, 315], [315, 358]])
_FAR_ARCS = np.array([False, True, True, True, False])
# Each arc is searched on a grid of this many points, which then closes in on the best so often.
_POINTS, _REFINEMENTS = 13, 5
# A rise of the objective that separates two minima.
_BARRIER = 0.1
# The least variance of a current in any direction, as a share of its whole variance.
_LEAST_VARIANCE = 1e-7


class Alternative(NamedTuple):
    """Another current at one `pair`. `state` makes the nearest state that carries it."""

    cost: float
    pair: int
    state: Callable[[], Floats]


def other_directions(
    model: Model, readings: Floats, root_weights: Floats, state: Floats
) -> list[Alternative]:
    """Those of every doubtful flow at a minimum `state`."""
    pairs = model.lone_magnitudes
    if not len(pairs):
        return []
    currents, rows = model.evaluate_as(CURRENT, pairs, state)
    without = root_weights.copy()
    without[model.lone_magnitudes, 0] = 0
    found: list[Alternative] = []
    for weights, far_arcs in ((without, _FAR_ARCS), (root_weights, False)):
        if not len(pairs):
            break
        point = model.evaluate(state, readings, weights)
        gain = Gain.accurate(model.pattern, model.held, point.jacobian, pivots.FOR_VARIANCES)
        information = _inverses(_covariances(gain, rows, pairs))
        step = gain.least_squares(point.jacobian, point.residual)[0]
        pull = np.einsum("pij,pj->pi", information, gain.multiply(rows, step)[pairs])
        # Each ammeter's own part is taken out, since it is the same all round its circle.
        sizes = np.maximum(np.hypot(*currents[pairs].T), np.finfo(float).eps)
        own = currents[pairs] * (weights[pairs, 0] / sizes)[:, None]
        circles = _Circles(
            currents[pairs],
            information - own[:, :, None] * own[:, None, :],
            pull - own * point.residual[pairs, :1],
            2 * sizes * _OFF_TANGENT / root_weights[pairs, 0],
        )
        kept = circles.may_be_doubtful()
        pairs, information = pairs[kept], information[kept]
        circles = _Circles(*(part[kept] for part in circles))
        turns = circles.best_turns()
        costs, halfway = circles.costs(turns), circles.costs(np.angle(np.exp(1j * turns)) / 2)
        moves = circles.moves(turns)
        doubtful = (costs < _ALLOWED) & (np.sum(moves**2, axis=2) > circles.least_move[:, None])
        doubtful &= far_arcs | (halfway > np.maximum(costs, 0) + _BARRIER)
        for index, arc in np.argwhere(doubtful):
            force = information[index] @ moves[index, arc]
            forced = partial(_forced, state, gain, rows, pairs[index], force)
            found.append(Alternative(costs[index, arc], pairs[index], forced))
    return found


class _Circles(NamedTuple):
    """By ammeter. A change d of its current costs d' `information` d - 2 d' `pull`.

    `least_move` is the |d|^2 at which the circle is `_OFF_TANGENT` from its tangent.
    """

    currents: Floats
    information: Floats
    pull: Floats
    least_move: Floats

    def may_be_doubtful(self) -> Bools:
        """A quick test, from the longest move that the weakest direction allows."""
        (a, b), (_, c) = self.information.transpose(1, 2, 0)
        weakest = np.maximum((a + c) / 2 - np.hypot((a - c) / 2, b), np.finfo(float).eps)
        pull = np.hypot(*self.pull.T)
        longest = (pull + np.sqrt(pull**2 + _ALLOWED * weakest)) / weakest
        return np.minimum(longest, 2 * np.hypot(*self.currents.T)) ** 2 > self.least_move

    def moves(self, turns: Floats) -> Floats:
        """The changes that turn each current by the angles in its row."""
        change = self.currents.view(complex) * (np.exp(1j * turns) - 1)
        return np.stack([change.real, change.imag], axis=-1)

    def costs(self, turns: Floats) -> Floats:
        moves = self.moves(turns)
        return np.sum(moves * (moves @ self.information - 2 * self.pull[:, None]), axis=-1)

    def best_turns(self) -> Floats:
        """(ammeters, arcs): the angle of least cost in each arc."""
        low, high = _ARCS.T[..., None]
        centres, reach = np.tile((low + high) / 2, (len(self.currents), 1, 1)), (high - low) / 2
        for _ in range(_REFINEMENTS):
            grid = (centres + reach * np.linspace(-1, 1, _POINTS)).clip(low, high)
            costs = self.costs(grid.reshape(-1, len(_ARCS) * _POINTS))
            best = costs.reshape(grid.shape).argmin(axis=2)
            centres, reach = np.take_along_axis(grid, best[..., None], 2), 2 * reach / (_POINTS - 1)
        return centres[..., 0]


def _covariances(gain: Gain, rows: Floats, pairs: Ints) -> Floats:
    """(pairs, 2, 2): the covariance of the two quantities whose Jacobian is `rows`."""
    own = 1 - gain.variances(rows)[1][pairs]
    of_sum = 1 - gain.variances(np.tile(rows[:, :2] + rows[:, 2:], 2))[1][pairs, 0]
    cross = (of_sum - own.sum(axis=1)) / 2
    return np.array([[own[:, 0], cross], [cross, own[:, 1]]]).transpose(2, 0, 1)


def _inverses(covariances: Floats) -> Floats:
    """Constraints can leave a direction with no variance but rounding, so each gets a little."""
    least = _LEAST_VARIANCE * abs(np.trace(covariances, axis1=1, axis2=2)) + 1e-30
    (a, b), (_, c) = (covariances + least[:, None, None] * np.eye(2)).transpose(1, 2, 0)
    determinant = np.maximum(a * c - b * b, least**2)
    return (np.array([[c, -b], [-b, a]]) / determinant).transpose(2, 0, 1)


def _forced(state: Floats, gain: Gain, rows: Floats, pair: int, force: Floats) -> Floats:
    forces = np.zeros((len(gain.pattern.pair_start) - 1, 2))
    forces[pair] = force
    return state + gain.least_squares(rows, forces)[0]
