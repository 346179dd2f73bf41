"""Weighted least squares by orthogonal factorisation, which never forms the gain matrix.

Each step minimises |r - J dx|, for the weighted Jacobian J and residuals r. Givens rotations Q turn
[J r] into [R c] with R triangular, and then R dx = c. Since R'R = J'J, the condition number of R is
the square root of the gain's. The method is among those that Chen surveys in "Power System State
Estimation Using Phasor Measurement Units".

R has the pattern of the gain's factor. Each node in turn merges the rows that begin at it into a
small dense triangle, its *front*. The first two rows of that belong to R, and the others go on to
the next node that they reach (Liu, "On general row merging schemes for sparse Givens
transformations").
"""

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.compiled import kernel
from estimation.estimators.methods.auto import Auto
from estimation.linalg.gain import Gain
from estimation.linalg.ldl import substitute_back
from estimation.linalg.pattern import Pattern
from estimation.solver.damped_gauss_newton import AcceleratedGaussNewton
from estimation.solver.iteration import Limits
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution


class Orthogonal(Auto):
    """It has the starts and the line search of `auto`."""

    summary = "Givens rotations"

    def solver(self, problem: WlsProblem, solution: Solution, limits: Limits) -> "_Steps":
        factor = _Rotations(problem.pattern, problem.variables.held)
        return _Steps(problem, solution, limits, factor)

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """Of R."""
        model = self.model
        point = model.evaluate(state, readings, model.root_weights)
        factor = _Rotations(model.pattern, model.held)
        factor.least_squares(point.jacobian, point.residual)
        smallest, largest = factor.gain.extreme_eigenvalues(point.jacobian)
        return smallest**0.5, largest**0.5


class _Steps(AcceleratedGaussNewton):
    kind = "Givens"


class _Rotations:
    """A `Factor`. Q is not kept, so each right-hand side is rotated together with J.

    `gain` holds the last R, as the L and D for which R = sqrt(D) L'.
    """

    def __init__(self, pattern: Pattern, held: Bools) -> None:
        self.gain = Gain(pattern, held)
        first = pattern.term_rank[pattern.sorted_terms[pattern.pair_start[:-1]]]
        self._pairs = np.argsort(first, kind="stable")

    def renew(self, jacobian: Floats) -> None:
        pass

    def least_squares(self, jacobian: Floats, residual: Floats) -> tuple[Floats, float, float]:
        gain, pattern = self.gain, self.gain.pattern
        factor, ranked = (gain.blocks, gain.inverses), np.zeros(gain.held.shape)
        decrease = _triangularise(
            pattern, gain.held, self._pairs, jacobian, residual, *factor, ranked
        )
        gain.pivot_share = float((gain.inverses[pattern.rank] > 0)[~gain.held].all())
        substitute_back(pattern, gain.blocks, ranked)
        return ranked[pattern.rank], abs(ranked).max() if decrease < np.inf else np.inf, decrease


@kernel
def _triangularise(
    pattern: Pattern,
    held: Bools,
    pairs: np.ndarray,
    jacobian: Floats,
    residual: Floats,
    blocks: Floats,
    inverses: Floats,
    ranked: Floats,
) -> float:
    """Write R, and c over R's diagonal in `ranked`. Returns |c|^2.

    `pairs` are in the order of their first nodes. A front's last column is its part of c.
    """
    start, block_row, count = pattern.column_start, pattern.block_row, len(inverses)
    fronts = [np.empty((0, 0)) for _ in range(count)]
    place, taken, decrease = np.empty(count, np.int64), 0, 0.0
    for node in range(count):
        width = 2 * np.int64(start[node + 1] - start[node])
        front, row = np.zeros((width, width + 1)), np.empty(width + 1)
        for block in range(start[node], start[node + 1]):
            place[block_row[block]] = 2 * np.int64(block - start[node])

        for index in range(pattern.row_start[node], pattern.row_start[node + 1]):
            child = pattern.row_column[index]
            rest, first = fronts[child], np.int64(start[child])
            for line in range(2, len(rest)):
                row.fill(0)
                for entry in range(line, len(rest)):
                    row[place[block_row[first + entry // 2]] + entry % 2] = rest[line, entry]
                row[width] = rest[line, -1]
                _rotate_in(front, row)
            fronts[child] = np.empty((0, 0))

        while taken < len(pairs):
            pair = pairs[taken]
            if pattern.term_rank[pattern.sorted_terms[pattern.pair_start[pair]]] != node:
                break
            for channel in range(2):
                row.fill(0)
                for term in range(pattern.pair_start[pair], pattern.pair_start[pair + 1]):
                    rank = pattern.term_rank[term]
                    for part in range(2):
                        if not held[pattern.order[rank], part]:
                            row[place[rank] + part] = jacobian[term, 2 * channel + part]
                row[width] = residual[pair, channel]
                _rotate_in(front, row)
            taken += 1

        for line in range(2):
            inverse = 1 / front[line, line] if front[line, line] else 0.0
            for entry in range(width):
                at = np.int64(start[node]) + entry // 2
                blocks[at, 2 * (entry % 2) + line] = front[line, entry] * inverse
            inverses[node, line], ranked[node, line] = inverse**2, front[line, width] * inverse
            decrease += front[line, width] ** 2
        fronts[node] = front
    return decrease


@kernel
def _rotate_in(front: Floats, row: Floats) -> None:
    """Rotate `row` against the triangle's rows, until it is zero or fills an empty one."""
    for line in range(len(front)):
        if row[line] != 0:
            was_empty, size = front[line, line] == 0, np.hypot(front[line, line], row[line])
            cosine, sine = front[line, line] / size, row[line] / size
            for entry in range(line, len(row)):
                upper, lower = front[line, entry], row[entry]
                front[line, entry] = cosine * upper + sine * lower
                row[entry] = cosine * lower - sine * upper
            if was_empty:
                return
