"""Least absolute value: the least sum of |residual| / sigma, by successive linear programs.

Each program is solved in its dual form, which has a row per variable instead of one per meter:
maximise r'y subject to J'y = 0 and |y| <= 1, with y free for a constraint. Its multipliers are the
step. Huber's estimate is the start, since it is near and costs far less than one program.
After Abur and Gómez-Expósito, "Power System State Estimation", chapter 6.
"""

from time import monotonic

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.errors import FailureReason
from estimation.estimators.methods.huber import Huber
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.dependence import dependent_rows
from estimation.measurements.functions import magnitude_tangents
from estimation.measurements.model import Point
from estimation.solver.covariance import gain_eigenvalues
from estimation.solver.iteration import IterativeSolver, Limits, Step
from estimation.solver.line_search import line_search
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution, SolverError

# The fit ends when the sum falls by less than this many sigmas a measurement.
_NO_DECREASE = 1e-6
# It has stopped short if the last program promised more than this.
_SHORT = 1e-3
# With many rows, a step that falls as promised to within this share is not worth a second program.
_MANY_ROWS, _FORESEEN = 5000, 1e-4
# A residual of fewer sigmas than this counts as zero.
_FITTED = 1e-5
# The root weight of the rows that are not fitted, as a share of their own, in the matrix of the
# others.
_FAINT = 1e-4
# Only the sign of a residual of more sigmas than this matters, and its size would upset HiGHS.
_LARGEST = 1e6
# The error, in sigmas, that the first program may leave in a current magnitude.
_FIRST_BEND = 0.25
# Each program allows a quarter of the one before, which is tried this often before giving up.
_MAX_TIGHTENINGS = 10
# A residual of more sigmas than this, in Huber's estimate, is a gross error.
_GROSS = 10.0
_MAX_HALVINGS, _CORRECTIONS = 10, 4
_OUT_OF_TIME = 1  # a status of linprog


class Lav(Huber):
    summary = "least absolute value"

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        solution = super().solve_from(state, readings, start)
        if solution.failure:
            return solution
        return _LinearPrograms(self, self.tamed(readings), solution).run()

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """Of the weighted Jacobian, which is the matrix of the linear program."""
        smallest, largest = gain_eigenvalues(self.model, state, readings, self.model.root_weights)
        return smallest**0.5, largest**0.5


