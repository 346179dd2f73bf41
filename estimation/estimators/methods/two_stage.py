"""The linear prefilter, then a nonlinear fit to its estimate and to the rows that it left.

The second stage minimises (y - f(x))' B'WB (y - f(x)), for the prefilter's estimate y, its rows B
and their weights W. Left in that factored form, the weight makes it an ordinary fit to the
filtered readings B y, which keeps the model's sparsity and the safeguards of `Descent`.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.descent import Descent
from estimation.estimators.method import Solution
from estimation.estimators.methods.linear_fit import StagedMethod
from estimation.estimators.methods.prefilter import Prefilter
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.start import LinearStart
from estimation.estimators.statistics import Statistics
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.measurements.phasors import meters_of
from estimation.wording import named

# A magnitude left with less than this share of its weight is too far off to have been filtered.
_LEAST_SHARE = 0.1


class TwoStage(StagedMethod):
    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._prefilter = prefilter = Prefilter(model, options.tolerance)
        self._start = LinearStart(model)
        self._powers = prefilter.seen & ~model.exact & ~model.layout.is_voltage[:, None]
        self._magnitudes = prefilter.magnitudes[~model.exact[prefilter.magnitudes, MAGNITUDE]]
        self._warnings = []
        if prefilter.missed.any():
            ids = model.measurements.ids[meters_of(model.layout, prefilter.missed)]
            self._warnings.append(
                f"The prefilter sees only part of the network, so {named('measurement', ids)} "
                "went to the second stage unchecked."
            )

    def run(self, solution: Solution, target: Floats) -> None:
        solution.warnings += self._warnings
        filtered, scale = self._filtered(target)
        solution.state = self._start(filtered)
        Descent(self.model, solution, filtered, scale).run("prefilter", self.options)

        # The two objectives differ by what the prefilter took out, which no state changes.
        whole, reduced = (
            self.model.evaluate(solution.state, readings, weight * ~self.model.exact).objective
            for readings, weight in ((target, self.model.scale), (filtered, scale))
        )
        solution.trace = [
            iterate._replace(objective=iterate.objective + whole - reduced)
            for iterate in solution.trace
        ]

    def prefilter_statistics(self, target: Floats) -> Statistics | None:
        return self._prefilter.statistics(target)

    def _filtered(self, target: Floats) -> tuple[Floats, Floats]:
        """The second stage's readings and scale.

        The prefilter had to take a magnitude z of weight w as a square, of weight w / 4, which
        would shift the optimum. Taking that row out again and putting z in leaves
        w (z - V)^2 + w c V^2, with c = (z^2 - U) / 2: a reading z / (1 + c) of weight w (1 + c).
        """
        fitted = self._prefilter.fitted(self._prefilter(target)[0])
        at = self._magnitudes, MAGNITUDE
        share = 1 + (target[at] ** 2 - fitted[at]) / 2
        if share.min(initial=1) < _LEAST_SHARE:
            return target, self.model.scale
        filtered, scale = np.where(self._powers, fitted, target), self.model.scale.copy()
        filtered[at] /= share
        scale[at] *= np.sqrt(share)
        return filtered, scale
