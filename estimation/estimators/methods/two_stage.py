"""The linear prefilter, then a nonlinear fit to its estimate and to the rows that it left.

The second stage minimises (y - f(x))' B'WB (y - f(x)), for the prefilter's estimate y, its rows B
and their weights W. Left in that factored form, the weight makes it an ordinary fit to the
filtered readings B y, which keeps the model's sparsity and the safeguards of `auto`. After
Gómez-Quiles, de la Villa Jaén and Gómez-Expósito, "A factorized approach to WLS state estimation".
"""

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import StagedMethod
from estimation.estimators.methods.prefilter import Prefilter
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.measurements.phasors import meters_of
from estimation.solver.covariance import Statistics
from estimation.solver.currents.first_stage import set_flow_directions
from estimation.solver.damped_newton import DampedNewton
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution
from estimation.wording import named

# A magnitude left with less than this share of its weight is too far off to have been filtered.
_LEAST_SHARE = 0.1


class TwoStage(StagedMethod):
    summary = "prefilter, then WLS"
    seeks_least_minimum = True

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._prefilter = prefilter = Prefilter(model, options.tolerance)
        self._powers = prefilter.seen & ~model.constrained & ~model.layout.is_voltage[:, None]
        self._magnitudes = prefilter.magnitudes[~model.constrained[prefilter.magnitudes, MAGNITUDE]]
        self._warnings = []
        if prefilter.missed.any():
            ids = model.measurements.ids[meters_of(model.layout, prefilter.missed)]
            self._warnings.append(
                f"The prefilter sees only part of the network, so {named('measurement', ids)} "
                "went to the second stage unchecked."
            )

    def run_stages(self, solution: Solution, readings: Floats) -> None:
        solution.warnings += self._warnings
        filtered, root_weights = self._filtered(readings)
        solution.state, start = self.initial_state(filtered), "prefilter"
        if self.model.has_lone_currents:
            start = set_flow_directions(self.model, filtered, solution, self.limits, start)
        DampedNewton(WlsProblem(self.model, filtered, root_weights), solution, self.limits).run(
            start
        )

        # The two objectives differ by what the prefilter took out, which no state changes.
        whole, reduced = (
            self.model.evaluate(solution.state, fitted, weight * ~self.model.constrained).objective
            for fitted, weight in ((readings, self.model.root_weights), (filtered, root_weights))
        )
        solution.trace = [
            iterate._replace(objective=iterate.objective + whole - reduced)
            for iterate in solution.trace
        ]

    def prefilter_statistics(self, readings: Floats) -> Statistics | None:
        return self._prefilter.statistics(readings)

    def _filtered(self, readings: Floats) -> tuple[Floats, Floats]:
        """The second stage's readings and scale.

        The prefilter had to take a magnitude z of weight w as a square, of weight w / 4, which
        would shift the optimum. Taking that row out again and putting z in leaves
        w (z - V)^2 + w c V^2, with c = (z^2 - U) / 2: a reading z / (1 + c) of weight w (1 + c).
        """
        fitted = self._prefilter.fitted(self._prefilter(readings)[0])
        at = self._magnitudes, MAGNITUDE
        share = 1 + (readings[at] ** 2 - fitted[at]) / 2
        if share.min(initial=1) < _LEAST_SHARE:
            return readings, self.model.root_weights
        filtered, root_weights = (
            np.where(self._powers, fitted, readings),
            self.model.root_weights.copy(),
        )
        filtered[at] /= share
        root_weights[at] *= np.sqrt(share)
        return filtered, root_weights
