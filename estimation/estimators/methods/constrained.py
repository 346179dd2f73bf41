"""Weighted least squares by the normal equations, bordered by the equality constraints.

After Aschmoneit, Peterson and Adrian, "State estimation with equality constraints".
"""

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.estimators.methods.lagrangian import Lagrangian, Linearised


class Constrained(Lagrangian):
    summary = "equality constraints"

    def equations(self, problem: Linearised) -> tuple[sparse.csc_array, Floats]:
        """[H'WH C'; C 0] [dx; multipliers] = [H'W r; violation]."""
        H, residual, weight, C, violation = problem
        weighted = H.T @ sparse.diags_array(weight)
        matrix = sparse.block_array([[weighted @ H, C.T], [C, None]], format="csc")
        return matrix, np.concatenate([weighted @ residual, violation])
