"""Huber's estimator: least squares for small residuals, and a bounded pull for large ones."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import Iterate, Solution, StartsAnywhere
from estimation.estimators.methods.huber_fit import USEFUL_SHARE, fit_huber, reweighting
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE
from estimation.measurements.model import Model
from estimation.solver.covariance import Statistics, gain_eigenvalues, statistics_near_optimum
from estimation.solver.initial_state import InitialState

# No true reading is larger, in per unit. How much larger does not alter an outlier's pull, but
# would round every other term of the loss away.
_WILDEST = 1e6
# A residual of more sigmas than this is kept out of the other meters' statistics.
_OUTLIER = 3.0
# An outlier's scale in the statistics, as a share of its own.
_FAINT = 1e-5
_LEAST_PULL = 0.01


class Huber(StartsAnywhere):
    minimises_squares = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._linear_start = InitialState(model)
        self._threshold = np.where(model.constrained, np.inf, options.huber_threshold)

    def solve(self, readings: Floats) -> Solution:
        state, start = self._start(self.tamed(readings))
        return self.solve_from(state, readings, start)

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        readings = self.tamed(readings)
        objective = self.model.evaluate(state, readings, self.model.root_weights).objective
        solution = Solution(state, [Iterate(state, objective, start)])
        threshold = self._threshold * self.restraint(state, readings)
        fit_huber(self.model, solution, readings, threshold, self.options)
        return solution

    def tamed(self, readings: Floats) -> Floats:
        return np.where(self.model.constrained, readings, readings.clip(-_WILDEST, _WILDEST))

    def restraint(self, state: Floats, readings: Floats) -> Floats:
        """By slot, the share of an outlier's usual pull that the other meters can withstand.

        A meter with a leverage h above a half outweighs all that check it, and would drag the fit
        along however wrong it was. After Schweppe, its pull shrinks with the root of 1 - h.
        """
        model = self.model
        jacobian = model.evaluate(state, readings, model.root_weights).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, USEFUL_SHARE)
        return np.sqrt((2 * gain.variances(jacobian)[1]).clip(_LEAST_PULL**2, 1))

    def _start(self, readings: Floats) -> tuple[Floats, str]:
        """The linear fit, unless its worst miss is about as bad as that of no fit at all.

        That marks a wild reading, which may have bent the fit towards a false minimum.
        """
        model, no_load = self.model, self.model.flat_state()
        no_load[:, ANGLE] = model.topology.no_load_angle
        root_weights = model.root_weights * ~model.constrained
        unfitted = model.evaluate(no_load, readings, root_weights)
        fitted = model.evaluate(self._linear_start(readings), readings, root_weights)
        if abs(fitted.residual).max() <= abs(unfitted.residual).max() / 2:
            return fitted.state, "linear fit"
        return no_load, "no load"

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        """Those of least squares without the outliers, each of which is tested against that fit.

        An outlier that the fit cannot do without keeps its weight, but still passes no error on.
        """
        model, state, readings = self.model, solution.state, self.tamed(readings)
        residual = model.evaluate(state, readings, model.used.astype(float)).residual
        outliers = (abs(residual) * model.root_weights > _OUTLIER) & ~model.constrained
        excess = outliers * residual
        statistics, redundancy = self._without(outliers, state, readings - excess)
        if (needed := outliers & (redundancy < 0.99)).any():
            outliers &= ~needed
            statistics, redundancy = self._without(outliers, state, readings - excess)
        # A meter that is left out misses by its own error and by that of the fit.
        variance = statistics.residual_variance.copy()
        variance[outliers] = (1 + (1 - redundancy[outliers]) / _FAINT**2) / model.root_weights[
            outliers
        ] ** 2
        return replace(
            statistics, residual=statistics.residual + excess, residual_variance=variance
        )

    def _without(
        self, outliers: Bools, state: Floats, readings: Floats
    ) -> tuple[Statistics, Floats]:
        """The statistics, and the share of each slot's variance that is left in its residual."""
        root_weights = np.where(outliers, _FAINT, 1) * self.model.root_weights
        statistics = statistics_near_optimum(self.model, state, readings, root_weights)
        return statistics, statistics.residual_variance * root_weights**2

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """Of the reweighted gain, with which each iteration begins."""
        model, readings = self.model, self.tamed(readings)
        residual = model.evaluate(state, readings, model.root_weights).residual
        threshold = self._threshold * self.restraint(state, readings)
        root_weights = model.root_weights * np.sqrt(reweighting(residual, threshold))
        return gain_eigenvalues(model, state, readings, root_weights)
