"""Least absolute value: the least sum of |residual| / sigma, by successive linear programs.

Each program is solved in its dual form, which has one row a variable instead of one a meter:
maximise r'y subject to J'y = 0 and |y| <= 1, with y free for an exact row. Its multipliers are the
step. Huber's estimate is the start, since it is near and costs far less than one program.
"""

from time import monotonic

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Floats
from estimation.estimators.method import Iterate, Solution, out_of_iterations
from estimation.estimators.methods.huber import Huber
from estimation.estimators.methods.huber_fit import USEFUL_SHARE
from estimation.linalg.gain import Gain
from estimation.measurements.dependence import dependent_rows
from estimation.measurements.functions import magnitude_tangents
from estimation.measurements.model import Point
from estimation.solver.covariance import gain_eigenvalues

# The fit ends when the sum falls by less than this many sigmas a measurement.
_NO_FALL = 1e-6
# It has stopped short if the last program promised more than this.
_SHORT = 1e-3
# With many rows, a step that falls as promised to within this share is not worth a second program.
_MANY_ROWS, _FORESEEN = 5000, 1e-4
# A residual of fewer sigmas than this counts as zero.
_FITTED = 1e-5
# The scale of the rows that are not fitted, as a share of their own, in the matrix of the others.
_FAINT = 1e-4
# Only the sign of a residual of more sigmas than this matters, and its size would upset HiGHS.
_LARGEST = 1e6
# The error, in sigmas, that the first program may leave in a current magnitude.
_FIRST_BEND = 0.25
# Each program allows a quarter of the one before, which is tried this often before giving up.
_MAX_TIGHTENINGS = 10
# A residual of more sigmas than this, in Huber's estimate, is a gross error.
_GROSS = 10.0
_MAX_HALVINGS = 10
_OUT_OF_TIME = 1  # a status of linprog


class _Unsolved(Exception):
    """A linear program was not solved. The message says why."""


class Lav(Huber):
    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        solution = super().solve_from(state, readings, start)
        if not solution.failure:
            try:
                self._iterate(solution, self.tamed(readings))
            except _Unsolved as error:
                solution.failure = str(error)
        return solution

    def _iterate(self, solution: Solution, readings: Floats) -> None:
        model, options = self.model, self.options
        deadline = monotonic() + options.time_limit
        root_weights = model.root_weights
        point = model.evaluate(solution.state, readings, root_weights)
        # HiGHS would take the rounding error between dependent exact rows for a contradiction.
        rows = model.used & ~dependent_rows(model, point)
        count = np.count_nonzero(rows)
        for done in range(options.max_iterations):
            limits = self._limits(point.state, _FIRST_BEND / 4**done)
            step, change = self._program(point, rows, limits, deadline)
            if not done and (weaker := self._restrained_scale(point, readings, change)) is not None:
                solution.note("leverage points restrained")
                root_weights, point = weaker, model.evaluate(point.state, readings, weaker)
                continue
            promised = self._fall(point, point._replace(residual=point.residual - change))
            found, length = self._search(point, readings, root_weights, step, change)
            fall, point, size = self._fall(point, found), found, float(abs(step).max())
            solution.state = point.state
            solution.trace.append(
                Iterate(point.state, point.objective, "linear program", size, length)
            )
            short = promised > _SHORT * count
            if short and len(limits[1]) and done < _MAX_TIGHTENINGS:
                continue
            if size < options.tolerance or fall < _NO_FALL * count:
                if short:
                    solution.warnings.append(
                        f"The sum of absolute residuals may be up to {promised:.3g} sigmas above "
                        "its least: the equations bend too sharply for a further step."
                    )
                return
            foreseen = abs(fall - promised) < _FORESEEN * promised and not len(limits[1])
            if foreseen and count > _MANY_ROWS:
                return
        raise _Unsolved(out_of_iterations(solution.trace, options))

    def _restrained_scale(self, point: Point, readings: Floats, change: Floats) -> Floats | None:
        """If the step chases a gross error, a scale that weakens those at leverage points."""
        size = abs(point.residual)
        gross = (size > _GROSS) & ~self.model.constrained
        if not (gross & (abs(point.residual - change) < size / 2)).any():
            return None
        return np.where(gross, self.restraint(point.state, readings), 1) * self.model.root_weights

    def _limits(self, state: Floats, bend: float) -> tuple[sparse.csr_array, Floats]:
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

    def _program(
        self, point: Point, rows: Bools, limits: tuple[sparse.csr_array, Floats], deadline: float
    ) -> tuple[Floats, Floats]:
        """The best step for the linearised residuals, and what it takes from each."""
        from scipy.optimize import linprog  # slow to import, and no other method needs it

        model = self.model
        jacobian = model.as_matrix(point.jacobian, rows)
        largest = abs(jacobian).max(axis=0).toarray().ravel()
        units = 1 / np.where(largest > 0, largest, 1)  # at zero volts an angle moves nothing
        bound = np.where(model.constrained[rows], np.inf, 1)
        limited, room = limits
        # HiGHS's interior-point solver takes a limit of zero as none.
        if (seconds := deadline - monotonic()) <= 0:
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
            raise _Unsolved(f"HiGHS could not solve the linear program: {answer.message}")
        step, change = np.zeros(point.state.shape), np.zeros(rows.shape)
        step[~model.held] = -units * answer.eqlin.marginals
        change[rows] = jacobian @ step[~model.held]
        return step, change

    def _out_of_time(self) -> _Unsolved:
        return _Unsolved(
            f"The linear programs were not solved within the time limit of "
            f"{self.options.time_limit:g} s. Raise it, or use the much faster method huber."
        )

    def _search(
        self, point: Point, readings: Floats, root_weights: Floats, step: Floats, change: Floats
    ) -> tuple[Point, float]:
        """A point along the step that lowers the sum, bent so that the fitted rows stay fitted."""
        model = self.model
        emphasis = self._emphasis(point.residual - change)
        emphasised = emphasis * root_weights
        jacobian = model.evaluate(point.state + step, readings, emphasised).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, USEFUL_SHARE)
        for length in 0.5 ** np.arange(_MAX_HALVINGS):
            state, wanted = point.state + length * step, point.residual - length * change
            wanted[model.constrained] = 0
            for _ in range(4):
                miss = model.evaluate(state, readings, emphasised).residual - emphasis * wanted
                state = state + gain.least_squares(jacobian, miss)[0]
            trial = model.evaluate(state, readings, root_weights)
            if self._fall(point, trial) > 0:
                return trial, float(length)
        return point, 0.0

    def _fall(self, before: Point, after: Point) -> float:
        return float(np.sum((abs(before.residual) - abs(after.residual))[~self.model.constrained]))

    def _emphasis(self, residual: Floats) -> Floats:
        return np.where(self.model.constrained | (abs(residual) < _FITTED), 1, _FAINT)

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """Of the scaled Jacobian, which is the matrix of the linear program."""
        smallest, largest = gain_eigenvalues(self.model, state, readings, self.model.root_weights)
        return smallest**0.5, largest**0.5
