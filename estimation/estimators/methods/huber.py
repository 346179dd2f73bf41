"""Huber's estimator: least squares for small residuals, and a bounded pull for large ones.

It minimises the sum of r^2 for |r| <= c, and of 2 c |r| - c^2 beyond, over the residuals r in
sigmas (Huber, "Robust estimation of a location parameter").
"""

from dataclasses import replace

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.methods.huber_fit import HuberSteps, reweighting
from estimation.estimators.options import EstimatorOptions
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model
from estimation.solver.covariance import Statistics, gain_eigenvalues, statistics_near_optimum
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution

# No true reading is larger, in per unit. How much larger does not alter an outlier's pull, but
# would round every other term of the loss away.
_WILDEST = 1e6
# A residual of more sigmas than this is kept out of the other meters' statistics.
_OUTLIER = 3.0
# An outlier's root weight in the statistics, as a share of its own.
_FAINT = 1e-5
_LEAST_PULL = 0.01


class Huber(StartsAnywhere):
    summary = "resists bad data"
    minimises_squares = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._threshold = np.where(model.constrained, np.inf, options.huber_threshold)

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        readings = self.tamed(readings)
        threshold = self._threshold * self.restraint(state, readings)
        problem = WlsProblem(self.model, readings)
        return HuberSteps(problem, Solution(state), self.limits, threshold).run(start)

    def as_least_squares(self, solution: Solution, readings: Floats) -> tuple[Floats, Floats]:
        readings = self.tamed(readings)
        return readings, self._reweighted(solution.state, readings)

    def tamed(self, readings: Floats) -> Floats:
        return np.where(self.model.constrained, readings, readings.clip(-_WILDEST, _WILDEST))

    def restraint(self, state: Floats, readings: Floats) -> Floats:
        """By slot, the share of an outlier's usual pull that the other meters can withstand.

        A meter with a leverage h above a half outweighs all that check it, and would drag the fit
        along however wrong it was. After Schweppe, its pull shrinks with the root of 1 - h.
        """
        model = self.model
        jacobian = model.evaluate(state, readings, model.root_weights).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_SINGLE_SOLVES)
        return np.sqrt((2 * gain.variances(jacobian)[1]).clip(_LEAST_PULL**2, 1))

    def own_start(self, readings: Floats) -> tuple[Floats, str]:
        """The linear fit, unless its worst miss is about as bad as that of no fit at all.

        That marks a wild reading, which may have bent the fit towards a false minimum.
        """
        model, no_load, readings = self.model, self.model.no_load_state(), self.tamed(readings)
        root_weights = model.root_weights * ~model.constrained
        unfitted = model.evaluate(no_load, readings, root_weights)
        fitted = model.evaluate(self.initial_state(readings), readings, root_weights)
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
        readings = self.tamed(readings)
        return gain_eigenvalues(self.model, state, readings, self._reweighted(state, readings))

    def _reweighted(self, state: Floats, readings: Floats) -> Floats:
        model = self.model
        residual = model.evaluate(state, readings, model.root_weights).residual
        threshold = self._threshold * self.restraint(state, readings)
        return model.root_weights * np.sqrt(reweighting(residual, threshold))
