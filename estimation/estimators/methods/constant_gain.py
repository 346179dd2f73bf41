"""Iterations on a gain matrix that is factorised once, with no term between angle and magnitude."""

from abc import abstractmethod

from estimation.arrays import Floats
from estimation.errors import FailureReason
from estimation.estimators.method import Method
from estimation.estimators.options import EstimatorOptions
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.iteration import IterativeSolver, Step
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution, SolverError

# No voltage moves by this much, in per unit or radians, on the way to an estimate.
_RUNAWAY = 1e3
# The run goes on until the constraints hold to the first number, or steps are below the second.
_HELD, _ROUNDING = 1e-9, 1e-13


class ConstantGain(Method):
    """`jacobian` is the constant one. `start_kind` and `step_kind` are for the trace."""

    start_kind: str
    step_kind: str

    def __init__(self, model: Model, options: EstimatorOptions, jacobian: Floats) -> None:
        super().__init__(model, options)
        self._unweighted = jacobian
        self.jacobian, self.gain = self.factorize(model.root_weights)
        self.is_singular = self.gain.pivot_share < pivots.SINGULAR

    @abstractmethod
    def start(self, readings: Floats) -> Floats: ...

    @abstractmethod
    def step(self, problem: WlsProblem, point: Point, jacobian: Floats, gain: Gain) -> Floats: ...

    def solve(self, readings: Floats) -> Solution:
        return _ConstantGainSteps(self, readings).run(self.start_kind)

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        return self.gain.extreme_eigenvalues(self.jacobian)

    def factorize(self, root_weights: Floats) -> tuple[Floats, Gain]:
        model = self.model
        jacobian = model.layout.weighted(self._unweighted, root_weights)
        return jacobian, Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_REUSE)


class _ConstantGainSteps(IterativeSolver):
    def __init__(self, method: ConstantGain, readings: Floats) -> None:
        problem = WlsProblem(method.model, readings)
        super().__init__(problem, Solution(method.start(readings)), method.limits)
        self._method, self._factor = method, (method.jacobian, method.gain)
        self.kind = method.step_kind

    def propose(self) -> Step:
        change = self._method.step(self.problem, self.point, *self._factor)
        size = float(abs(change).max())
        if not size < _RUNAWAY:
            raise SolverError(FailureReason.UNBOUNDED, "The steps grew without bound.")
        return Step(change, size)

    def has_converged(self) -> bool:
        """Convergence is only linear, and a stiff constraint magnifies what is left."""
        at_rounding = self.solution.trace[-1].step < _ROUNDING
        return super().has_converged() and (at_rounding or self.largest_violation() < _HELD)

    def constraints_updated(self, weights_changed: bool) -> None:
        super().constraints_updated(weights_changed)
        if weights_changed:
            self._factor = self._method.factorize(self.problem.root_weights)
