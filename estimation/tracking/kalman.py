"""An iterated extended Kalman filter on Holt's model, a level and a trend, in information form.

The information matrix is held as sum_j Y_j (x) h_j' h_j: for each slot j, a 2 x 2 `Information`
times the outer product of its row of the Jacobian. Process noise added to a covariance would fill
that matrix in. Each Y_j is discounted instead, which is the noise Q = (1 / keep - 1) F P F' when
all keep the same share, and leaves the pattern of the gain matrix, twice over in each direction.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse
from estimation.measurements.model import Model
from estimation.solver.residual_covariance import CRITICAL_SHARE
from estimation.tracking.memory import Information

_TOLERANCE = 1e-7
_MAX_ITERATIONS, _MAX_HALVINGS = 30, 12
_ACCURATE_SHARE = 1e-10
# A step this small, in per unit or radians, leaves the factor good for the next.
_SAME_FACTOR = 2e-3
# A fall in the objective that is far below any statistical meaning.
_NEGLIGIBLE = 1e-6


class Belief(NamedTuple):
    """`level` is a state, (nodes, 2), and `trend` its change in a unit of time."""

    level: Floats
    trend: Floats
    information: Information

    def later(self, step: float, keep: Floats | float) -> "Belief":
        """Holt's forecast."""
        level = self.level + step * self.trend
        return Belief(level, self.trend, self.information.later(step, keep))


@dataclass(frozen=True)
class Update:
    """`objective` counts the distance from the forecast too. `normalized` residuals are by slot."""

    level: Floats
    trend: Floats
    variance: Floats
    objective: float
    normalized: Floats


class Filter:
    """The correction step, as least squares over each node's level and then each node's trend.

    Its pairs of rows are the readings, the two rows of each slot's factor of the forecast's
    information, and a row with a sigma of 1 for each variable, so that one which no meter has seen
    stays at its forecast.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        nodes, pair = model.pairs.node.astype(np.int64), model.layout.term_pair
        count, sizes = len(model.held), np.diff(model.pairs.start.astype(np.int64))
        self._by_pair = np.argsort(np.tile(pair, 2), kind="stable")
        both = np.concatenate([nodes, nodes + count])[self._by_pair]
        members = np.concatenate([nodes, both, nodes + count, np.arange(2 * count)])
        sizes = np.concatenate([[0], sizes, 2 * sizes, sizes, np.ones(2 * count, np.int64)])
        self._pattern = analyse(2 * count, np.cumsum(sizes), members)
        self._held = np.vstack([model.held, model.held])

    def correct(self, forecast: Belief, readings: Floats, root_weights: Floats) -> Update | None:
        """The best state given readings by slot, of weight 0 where absent. None if it diverges.

        A silent slot's `readings` must still be a likely reading: it sets a phasor's frame.
        """
        model, count = self._model, len(forecast.level)
        jacobian, terms = self._jacobian(forecast, readings), len(model.pairs.node)
        gain, slots = Gain(self._pattern, self._held), len(readings)

        def misfit(change: Floats) -> Floats:
            point = model.evaluate(forecast.level + change[:count], readings, root_weights)
            jacobian[:terms] = point.jacobian
            residual = -gain.multiply(jacobian, change)
            residual[:slots] = point.residual
            return residual

        change, size = np.zeros(self._held.shape), np.inf
        residual = misfit(change)
        for iteration in range(_MAX_ITERATIONS):
            if size > _SAME_FACTOR or iteration > 4:
                gain = Gain.accurate(self._pattern, self._held, jacobian, _ACCURATE_SHARE)
            step, size, fall = gain.least_squares(jacobian, residual)
            if size < _TOLERANCE or fall < _NEGLIGIBLE:
                return self._update(forecast, change + step, jacobian, residual)
            before = np.sum(residual**2)
            for _ in range(_MAX_HALVINGS):
                residual = misfit(change + step)
                if np.sum(residual**2) <= before:
                    break
                step = step / 2
            else:
                # At the kink of an ammeter that reads no current, no step helps and none is needed.
                return (
                    self._update(forecast, change, jacobian, misfit(change)) if fall < 1 else None
                )
            change = change + step
        return self._update(forecast, change, jacobian, residual) if fall < 1 else None

    def _jacobian(self, forecast: Belief, readings: Floats) -> Floats:
        """With room at the top for the readings' terms."""
        model = self._model
        slopes = model.evaluate(forecast.level, readings, model.used.astype(float)).jacobian
        a, b, c = (
            slopes * np.repeat(root, 2, axis=1)[model.layout.term_pair]
            for root in forecast.information.roots()
        )
        units = np.tile([1.0, 0, 0, 1], (len(self._held), 1))
        return np.vstack([slopes, np.vstack([a, b])[self._by_pair], c, units])

    def _update(
        self, forecast: Belief, change: Floats, jacobian: Floats, residual: Floats
    ) -> Update:
        count, slots = len(forecast.level), len(self._model.used)
        gain = Gain.accurate(self._pattern, self._held, jacobian, _ACCURATE_SHARE)
        variance, shares = gain.variances(jacobian)
        testable = (shares[:slots] > CRITICAL_SHARE) & ~self._model.constrained
        return Update(
            forecast.level + change[:count],
            forecast.trend + change[count:],
            variance[:count],
            float(np.sum(residual**2)),
            residual[:slots] / np.sqrt(np.where(testable, shares[:slots], np.inf)),
        )
