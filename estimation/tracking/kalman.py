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
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.measurements.state_vector import Part, Terms
from estimation.solver.damped_gauss_newton import DampedGaussNewton
from estimation.solver.iteration import Limits
from estimation.solver.problem import WlsProblem
from estimation.solver.residual_covariance import CRITICAL_SHARE
from estimation.solver.second_order import Prediction
from estimation.solver.solution import Solution
from estimation.tracking.memory import Information

_LIMITS = Limits(tolerance=1e-7, max_iterations=30)
# A step this small, in per unit or radians, leaves the factor good for the next few.
_SAME_FACTOR, _FACTOR_ITERATIONS = 2e-3, 5
# A decrease of the objective that is far below any statistical meaning.
_NEGLIGIBLE = 1e-6


class Forecast(NamedTuple):
    """A predicted state. `level` is (nodes, 2), and `trend` its change in a unit of time."""

    level: Floats
    trend: Floats
    information: Information

    def later(self, step: float, keep: Floats | float) -> "Forecast":
        """Holt's forecast."""
        level = self.level + step * self.trend
        return Forecast(level, self.trend, self.information.later(step, keep))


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
        self.model = model
        self.variables = model.variables.with_part(Part.TRENDS, model.held)
        pair, pairs, every = model.layout.term_pair, len(model.used), np.arange(len(self.variables))
        level, trend = model.pairs.node, self.variables.blocks(Part.TRENDS)[model.pairs.node]
        groups: list[Terms] = [
            (pair, level),
            (pairs + pair, level),
            (pairs + pair, trend),
            (2 * pairs + pair, trend),
            (3 * pairs + every, every),
        ]
        self.pattern, self.terms = self.variables.pattern(groups, 3 * pairs + len(every))

    def correct(self, forecast: Forecast, readings: Floats, root_weights: Floats) -> Update | None:
        """The best state given readings by slot, of weight 0 where absent. None if it diverges.

        A silent slot must still hold a likely reading, which sets a phasor's frame.
        """
        problem = _Correction(self, forecast, readings, root_weights)
        solver = _CorrectionSteps(problem, Solution(forecast.level), _LIMITS)
        solver.values = problem.predicted
        if solver.run().failure:
            return None
        point, slots, held = solver.point, len(readings), self.variables.held
        gain = Gain.accurate(self.pattern, held, point.jacobian, pivots.FOR_VARIANCES)
        variance, sensitivity = gain.variances(point.jacobian)
        testable = (sensitivity[:slots] > CRITICAL_SHARE) & ~self.model.constrained
        return Update(
            self.variables.state(point.state),
            self.variables.part(point.state, Part.TRENDS),
            self.variables.state(variance),
            point.objective,
            point.residual[:slots] / np.sqrt(np.where(testable, sensitivity[:slots], np.inf)),
        )


class _Correction(WlsProblem):
    """The readings of one time, and the forecast as linear rows after them."""

    def __init__(
        self, structure: Filter, forecast: Forecast, readings: Floats, root_weights: Floats
    ) -> None:
        model = structure.model
        super().__init__(model, readings, root_weights, constrained=False)
        self.variables, self.pattern = structure.variables, structure.pattern
        self.predicted = np.concatenate([forecast.level, forecast.trend])
        self._measured, *of_forecast, of_variables = structure.terms
        self._linear = np.zeros((len(self.pattern.term_rank), 4))
        jacobian = model.evaluate(forecast.level, readings, model.used.astype(float)).jacobian
        for terms, root in zip(of_forecast, forecast.information.roots(), strict=True):
            self._linear[terms] = model.layout.weighted(jacobian, root)
        self._linear[of_variables] = 1, 0, 0, 1

    def evaluate(self, values: Floats) -> Point:
        measured = super().evaluate(self.variables.state(values))
        residual, jacobian = (
            self.multiply(self._linear, self.predicted - values),
            self._linear.copy(),
        )
        residual[: len(self.readings)], jacobian[self._measured] = (
            measured.residual,
            measured.jacobian,
        )
        return Point(values, residual, jacobian, float(np.sum(residual**2)))

    def convexified(self, point: Point, prediction: Prediction | None = None) -> Point:
        """The forecast keeps the currents from turning far."""
        return point


class _CorrectionSteps(DampedGaussNewton):
    # At the kink of an ammeter that reads no current, no step helps and none is needed.
    negligible_step = 1.0

    def factorize(self) -> None:
        last = self.last_step
        if not last or last.size > _SAME_FACTOR or self.solution.iterations >= _FACTOR_ITERATIONS:
            super().factorize()

    def has_converged(self) -> bool:
        assert self.last_step
        return super().has_converged() or self.last_step.decrease < _NEGLIGIBLE
