"""Gauss-Newton with Lagrange multipliers for the constraints, instead of heavy weights."""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.estimators.method import Iterate, Solution, StartsAnywhere, out_of_iterations
from estimation.estimators.methods.constraints import Constraints, Roles
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.linalg.indefinite import IndefiniteSystem
from estimation.measurements.model import Model, Point
from estimation.solver.covariance import Statistics
from estimation.solver.initial_state import InitialState
from estimation.solver.line_search import safe_length
from estimation.solver.second_order import steady_magnitudes

# Once steps are this small, the state is close enough to tell which rows are dependent.
_CLOSE = 1e-6
# The share of their variance that the PMU constraints are given, to see how the state's responds.
_PROBE = 1e-7


class Linearised(NamedTuple):
    """Minimise sum(weight * (residual - jacobian dx)^2), with constraints dx = miss."""

    jacobian: sparse.csr_array
    residual: Floats
    weight: Floats
    constraints: sparse.csr_array
    miss: Floats


class Formulation(StartsAnywhere):
    scalable = True

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._start = InitialState(model)
        self._constraints = Constraints(model, options.pmu_constraints)

    @abstractmethod
    def equations(self, problem: Linearised) -> tuple[sparse.csc_array, Floats]:
        """A symmetric matrix and a right-hand side, whose solution begins with dx."""

    def solve(self, readings: Floats) -> Solution:
        return self.solve_from(self._start(readings), readings, "linear fit")

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        model, options, constraints = self.model, self.options, self._constraints
        point = self._evaluate(state, readings)
        solution = Solution(point.state, [Iterate(point.state, self._sum(point), start)])
        roles = constraints.provisional(point)
        in_doubt = (roles.weighted & constraints.wanted).any()
        for _ in range(options.max_iterations):
            step = self._step(point.state, readings, roles)
            size = float(abs(step).max())
            if not np.isfinite(size):
                solution.failure = "The matrix became singular to working precision."
                return solution
            length = safe_length(model, point.state, step)
            if length < 1:
                solution.note("shortened steps")
            point = self._evaluate(point.state + length * step, readings)
            solution.state = point.state
            solution.trace.append(Iterate(point.state, self._sum(point), "Lagrange", size, length))
            if in_doubt:
                if size < max(_CLOSE, options.tolerance):
                    roles, in_doubt = constraints.final(point), False
            elif size < options.tolerance:
                solution.failure = constraints.contradiction(point, roles)
                solution.warnings = [] if solution.failure else constraints.warnings(roles)
                return solution
        solution.failure = out_of_iterations(solution.trace, options)
        return solution

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        """Residuals are tested as in least squares, so that a wrong PMU shows although it is held.

        The state's variance is that with faultless PMUs, plus what their noise adds. With the
        PMUs' variances multiplied by t, that part is the slope of the variance at t = 0.
        """
        statistics = super().statistics(solution, readings)
        if not self._constraints.pmu.any():
            return statistics
        model, state = self.model, solution.state
        held, weighted = self._constraints.final(self._evaluate(state, readings))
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
        roles = self._constraints.final(self._evaluate(state, readings))
        matrix, _ = self.equations(self._linearise(state, readings, roles))
        return IndefiniteSystem(matrix).extreme_singular_values()

    def _evaluate(self, state: Floats, readings: Floats) -> Point:
        return self.model.evaluate(state, readings, self.model.used.astype(float))

    def _sum(self, point: Point) -> float:
        return float(
            np.sum((point.residual * self.model.root_weights)[~self.model.constrained] ** 2)
        )

    def _step(self, state: Floats, readings: Floats, roles: Roles) -> Floats:
        matrix, right_side = self.equations(self._linearise(state, readings, roles))
        step, free = np.zeros(state.shape), ~self.model.held
        step[free] = IndefiniteSystem(matrix).solve(right_side)[: np.count_nonzero(free)]
        return step

    def _linearise(self, state: Floats, readings: Floats, roles: Roles) -> Linearised:
        model, (constraints, weighted) = self.model, roles
        point = self._evaluate(state, readings)
        steadied = steady_magnitudes(model, point, readings, weighted.astype(float))
        # A current magnitude's curvature takes the spare slot of its pair, and the same weight.
        lone, weight = model.lone_magnitudes, weighted * model.root_weights**2
        weight[lone, 1] = weight[lone, 0]
        rows = weight > 0
        if self.options.scaling and rows.any():
            weight /= weight.max()
        return Linearised(
            model.as_matrix(steadied.jacobian, rows),
            steadied.residual[rows],
            weight[rows],
            model.as_matrix(point.jacobian, constraints),
            point.residual[constraints],
        )
