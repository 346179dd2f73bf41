"""The default estimator: weighted least squares, with safeguards that act only when needed."""

from estimation.arrays import Floats
from estimation.estimators.descent import CURVED_STEPS, LINE_SEARCH, Descent
from estimation.estimators.method import Method, Solution
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.start import LinearStart
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.model import Model

# The stages that lead up to the second start need only come this close.
_ROUGHLY = 0.05
_STAGE_ITERATIONS = 10
# Two objectives that differ by less than this explain the readings equally well.
_SAME_FIT = 1.0
# An objective this many times the expected one is bad data, or a local minimum.
_MISFIT = 3.0


class Auto(Method):
    """Descends from a linear fit to the measurements.

    If that fails or may have ended in a local minimum, it descends from other starts too, and
    keeps the best end. The trace is the path that led there.
    """

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._start = LinearStart(model)

    def solve(self, target: Floats) -> Solution:
        first = Solution(self._start(target), [], safeguards=["start from the measurements"])
        Descent(self.model, first, target, self.model.scale).run("linear fit", self.options)
        if not self._is_doubtful(first):
            return first
        best = self._better(first, self._solve_in_stages(target))
        if not best.failure and self.plausibility.objections(best.state):
            best = self._better(best, self._solve_mended(best, target))
        return best

    def _is_doubtful(self, solution: Solution) -> bool:
        """Whether a descent failed, or may have ended in a local minimum."""
        if solution.failure or self.plausibility.objections(solution.state):
            return True
        misfit = solution.trace[-1].objective > _MISFIT * (self.model.degrees_of_freedom + 10)
        return misfit and bool({LINE_SEARCH, CURVED_STEPS} & set(solution.safeguards))

    def _better(self, first: Solution, second: Solution) -> Solution:
        if not second.failure and (first.failure or self._cost(second) < self._cost(first) - 1e-3):
            return second
        first.note("another start, which ended no better")
        return first

    def _solve_mended(self, found: Solution, target: Floats) -> Solution:
        """Descend again from a state found, with its implausible parts put back to the guess."""
        state = self.plausibility.mended(found.state, self._start.guess_magnitudes(target))
        solution = Solution(state, [*found.trace], safeguards=[*found.safeguards, "mended start"])
        Descent(self.model, solution, target, self.model.scale).run("mended", self.options)
        return solution

    def _solve_in_stages(self, target: Floats) -> Solution:
        """Fit the angles at the metered magnitudes, then everything with evened-out weights.

        Neither stage lets a few very accurate meters drag the magnitudes far from their readings.
        """
        model, state = self.model, self._start(target)
        state[:, MAGNITUDE] = self._start.guess_magnitudes(target)
        solution = Solution(state, [], safeguards=["start from the measurements", "second start"])
        held, even = model.held.copy(), self._start.scale * model.used
        held[:, MAGNITUDE] = True
        most = min(_STAGE_ITERATIONS, self.options.max_iterations // 2)
        rough = self.options.model_copy(update={"tolerance": _ROUGHLY, "max_iterations": most})
        Descent(model, solution, target, even * [1, 0], held, False).run("angles only", rough)
        Descent(model, solution, target, even, None, False).run("even weights", rough)
        Descent(model, solution, target, model.scale).run("true weights", self.options)
        return solution

    def _cost(self, solution: Solution) -> float:
        """The objective, but of two ends that fit equally well the plausible one is better."""
        implausible = bool(self.plausibility.objections(solution.state))
        return solution.trace[-1].objective + _SAME_FIT * implausible
