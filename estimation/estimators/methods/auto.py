"""The default estimator: weighted least squares, with safeguards that act only when needed.

It minimises J(x) = sum(((z - h(x)) / sigma)^2) subject to the equality constraints, as Schweppe and
Wildes posed it in "Power system static-state estimation".
"""

from functools import cached_property
from math import sqrt

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.method import Method
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model
from estimation.solver.currents.first_stage import set_flow_directions
from estimation.solver.damped_gauss_newton import CORRECTED_STEPS, LINE_SEARCH, DampedGaussNewton
from estimation.solver.damped_newton import DampedNewton
from estimation.solver.initial_state import InitialState
from estimation.solver.iteration import Limits
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution

_FROM_MEASUREMENTS = "start from the measurements"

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
# A run of no more iterations than this began near its end.
_SHORT_RUN = 8


class Auto(Method):
    """Iterates from a linear fit to the measurements.

    If that fails or may have ended in a local minimum, it iterates from other starts too, and
    keeps the best result. The trace is the path that led there.
    """

    summary = "safeguarded WLS"
    seeks_least_minimum = True

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self.initial_state = InitialState(model)

    def solver(self, problem: WlsProblem, solution: Solution, limits: Limits) -> DampedGaussNewton:
        return DampedNewton(problem, solution, limits)

    def solve(self, readings: Floats) -> Solution:
        first = Solution(self.initial_state(readings), safeguards=[_FROM_MEASUREMENTS])
        start = "linear fit"
        if self.model.has_lone_currents:
            start = set_flow_directions(self.model, readings, first, self.limits, start)
        self._finish(first, readings, start)
        if not self._is_doubtful(first):
            return first
        best = self._better(first, self._solve_in_stages(readings))
        if not best.failure and self.plausibility.objections(best.state):
            best = self._better(best, self._restart_in_range(best, readings))
        if self._is_stiff and self._is_doubtful(best):
            best = self._better(best, self._solve_by_continuation(readings))
        return best

    def _finish(self, solution: Solution, readings: Floats, start: str) -> Solution:
        return self.solver(WlsProblem(self.model, readings), solution, self.limits).run(start)

    def _is_doubtful(self, solution: Solution) -> bool:
        """Whether a run failed, or may have ended in a local minimum."""
        if solution.failure:
            return True
        if self.plausibility.is_tidy(solution.state):
            solution.checked = solution.state
        elif self.plausibility.objections(solution.state):
            return True
        objective, expected = solution.trace[-1].objective, self.model.degrees_of_freedom + 10
        if objective <= expected + 3 * sqrt(2 * max(expected, 0)):
            return False
        struggled = bool({LINE_SEARCH, CORRECTED_STEPS} & set(solution.safeguards))
        if (struggled or solution.iterations > _SHORT_RUN) and self._is_stiff:
            return True
        return struggled and objective > _MISFIT * expected

    @cached_property
    def _sensitivity(self) -> Floats:
        """(pairs, 1): about how far one per unit of voltage can move each reading."""
        size = self.model.admittance_sums
        return np.where(self.model.layout.is_voltage | (size == 0), 1, size)[:, None]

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

    def _restart_in_range(self, found: Solution, readings: Floats) -> Solution:
        """Restart from a state found, with the voltages that were out of range reset."""
        state = self.plausibility.reset(found.state, self.initial_state.guess_magnitudes(readings))
        safeguards = [*found.safeguards, "mended start"]
        return self._finish(Solution(state, [*found.trace], None, safeguards), readings, "mended")

    def _solve_in_stages(self, readings: Floats) -> Solution:
        """Fit the angles at the metered magnitudes, then everything with evened-out weights.

        Neither stage lets a few very accurate meters drag the magnitudes far from their readings.
        """
        model, solution = self.model, self._at_metered_magnitudes(readings, "second start")
        even = self.initial_state.root_weights * model.used
        rough = Limits(_ROUGHLY, min(_STAGE_ITERATIONS, self.limits.max_iterations // 2))
        magnitudes = np.arange(2) == MAGNITUDE
        self._stage(solution, readings, even * [1, 0], rough, "angles only", magnitudes)
        self._stage(solution, readings, even, rough, "even weights")
        return self._finish(solution, readings, "true weights")

    def _solve_by_continuation(self, readings: Floats) -> Solution:
        """Follow the optimum from weights that leave no meter stiff up to the true ones."""
        solution = self._at_metered_magnitudes(readings, "rising weights")
        each = min(_CAPPED_ITERATIONS, self.limits.max_iterations // (2 * len(_STIFFNESS_CAPS)))
        for cap in _STIFFNESS_CAPS:
            capped = np.minimum(self.model.root_weights, cap / self._sensitivity)
            rough = Limits(_CAPPED_TOLERANCE, solution.iterations + each)
            self._stage(solution, readings, capped, rough, "capped weights")
        return self._finish(solution, readings, "true weights")

    def _stage(
        self,
        solution: Solution,
        readings: Floats,
        root_weights: Floats,
        limits: Limits,
        name: str,
        held: Bools | None = None,
    ) -> None:
        problem = WlsProblem(self.model, readings, root_weights, constrained=False)
        if held is not None:
            problem.variables = problem.variables.holding(held)
        self.solver(problem, solution, limits).approach(name)

    def _at_metered_magnitudes(self, readings: Floats, safeguard: str) -> Solution:
        state = self.initial_state(readings)
        state[:, MAGNITUDE] = self.initial_state.guess_magnitudes(readings)
        return Solution(state, safeguards=[_FROM_MEASUREMENTS, safeguard])

    def _cost(self, solution: Solution) -> float:
        """The objective, but of two results that fit equally well the plausible one is better."""
        implausible = bool(self.plausibility.objections(solution.state))
        return solution.trace[-1].objective + _SAME_FIT * implausible
