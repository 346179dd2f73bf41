"""The one iteration loop.

Every iterative method repeats the same things: linearise, propose a step, move along it, update
the equality constraints, and test for convergence. A method is a subclass of `IterativeSolver` that
says how it proposes a step, and overrides only what else is special to it.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.errors import FailureReason
from estimation.measurements.model import Point
from estimation.solver.constraints import CONTRADICTED, NEAR
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Iterate, Solution, SolverError
from estimation.wording import counted

# In per unit or radians: standard deviations say nothing about a larger step than this.
_LINEAR = 0.1


class Limits(NamedTuple):
    """`max_iterations` counts all the steps in a solution's trace, earlier stages included."""

    tolerance: float
    max_iterations: int


class Step(NamedTuple):
    """A proposed `change` of the variables.

    `size` is its largest entry in the state, and `decrease` what it takes from the function that
    the method minimises, in the linearised problem.
    """

    change: Floats
    size: float
    decrease: float = np.nan


class IterativeSolver(ABC):
    """One run from `solution.state`, which it improves, adding to the solution's trace."""

    # The name of its steps in the trace.
    kind: str
    # In standard deviations. A run that cannot meet its tolerance still gives an answer, with a
    # warning, if its last step was smaller than this.
    negligible_step = 0.01

    def __init__(self, problem: WlsProblem, solution: Solution, limits: Limits) -> None:
        self.problem, self.solution, self.limits = problem, solution, limits
        self.values = solution.state
        if problem.variables is not problem.model.variables:
            self.values = problem.variables.from_state(solution.state)
        self.last_step: Step | None = None
        self._point: Point | None = None

    def run(self, start: str = "") -> Solution:
        """Iterate until converged, or set the solution's failure.

        `start` names the first state in the trace. It is empty if the trace already ends there.
        """
        solution, constraints = self.solution, self.problem.constraints
        solution.failure = None
        if start:
            solution.trace.append(Iterate(solution.state, self.objective(self.point), start))
        try:
            while (left := self.limits.max_iterations - solution.iterations) > 0:
                if not self.advance(left):
                    self._stop_short(FailureReason.NO_DESCENT)
                    return solution
                converged = self.has_converged()
                if constraints and (converged or solution.trace[-1].step < NEAR):
                    self.constraints_updated(constraints.update(self.point.residual))
                if converged and (not constraints or constraints.satisfied):
                    return solution
            self._stop_short(FailureReason.ITERATION_LIMIT)
        except SolverError as error:
            solution.failure = error.failure
        return solution

    def approach(self, start: str) -> None:
        """`run` as a stage on the way to an estimate, which need not converge."""
        self.negligible_step = 0.0
        self.run(start).failure = None

    @property
    def point(self) -> Point:
        """The problem, evaluated at `values`."""
        if self._point is None:
            self._point = self.problem.evaluate(self.values)
        return self._point

    def forget_point(self) -> None:
        """Call it when `values` or the problem have changed."""
        self._point = None

    def advance(self, most: int) -> bool:
        """Take at least one step, and at most `most`. Returns whether that was possible."""
        self.linearise()
        return self.take(self.propose())

    def linearise(self) -> None:  # noqa: B027
        """Prepare the matrix from which steps at `point` are proposed."""

    @abstractmethod
    def propose(self) -> Step:
        """The step from `point`. May raise `SolverError`."""

    def take(self, step: Step) -> bool:
        self.last_step = step
        if not np.isfinite(step.size):
            raise SolverError(
                FailureReason.ILL_CONDITIONED,
                "The equations became singular to working precision at iteration "
                f"{self.solution.iterations + 1}, although the meters determine the state.",
            )
        if (found := self.move(step)) is None:
            return False
        self._point, length = found
        self.values = self._point.state
        self.solution.state = state = self.problem.variables.state(self.values)
        objective = self.objective(self._point)
        self.solution.trace.append(Iterate(state, objective, self.kind, step.size, length))
        return True

    def move(self, step: Step) -> tuple[Point, float] | None:
        """The next point and the share of the step that leads there: by default, all of it."""
        return self.problem.evaluate(self.values + step.change), 1.0

    def objective(self, point: Point) -> float:
        """What the trace shows for a point."""
        return point.objective

    def has_converged(self) -> bool:
        return self.solution.trace[-1].step < self.limits.tolerance

    def constraints_updated(self, weights_changed: bool) -> None:
        self.forget_point()

    def _stop_short(self, reason: FailureReason) -> None:
        """Raise `SolverError`, unless what still moves is far below the standard deviations."""
        step = self.last_step or self._last_step_in_trace()
        moving = (
            f"After {counted(self.solution.iterations, 'iteration')} the state was still moving "
            f"by {step.size:.2g}, against a tolerance of {self.limits.tolerance:g}"
        )
        if (deviations := self._in_deviations(step)) < self.negligible_step:
            self.solution.warnings.append(
                f"{moving}. That is at most {deviations:.1g} standard deviations, so the estimate "
                "was accepted."
            )
        elif reason == FailureReason.NO_DESCENT:
            raise SolverError(reason, f"{moving}, but no step lowers the objective any further.")
        else:
            raise SolverError(reason, f"{moving}.")

    def _last_step_in_trace(self) -> Step:
        """For steps that `advance` took without `take`, or a run that had no iteration left."""
        *_, before, last = self.solution.trace[0], *self.solution.trace
        return Step(last.state - before.state, last.step)

    def _in_deviations(self, step: Step) -> float:
        """sqrt(dx' G dx), which no quantity's change exceeds in its own standard deviations."""
        if not step.size < _LINEAR or self.largest_violation() > CONTRADICTED:
            return np.inf
        return float(np.linalg.norm(self.problem.in_sigmas(self.weighted_jacobian(), step.change)))

    def weighted_jacobian(self) -> Floats:
        return self.point.jacobian

    def largest_violation(self) -> float:
        """Of the equality constraints at `point`, in per unit or radians."""
        constraints = self.problem.constraints
        return constraints.violations(self.point.residual).max(initial=0) if constraints else 0.0