class _LinearPrograms(IterativeSolver):
    """The programs hold the equality constraints themselves."""

    kind = "linear program"

    def __init__(self, method: Lav, readings: Floats, solution: Solution) -> None:
        self.model = model = method.model
        tolerance, allowed = method.limits
        limits = Limits(tolerance, solution.iterations + allowed)
        super().__init__(WlsProblem(model, readings, constrained=False), solution, limits)
        self._method, self._deadline = method, monotonic() + method.options.time_limit
        # HiGHS would take the rounding error between dependent constraints for a contradiction.
        self._rows = model.used & ~dependent_rows(model, self.point)
        self._programs, self._achieved = 0, 0.0

    def propose(self) -> Step:
        point = self.point
        change, self._effect = self._program(point, _FIRST_BEND / 4**self._programs)
        self._programs += 1
        if self._programs == 1 and (weaker := self._restrained_weights()) is not None:
            self.solution.note("leverage points restrained")
            self.problem.root_weights = weaker
            self.forget_point()
            return self.propose()
        promised = self._decrease(point.residual - self._effect)
        return Step(change, float(abs(change).max()), promised)

    def move(self, step: Step) -> tuple[Point, float]:
        """Along the step, with second-order corrections that keep the fitted rows fitted."""
        model, problem, point = self.model, self.problem, self.point
        fitted = model.constrained | (abs(point.residual - self._effect) < _FITTED)
        emphasis = np.where(fitted, 1, _FAINT)
        emphasised = WlsProblem(model, problem.readings, emphasis * problem.root_weights, False)
        jacobian = emphasised.evaluate(point.state + step.change).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_SINGLE_SOLVES)

        def trial(length: float) -> tuple[Point, float]:
            state = point.state + length * step.change
            wanted = emphasis * (point.residual - length * self._effect) * ~model.constrained
            for _ in range(_CORRECTIONS):
                error = emphasised.evaluate(state).residual - wanted
                state = state + gain.least_squares(jacobian, error)[0]
            found = problem.evaluate(state)
            return found, self._decrease(found.residual)

        found = line_search(trial, halvings=_MAX_HALVINGS) or (point, 0.0)
        self._achieved = self._decrease(found[0].residual)
        return found

    def has_converged(self) -> bool:
        assert self.last_step
        promised, count = self.last_step.decrease, int(self._rows.sum())
        short, ammeters = promised > _SHORT * count, len(self.model.lone_magnitudes) > 0
        if short and ammeters and self._programs <= _MAX_TIGHTENINGS:
            return False
        if super().has_converged() or self._achieved < _NO_DECREASE * count:
            if short:
                self.solution.warnings.append(
                    f"The sum of absolute residuals may be up to {promised:.3g} sigmas above "
                    "its least: the equations are too nonlinear for a further step."
                )
            return True
        foreseen = abs(self._achieved - promised) < _FORESEEN * promised and not ammeters
        return foreseen and count > _MANY_ROWS

    def _decrease(self, residual: Floats) -> float:
        """Of the sum of absolute residuals, from `point` to these."""
        return float(np.sum((abs(self.point.residual) - abs(residual))[~self.model.constrained]))

    def _restrained_weights(self) -> Floats | None:
        """If the step chases a gross error, weights that weaken those at leverage points."""
        point, model, size = self.point, self.model, abs(self.point.residual)
        gross = (size > _GROSS) & ~model.constrained
        if not (gross & (abs(point.residual - self._effect) < size / 2)).any():
            return None
        restraint = self._method.restraint(point.state, self.problem.readings)
        return np.where(gross, restraint, 1) * model.root_weights

    def _bounds(self, state: Floats, bend: float) -> tuple[sparse.csr_array, Floats]:
        """A and b of A dx <= b, within which each lone current magnitude is nearly linear.

        It must not pass through zero. A move d across the current adds d^2 / 2|I| to it, which is
        kept to `bend` sigmas.
        """
        model, lone = self.model, self.model.lone_magnitudes
        if not len(lone):
            return sparse.csr_array((0, np.count_nonzero(~model.held))), np.zeros(0)
        slots = np.zeros_like(model.used)
        slots[lone, 0] = True
        root_weights = model.root_weights[lone, 0]
        sizes, tangents = magnitude_tangents(model.pairs, lone, state)
        along = model.as_matrix(
            model.evaluate(state, model.root_weights, model.root_weights).jacobian, slots
        )
        across = sparse.diags_array(root_weights) @ model.as_matrix(tangents, slots)
        reach = np.sqrt(2 * bend * sizes * root_weights)
        bounds = np.concatenate([sizes * root_weights, reach, reach])
        return sparse.vstack([-along, across, -across]), bounds

    def _program(self, point: Point, bend: float) -> tuple[Floats, Floats]:
        """The best step for the linearised residuals, and what it takes from each."""
        from scipy.optimize import linprog  # slow to import, and no other method needs it

        model, rows = self.model, self._rows
        jacobian = model.as_matrix(point.jacobian, rows)
        largest = abs(jacobian).max(axis=0).toarray().ravel()
        units = 1 / np.where(largest > 0, largest, 1)  # at zero volts an angle moves nothing
        bound = np.where(model.constrained[rows], np.inf, 1)
        limited, room = self._bounds(point.state, bend)
        # HiGHS's interior-point solver takes a limit of zero as none.
        if (seconds := self._deadline - monotonic()) <= 0:
            raise self._out_of_time()
        answer = linprog(
            -np.concatenate([point.residual[rows].clip(-_LARGEST, _LARGEST), room]),
            A_eq=sparse.diags_array(units) @ sparse.vstack([jacobian, limited]).T,
            b_eq=np.zeros(len(units)),
            bounds=np.vstack(
                [np.column_stack([-bound, bound]), np.tile([-np.inf, 0], (len(room), 1))]
            ),
            method="highs-ipm",
            options={"time_limit": seconds, "presolve": False},
        )
        if answer.status == _OUT_OF_TIME:
            raise self._out_of_time()
        if not answer.success:
            raise SolverError(
                FailureReason.ILL_CONDITIONED,
                f"HiGHS could not solve the linear program: {answer.message}",
            )
        step, effect = np.zeros(point.state.shape), np.zeros(rows.shape)
        step[~model.held] = -units * answer.eqlin.marginals
        effect[rows] = jacobian @ step[~model.held]
        return step, effect

    def _out_of_time(self) -> SolverError:
        return SolverError(
            FailureReason.TIME_LIMIT,
            "The linear programs were not solved within the time limit of "
            f"{self._method.options.time_limit:g} s. Raise it, or use the faster method huber.",
        )
