"""A gain matrix and its factor, as the estimators use them."""

import numpy as np
from numpy.typing import DTypeLike

from estimation.arrays import Bools, Floats
from estimation.linalg import ldl, pivots
from estimation.linalg.arithmetic import DOUBLE, EXTENDED
from estimation.linalg.ldl import Numbers
from estimation.linalg.pattern import Pattern
from estimation.linalg.selected_inverse import add_row_forms, invert
from estimation.linalg.spectrum import largest_eigenvalue

# The relative error of a solve that still lets iterations converge at their usual pace.
_SOLVE_ERROR = 0.01


class Gain:
    """The matrix J'J over two variables a node, less those that are `held`.

    Vectors are (nodes, 2) and residuals (pairs, 2). A Jacobian is (terms, 4), already scaled by
    the square roots of the weights.
    """

    def __init__(self, pattern: Pattern, held: Bools, arithmetic: DTypeLike = DOUBLE) -> None:
        self.pattern = pattern
        self.held = held
        self.blocks = np.empty((len(pattern.block_row), 4), arithmetic)
        self.inverses = np.empty(held.shape, arithmetic)
        self.pivot_share = 0.0

    @classmethod
    def accurate(
        cls,
        pattern: Pattern,
        held: Bools,
        jacobian: Floats,
        share: float,
        diagonal: Floats | None = None,
    ) -> "Gain":
        """J'J + `diagonal`, factorised as by `renew`."""
        gain = cls(pattern, held)
        gain.renew(jacobian, share, diagonal)
        return gain

    @property
    def is_extended(self) -> bool:
        return self.blocks.dtype == EXTENDED

    def renew(
        self, jacobian: Floats, share: float = pivots.FOR_STEPS, diagonal: Floats | None = None
    ) -> None:
        """Factorise J'J, and change to extended precision if the pivot share is below `share`.

        `diagonal` holds a block to add for each node. `estimation.linalg.pivots` names the shares.
        """
        if diagonal is None:
            self.factorize(jacobian)
        else:
            self.assemble(jacobian)
            self.add_diagonal(diagonal)
            self.factorize_assembled()
        if self.is_extended:
            return
        in_doubt = self.pivot_share < pivots.UNTESTED and diagonal is None
        if self.pivot_share < share or (in_doubt and not self._solves_well(jacobian)):
            self.blocks = np.empty(self.blocks.shape, EXTENDED)
            self.inverses = np.empty(self.inverses.shape, EXTENDED)
            self.renew(jacobian, share, diagonal)

    def _solves_well(self, jacobian: Floats) -> bool:
        """A pivot also inherits the rounding errors of far larger entries elsewhere.

        They show in the weakest directions. Those dominate x = inv(G) b, and |J x|^2 should be x'b.
        """
        x = self.solve(np.ones(self.held.shape))
        return abs(np.sum(self.multiply(jacobian, x) ** 2) - x.sum()) < _SOLVE_ERROR * x.sum()

    def factorize(self, jacobian: Numbers) -> float:
        """Factorise J'J, and return `pivot_share`."""
        self.pivot_share = ldl.factorize_gain(
            self.pattern, self.held, jacobian, self.blocks, self.inverses
        )
        return self.pivot_share

    def assemble(self, jacobian: Numbers) -> None:
        self.blocks.fill(0)
        self.add(jacobian, jacobian)

    def add(self, left: Numbers, right: Numbers) -> None:
        """Add left' right. The sum of all that is added must be symmetric."""
        ldl.assemble(self.pattern, left, right, self.blocks)

    def add_diagonal(self, blocks: Floats) -> None:
        """Add a block, of shape (nodes, 4), on each node's diagonal."""
        ldl.add_diagonal(self.pattern, blocks, self.blocks)

    def factorize_assembled(self) -> float:
        """Factorise what was added. `pivot_share` is 0 if it is not positive definite."""
        self.pivot_share = ldl.factorize(self.pattern, self.held, self.blocks, self.inverses)
        return self.pivot_share

    def rounded(self) -> "Gain":
        """An extended factor in doubles, each entry of which is right to their last digit."""
        gain = Gain(self.pattern, self.held)
        gain.blocks[:], gain.inverses[:] = self.blocks.real, self.inverses.real
        gain.pivot_share = self.pivot_share
        return gain

    def least_squares(self, jacobian: Floats, residual: Floats) -> tuple[Floats, float, float]:
        """The step inv(G) J' r, its largest entry, and the decrease of |r|^2 that it promises."""
        return ldl.least_squares(self.pattern, self.blocks, self.inverses, jacobian, residual)

    def solve(self, vector: Numbers) -> Numbers:
        """inv(G) b, with zeros for the held variables."""
        return self._solve_ranked(self._ranked(vector, self.blocks.dtype))[self.pattern.rank]

    def multiply(self, jacobian: Numbers, vector: Numbers) -> Numbers:
        """J x."""
        return multiply(self.pattern, jacobian, vector)

    def variances(self, jacobian: Numbers) -> tuple[Numbers, Numbers]:
        """The diagonals of inv(G) and of I - J inv(G) J'.

        These are the variances of the states, and of the residuals in units of their sigmas.
        """
        inverse = invert(self.pattern, self.blocks, self.inverses)
        forms = np.full((len(self.pattern.pair_start) - 1, 2), -1, inverse.dtype)
        add_row_forms(self.pattern, inverse, jacobian, forms)
        states = inverse[self.pattern.column_start[self.pattern.rank], ::3].real
        return states, -forms.real

    def null_vector(self, free_values: Numbers) -> Numbers:
        """The x with G x = 0 that takes `free_values` at the variables whose pivot was zero."""
        dependent = (self.inverses == 0) & ~self._ranked(self.held, bool)
        ranked = np.where(dependent, self._ranked(free_values, self.blocks.dtype), 0)
        ldl.substitute_back(self.pattern, self.blocks, ranked)
        return ranked[self.pattern.rank]

    def extreme_eigenvalues(self, jacobian: Floats) -> tuple[float, float]:
        """The smallest and largest eigenvalues of the factorised J'J; NaN if nothing is free."""
        free = ~self._ranked(self.held, bool)
        if not free.any():
            return np.nan, np.nan

        def apply(vector: Floats) -> Floats:
            image = np.zeros(free.shape)
            change = ldl.multiply(self.pattern, jacobian, vector.reshape(-1, 2) * free)
            ldl.project(self.pattern, jacobian, change, image)
            return (image * free).ravel()

        def apply_inverse(vector: Floats) -> Floats:
            return self._solve_ranked(vector.reshape(-1, 2).astype(self.blocks.dtype)).ravel()

        largest = largest_eigenvalue(apply, free.size)
        if not self.pivot_share > 0:
            return 0.0, largest
        return 1 / largest_eigenvalue(apply_inverse, free.size), largest

    def _solve_ranked(self, ranked: Numbers) -> Numbers:
        ldl.substitute_forward(self.pattern, self.blocks, self.inverses, ranked)
        ldl.substitute_back(self.pattern, self.blocks, ranked)
        return ranked.real

    def _ranked(self, vector: Numbers, dtype: DTypeLike) -> Numbers:
        return vector.take(self.pattern.order, axis=0).astype(dtype, copy=False)


def multiply(pattern: Pattern, jacobian: Numbers, vector: Numbers) -> Numbers:
    """J x, for a vector in the order of the nodes."""
    return ldl.multiply(pattern, jacobian, vector.take(pattern.order, axis=0))
