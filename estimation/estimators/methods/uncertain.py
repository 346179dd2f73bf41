"""Least squares that allows for errors in the network's parameters.

After He, "Extended Weighted Least Squares (EWLS) Estimator Performance Analysis". Both methods
weight the residuals by inv(R + S S'), where S holds the derivatives of the measurements by
the parameters, times those parameters' sigmas. GWLS takes S at the starting state, and EWLS at
each iterate.
"""

from dataclasses import dataclass

from estimation.arrays import Floats
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.methods.auto import Auto
from estimation.estimators.options import EstimatorOptions
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model
from estimation.solver.covariance import Statistics
from estimation.solver.damped_gauss_newton import AcceleratedGaussNewton
from estimation.solver.parameters.fit import ParameterFit
from estimation.solver.parameters.problem import ParameterErrors, ParameterProblem
from estimation.solver.solution import Solution

_ASSUMED_SIGMA = 0.05
_START_TOLERANCE = 1e-4


@dataclass
class _WithParameters(Solution):
    parameter_fit: ParameterFit | None = None


class _RenewingSteps(AcceleratedGaussNewton):
    """Takes S anew at each iterate."""

    problem: ParameterProblem

    def linearise(self) -> None:
        if self.last_step:
            problem = self.problem
            problem.sensitivities = problem.errors.sensitivities(
                self.solution.state, problem.readings
            )
            self.forget_point()
        super().linearise()


class Gwls(StartsAnywhere):
    summary = "ewls, weighted once"
    allows_for_parameters = True
    solver = AcceleratedGaussNewton

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._warnings = []
        if not options.gives_uncertainty:
            options = options.model_copy(update={"parameter_sigma": _ASSUMED_SIGMA})
            self._warnings.append(
                f"No parameter_sigma was given, so each r, x and b is taken to be uncertain by "
                f"{_ASSUMED_SIGMA:.0%}."
            )
        self._errors = ParameterErrors(model, options.uncertain_parameters(model.network))
        self._plain = Auto(model, EstimatorOptions(tolerance=_START_TOLERANCE))

    def own_start(self, readings: Floats) -> tuple[Floats, str]:
        return self._plain.estimate(readings).state, "plain least squares"

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        problem = self._problem(state, readings)
        solution = _WithParameters(state, warnings=[*self._warnings])
        solver = self.solver(problem, solution, self.limits)
        solver.run(start)
        fit = ParameterFit(self._errors, solver.values, problem.sensitivities, readings)
        solution.parameter_fit = fit
        return solution

    def parameter_fit(self, solution: Solution) -> ParameterFit:
        assert isinstance(solution, _WithParameters)
        assert solution.parameter_fit
        return solution.parameter_fit

    def as_least_squares(self, solution: Solution, readings: Floats) -> tuple[Floats, Floats]:
        return readings - self.parameter_fit(solution).explained, self.model.root_weights

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        return self.parameter_fit(solution).statistics

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        problem = self._problem(state, readings)
        jacobian = problem.evaluate(problem.variables.from_state(state)).jacobian
        held = problem.variables.held
        gain = Gain.accurate(problem.pattern, held, jacobian, pivots.FOR_SINGLE_SOLVES)
        return gain.extreme_eigenvalues(jacobian)

    def _problem(self, state: Floats, readings: Floats) -> ParameterProblem:
        return ParameterProblem(self._errors, readings, self._errors.sensitivities(state, readings))


class Ewls(Gwls):
    summary = "uncertain parameters"
    solver = _RenewingSteps
