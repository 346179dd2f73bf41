"""Gauss-Newton with the Lagrange multipliers of the constraints as unknowns of each step.

A step minimises sum(w (r - H dx)^2) subject to C dx = v, for the Jacobians H of the measurements
and C of the constraints, and the violations v (Abur and Gómez-Expósito, "Power System State
Estimation", chapter 3). The subclasses arrange those conditions in different matrices.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.methods.independent_constraints import IndependentConstraints, Roles
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.linalg.indefinite import IndefiniteSystem
from estimation.measurements.model import Model, Point
from estimation.solver.covariance import Statistics
from estimation.solver.currents.first_stage import set_flow_directions
from estimation.solver.iteration import IterativeSolver, Limits, Step
from estimation.solver.line_search import safe_length
from estimation.solver.problem import WlsProblem
from estimation.solver.second_order import Prediction, convexified
from estimation.solver.solution import Solution

# Once steps are this small, the state is close enough to tell which rows are dependent.
_CLOSE = 1e-6
# The share of their variance that the PMU constraints are given, to see how the state's responds.
_PROBE = 1e-7


class Linearised(NamedTuple):
    """Minimise sum(weight * (residual - jacobian dx)^2), with constraints dx = violation."""

    jacobian: sparse.csr_array
    residual: Floats
    weight: Floats
    constraints: sparse.csr_array
    violation: Floats


class Lagrangian(StartsAnywhere):
    scalable = True

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self.seeks_least_minimum = not options.pmu_constraints
        self.constraints = IndependentConstraints(model, options.pmu_constraints)

    @abstractmethod
    def equations(self, problem: Linearised) -> tuple[sparse.csc_array, Floats]:
        """A symmetric matrix and a right-hand side, whose solution begins with dx."""

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        solution, limits = Solution(state), self.limits
        if self.model.has_lone_currents and self.options.start == "own":
            start = set_flow_directions(self.model, readings, solution, limits, start)
        return _LagrangeSteps(self, self._unweighted(readings), solution, limits).run(start)

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        """Residuals are tested as in least squares, so that a wrong PMU shows although it is held.

        The state's variance is that with faultless PMUs, plus what their noise adds. With the
        PMUs' variances multiplied by t, that part is the slope of the variance at t = 0.
        """
        statistics = super().statistics(solution, readings)
        if not self.constraints.pmu.any():
            return statistics
        model, state = self.model, solution.state
        held, weighted = self.constraints.final(self._unweighted(readings).evaluate(state))
        variances = []
        for share in (_PROBE, 2 * _PROBE):
            stiffening = np.where(
                model.constrained, 1 / _PROBE, np.where(held, share**-0.5, weighted)
            )
            jacobian = model.evaluate(state, readings, stiffening * model.root_weights).jacobian
            gain = Gain(model.pattern, model.held, EXTENDED)
            gain.factorize(jacobian)
            variances.append(gain.variances(jacobian)[0])
        slope = np.maximum(variances[1] - variances[0], 0) / _PROBE
        return replace(statistics, state_variance=variances[0] + (1 - _PROBE) * slope)

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        point = self._unweighted(readings).evaluate(state)
        matrix, _ = self.equations(self.linearise(point, readings, self.constraints.final(point)))
        return IndefiniteSystem(matrix).extreme_singular_values()

    def _unweighted(self, readings: Floats) -> WlsProblem:
        return WlsProblem(self.model, readings, self.model.used.astype(float), constrained=False)

    def linearise(
        self, point: Point, readings: Floats, roles: Roles, prediction: Prediction | None = None
    ) -> Linearised:
        """`point` and `prediction` are without weights."""
        model, (constraints, weighted) = self.model, roles
        rows = convexified(model, point, readings, weighted.astype(float), prediction)
        # A current magnitude's curvature takes the spare slot of its pair, and the same weight.
        lone, weight = model.lone_magnitudes, weighted * model.root_weights**2
        weight[lone, 1] = weight[lone, 0]
        chosen = weight > 0
        if self.options.scaling and chosen.any():
            weight /= weight.max()
        return Linearised(
            model.as_matrix(rows.jacobian, chosen),
            rows.residual[chosen],
            weight[chosen],
            model.as_matrix(point.jacobian, constraints),
            point.residual[constraints],
        )


class _LagrangeSteps(IterativeSolver):
    """Full steps, unless one is too long to be safe."""

    kind = "Lagrange"

    def __init__(
        self, method: Lagrangian, problem: WlsProblem, solution: Solution, limits: Limits
    ) -> None:
        super().__init__(problem, solution, limits)
        self._method, self._constraints = method, method.constraints
        self._roles = self._constraints.provisional(self.point)
        self._in_doubt = bool((self._roles.weighted & self._constraints.wanted).any())
        self._prediction: Prediction | None = None

    def propose(self) -> Step:
        method, problem, free = self._method, self.problem, ~self.problem.variables.held
        linear = method.linearise(self.point, problem.readings, self._roles, self._prediction)
        matrix, right_side = method.equations(linear)
        change = np.zeros(free.shape)
        change[free] = IndefiniteSystem(matrix).solve(right_side)[: np.count_nonzero(free)]
        effect = problem.multiply(self.point.jacobian, change)
        self._prediction = Prediction(self.point.residual - effect)
        return Step(change, float(abs(change).max()))

    def move(self, step: Step) -> tuple[Point, float]:
        length = safe_length(self.problem.model, self.values, step.change)
        if length < 1:
            self.solution.note("shortened steps")
        return self.problem.evaluate(self.values + length * step.change), length

    def objective(self, point: Point) -> float:
        model = self.problem.model
        return float(np.sum((point.residual * model.root_weights)[~model.constrained] ** 2))

    def has_converged(self) -> bool:
        if self._in_doubt:
            if self.solution.trace[-1].step < max(_CLOSE, self.limits.tolerance):
                self._roles, self._in_doubt = self._constraints.final(self.point), False
            return False
        if converged := super().has_converged():
            self._constraints.check(self.point, self._roles)
            self.solution.warnings += self._constraints.warnings(self._roles)
        return converged

    def weighted_jacobian(self) -> Floats:
        return self.problem.model.layout.weighted(
            self.point.jacobian, self.problem.model.root_weights
        )

    def largest_violation(self) -> float:
        return abs(self.point.residual[self.problem.model.constrained]).max(initial=0)
