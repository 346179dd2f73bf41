"""Least squares that allows for errors in the network's parameters.

After He, "Extended Weighted Least Squares (EWLS) Estimator Performance Analysis". Both methods
weight the residuals by inv(R + S S'), where S holds the slopes of the measurements with respect to
the parameters, times those parameters' sigmas. GWLS takes S at the starting state, and EWLS at
each iterate.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Iterate, Solution, StartsAnywhere, out_of_iterations
from estimation.estimators.methods.auto import Auto
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.acceleration import Anderson
from estimation.solver.constraints import NEAR, ExactRows
from estimation.solver.covariance import Statistics
from estimation.solver.parameter_errors import Augmented
from estimation.solver.parameter_fit import ParameterFit

_ASSUMED_SIGMA = 0.05
_START_TOLERANCE = 1e-4
# Below this pivot share, double precision no longer gives a useful step.
_USEFUL_SHARE = 1e-13
# The error that rounding may leave in a residual, for each unit of its slope.
_ROUNDING = 1e-14
_MAX_TRIALS = 30


class Gwls(StartsAnywhere):
    allows_for_parameters = True
    renews_slopes = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._warnings = []
        if not options.gives_uncertainty:
            options = options.model_copy(update={"parameter_sigma": _ASSUMED_SIGMA})
            self._warnings.append(
                f"No parameter_sigma was given, so each r, x and b is taken to be uncertain by "
                f"{_ASSUMED_SIGMA:.0%}."
            )
        self._uncertain = options.uncertain_parameters(model.network)
        self._problem = Augmented(model, self._uncertain)
        self._plain = Auto(model, EstimatorOptions(tolerance=_START_TOLERANCE))

    def solve(self, readings: Floats) -> Solution:
        return self.solve_from(self._plain.solve(readings).state, readings, "plain least squares")

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        run = _Run(self.model, self._problem, state, readings)
        solution = Solution(
            state, [Iterate(state, run.objective, start)], warnings=[*self._warnings]
        )
        solution.failure = run.iterate(solution, self.options, self.renews_slopes)
        solution.parameter_fit = ParameterFit(
            self.model, self._uncertain, self._problem, run.variables, run.slopes, readings
        )
        return solution

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        assert solution.parameter_fit
        return solution.parameter_fit.statistics

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        problem = self._problem
        slopes = problem.slopes(state, readings)
        point = problem.evaluate(
            problem.variables(state), slopes, readings, self.model.root_weights
        )
        gain = Gain.accurate(problem.pattern, problem.held, point.jacobian, 1e-12)
        return gain.extreme_eigenvalues(point.jacobian)


class Ewls(Gwls):
    renews_slopes = True


class _Run:
    """Gauss-Newton on the augmented problem. Large errors in the parameters make that slow."""

    def __init__(self, model: Model, problem: Augmented, state: Floats, readings: Floats) -> None:
        self._problem, self._readings, self._root_weights = problem, readings, model.root_weights
        self._exact = (
            ExactRows(model, readings, model.root_weights) if model.has_constraints else None
        )
        if self._exact:
            self._readings, self._root_weights = self._exact.readings, self._exact.root_weights
        self._anderson = Anderson()
        self.variables, self.slopes = problem.variables(state), problem.slopes(state, readings)
        self.objective = self._evaluate(self.variables).objective

    def iterate(self, solution: Solution, options: EstimatorOptions, renew: bool) -> str:
        """Improve the solution, and return its failure."""
        problem, exact = self._problem, self._exact
        for iteration in range(options.max_iterations):
            if renew and iteration:
                self.slopes = problem.slopes(solution.state, self._readings)
            point, size, length = self._step()
            if not length:
                return "No step lowers the objective any further, yet the state has not settled."
            self.variables, solution.state = point.state, point.state[: problem.nodes]
            solution.trace.append(
                Iterate(solution.state, point.objective, "Gauss-Newton", size, length)
            )
            if exact and size < max(NEAR, options.tolerance):
                exact.tighten(point._replace(residual=point.residual[: problem.pairs]))
                if not exact.settled:
                    self._anderson.forget()
                if exact.contradicted:
                    return exact.failure()
            if size < options.tolerance and (not exact or exact.settled):
                return ""
        return out_of_iterations(solution.trace, options)

    def _evaluate(self, variables: Floats, steady: bool = False) -> Point:
        return self._problem.evaluate(
            variables, self.slopes, self._readings, self._root_weights, steady
        )

    def _step(self) -> tuple[Point, float, float]:
        """A better point, the state's largest proposed change, and the share of it taken or 0."""
        problem, point = self._problem, self._evaluate(self.variables, steady=True)
        gain = Gain.accurate(problem.pattern, problem.held, point.jacobian, _USEFUL_SHARE)
        step, largest, fall = gain.least_squares(point.jacobian, point.residual)
        if not np.isfinite(largest):
            return point, largest, 0.0
        size = float(abs(step[: problem.nodes]).max())
        blend = self._anderson.blend(point.state + step, gain.multiply(point.jacobian, step))
        trial = self._evaluate(blend)
        rounding = _ROUNDING * np.linalg.norm(point.jacobian) * (1 + np.sqrt(point.objective))
        if trial.objective <= point.objective or fall < rounding:
            return trial, size, 1.0
        self._anderson.forget()
        trial, length = self._search(point, step)
        return trial, size, length

    def _search(self, point: Point, step: Floats) -> tuple[Point, float]:
        """The best of the step's doublings, else the first of its halvings that is any better."""
        best, taken, length = point, 0.0, 1.0
        for _ in range(_MAX_TRIALS):
            trial = self._evaluate(point.state + length * step)
            if trial.objective < best.objective:
                best, taken = trial, length
            if taken and (taken != length or length < 1):
                break
            length *= 2 if taken else 0.5
        return best, taken
