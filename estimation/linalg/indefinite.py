"""Sparse symmetric systems that need not be positive definite, such as those with constraints."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from estimation.arrays import Floats
from estimation.linalg.spectrum import largest_eigenvalue


class IndefiniteSystem:
    """A matrix and its LU factor. A singular one has solutions of NaN."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        self._matrix = matrix
        try:
            self._factor = splu(matrix)
        except RuntimeError:  # how SuperLU reports a zero pivot
            self._factor = None

    def __reduce__(self) -> tuple[type, tuple[sparse.csc_array]]:
        """SuperLU's factor cannot be pickled, so a copy makes its own."""
        return type(self), (self._matrix,)

    def solve(self, right_side: Floats) -> Floats:
        """Refined twice, since the multipliers can dwarf the rest of the solution."""
        if self._factor is None:
            return np.full(len(right_side), np.nan)
        solution = self._factor.solve(right_side)
        for _ in range(2):
            solution += self._factor.solve(right_side - self._matrix @ solution)
        return solution

    def extreme_singular_values(self) -> tuple[float, float]:
        """From the largest eigenvalues of the matrix's square and of its inverse's."""
        matrix, factor, size = self._matrix, self._factor, self._matrix.shape[0]
        largest = largest_eigenvalue(lambda x: matrix @ (matrix @ x), size) ** 0.5
        if factor is None:
            return 0.0, largest
        inverse = largest_eigenvalue(lambda x: factor.solve(factor.solve(x)), size)
        # The factor of a matrix that is singular but for rounding can give any sign.
        return (0.0 if inverse <= 0 else inverse**-0.5), largest
