"""The default estimator: weighted least squares, with safeguards that act only when needed."""

from functools import cached_property
from math import sqrt

import numpy as np

from estimation.arrays import Floats, sum_by
from estimation.estimators.method import Method, Solution
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.solver.damped_gauss_newton import CURVED_STEPS, LINE_SEARCH, Descent
from estimation.solver.initial_state import InitialState

# The stages that lead up to the second start need only come this close.
_ROUGHLY = 0.05
_STAGE_ITERATIONS = 10
# Two objectives that differ by less than this explain the readings equally well.
_SAME_FIT = 1.0
# An objective this many times the expected one is bad data, or a local minimum.
_MISFIT = 3.0
# A meter's stiffness is how many of its sigmas one per unit of voltage can move it. Where this
# share of them exceed the last cap, the objective has narrow valleys with minima of their own.
_STIFFNESS_CAPS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
_STIFF_SHARE = 0.1
_CAPPED_ITERATIONS, _CAPPED_TOLERANCE = 6, 1e-3
# A descent of no more iterations than this began near its end.
_SHORT_DESCENT = 8


class Auto(Method):
    """Descends from a linear fit to the measurements.

    If that fails or may have ended in a local minimum, it descends from other starts too, and
    keeps the best end. The trace is the path that led there.
    """

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._start = InitialState(model)

    def solve(self, readings: Floats) -> Solution:
        first = Solution(self._start(readings), [], safeguards=["start from the measurements"])
        Descent(self.model, first, readings, self.model.root_weights).run(
            "linear fit", self.options
        )
        if not self._is_doubtful(first):
            return first
        best = self._better(first, self._solve_in_stages(readings))
        if not best.failure and self.plausibility.objections(best.state):
            best = self._better(best, self._solve_mended(best, readings))
        if self._is_stiff and self._is_doubtful(best):
            best = self._better(best, self._solve_by_continuation(readings))
        return best

    def _is_doubtful(self, solution: Solution) -> bool:
        """Whether a descent failed, or may have ended in a local minimum."""
        if solution.failure or self.plausibility.objections(solution.state):
            return True
        objective, expected = solution.trace[-1].objective, self.model.degrees_of_freedom + 10
        if objective <= expected + 3 * sqrt(2 * max(expected, 0)):
            return False
        struggled = bool({LINE_SEARCH, CURVED_STEPS} & set(solution.safeguards))
        if (struggled or solution.iterations > _SHORT_DESCENT) and self._is_stiff:
            return True
        return struggled and objective > _MISFIT * expected

    @cached_property
    def _sensitivity(self) -> Floats:
        """(pairs, 1): about how far one per unit of voltage can move each reading."""
        layout = self.model.layout
        size = sum_by(layout.term_pair, abs(layout.pairs.admittance), len(layout.is_voltage))
        return np.where(layout.is_voltage | (size == 0), 1, size)[:, None]

    @cached_property
    def _is_stiff(self) -> bool:
        model = self.model
        stiff = (model.root_weights * self._sensitivity > _STIFFNESS_CAPS[-1]) & ~model.constrained
        return bool(stiff.sum() > _STIFF_SHARE * model.used.sum())

    def _better(self, first: Solution, second: Solution) -> Solution:
        if not second.failure and (first.failure or self._cost(second) < self._cost(first) - 1e-3):
            return second
        first.note("another start, which ended no better")
        return first

    def _solve_mended(self, found: Solution, readings: Floats) -> Solution:
        """Descend again from a state found, with its implausible parts put back to the guess."""
        state = self.plausibility.mended(found.state, self._start.guess_magnitudes(readings))
        solution = Solution(state, [*found.trace], safeguards=[*found.safeguards, "mended start"])
        Descent(self.model, solution, readings, self.model.root_weights).run("mended", self.options)
        return solution

    def _solve_in_stages(self, readings: Floats) -> Solution:
        """Fit the angles at the metered magnitudes, then everything with evened-out weights.

        Neither stage lets a few very accurate meters drag the magnitudes far from their readings.
        """
        model, solution = self.model, self._at_metered_magnitudes(readings, "second start")
        held, even = model.held.copy(), self._start.root_weights * model.used
        held[:, MAGNITUDE] = True
        most = min(_STAGE_ITERATIONS, self.options.max_iterations // 2)
        rough = self.options.model_copy(update={"tolerance": _ROUGHLY, "max_iterations": most})
        Descent(model, solution, readings, even * [1, 0], held, False).run("angles only", rough)
        Descent(model, solution, readings, even, None, False).run("even weights", rough)
        Descent(model, solution, readings, model.root_weights).run("true weights", self.options)
        return solution

    def _solve_by_continuation(self, readings: Floats) -> Solution:
        """Follow the optimum from weights that leave no meter stiff up to the true ones."""
        model, solution = self.model, self._at_metered_magnitudes(readings, "rising weights")
        each = min(_CAPPED_ITERATIONS, self.options.max_iterations // (2 * len(_STIFFNESS_CAPS)))
        for cap in _STIFFNESS_CAPS:
            limits = {"tolerance": _CAPPED_TOLERANCE, "max_iterations": solution.iterations + each}
            capped = np.minimum(model.root_weights, cap / self._sensitivity)
            rough = self.options.model_copy(update=limits)
            Descent(model, solution, readings, capped, None, False).run("capped weights", rough)
        Descent(model, solution, readings, model.root_weights).run("true weights", self.options)
        return solution

    def _at_metered_magnitudes(self, readings: Floats, safeguard: str) -> Solution:
        state = self._start(readings)
        state[:, MAGNITUDE] = self._start.guess_magnitudes(readings)
        return Solution(state, [], safeguards=["start from the measurements", safeguard])

    def _cost(self, solution: Solution) -> float:
        """The objective, but of two ends that fit equally well the plausible one is better."""
        implausible = bool(self.plausibility.objections(solution.state))
        return solution.trace[-1].objective + _SAME_FIT * implausible
