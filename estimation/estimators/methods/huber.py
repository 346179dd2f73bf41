"""Huber's estimator: least squares for small residuals, and a bounded pull for large ones."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import Iterate, Solution, StartsAnywhere
from estimation.estimators.methods.huber_fit import USEFUL_SHARE, fit_huber, reweighting
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.start import LinearStart
from estimation.estimators.statistics import Statistics, gain_eigenvalues, statistics_near_optimum
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE
from estimation.measurements.model import Model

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
        self._linear_start = LinearStart(model)
        self._threshold = np.where(model.exact, np.inf, options.huber_threshold)

    def solve(self, target: Floats) -> Solution:
        state, start = self._start(self.tamed(target))
        return self.solve_from(state, target, start)

    def solve_from(self, state: Floats, target: Floats, start: str) -> Solution:
        target = self.tamed(target)
        objective = self.model.evaluate(state, target, self.model.scale).objective
        solution = Solution(state, [Iterate(state, objective, start)])
        threshold = self._threshold * self.restraint(state, target)
        fit_huber(self.model, solution, target, threshold, self.options)
        return solution

    def tamed(self, target: Floats) -> Floats:
        return np.where(self.model.exact, target, target.clip(-_WILDEST, _WILDEST))

    def restraint(self, state: Floats, target: Floats) -> Floats:
        """By slot, the share of an outlier's usual pull that the other meters can withstand.

        A meter with a leverage h above a half outweighs all that check it, and would drag the fit
        along however wrong it was. After Schweppe, its pull shrinks with the root of 1 - h.
        """
        model = self.model
        jacobian = model.evaluate(state, target, model.scale).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, USEFUL_SHARE)
        return np.sqrt((2 * gain.variances(jacobian)[1]).clip(_LEAST_PULL**2, 1))

    def _start(self, target: Floats) -> tuple[Floats, str]:
        """The linear fit, unless its worst miss is about as bad as that of no fit at all.

        That marks a wild reading, which may have bent the fit towards a false minimum.
        """
        model, no_load = self.model, self.model.flat_state()
        no_load[:, ANGLE] = model.topology.no_load_angle
        scale = model.scale * ~model.exact
        unfitted = model.evaluate(no_load, target, scale)
        fitted = model.evaluate(self._linear_start(target), target, scale)
        if abs(fitted.residual).max() <= abs(unfitted.residual).max() / 2:
            return fitted.state, "linear fit"
        return no_load, "no load"

    def statistics(self, solution: Solution, target: Floats) -> Statistics:
        """Those of least squares without the outliers, each of which is tested against that fit.

        An outlier that the fit cannot do without keeps its weight, but still passes no error on.
        """
        model, state, target = self.model, solution.state, self.tamed(target)
        residual = model.evaluate(state, target, model.used.astype(float)).residual
        outliers = (abs(residual) * model.scale > _OUTLIER) & ~model.exact
        excess = outliers * residual
        statistics, redundancy = self._without(outliers, state, target - excess)
        if (needed := outliers & (redundancy < 0.99)).any():
            outliers &= ~needed
            statistics, redundancy = self._without(outliers, state, target - excess)
        # A meter that is left out misses by its own error and by that of the fit.
        variance = statistics.residual_variance.copy()
        variance[outliers] = (1 + (1 - redundancy[outliers]) / _FAINT**2) / model.scale[
            outliers
        ] ** 2
        return replace(
            statistics, residual=statistics.residual + excess, residual_variance=variance
        )

    def _without(self, outliers: Bools, state: Floats, target: Floats) -> tuple[Statistics, Floats]:
        """The statistics, and the share of each slot's variance that is left in its residual."""
        scale = np.where(outliers, _FAINT, 1) * self.model.scale
        statistics = statistics_near_optimum(self.model, state, target, scale)
        return statistics, statistics.residual_variance * scale**2

    def singular_values(self, state: Floats, target: Floats) -> tuple[float, float]:
        """Of the reweighted gain, with which each iteration begins."""
        model, target = self.model, self.tamed(target)
        residual = model.evaluate(state, target, model.scale).residual
        threshold = self._threshold * self.restraint(state, target)
        scale = model.scale * np.sqrt(reweighting(residual, threshold))
        return gain_eigenvalues(model, state, target, scale)
