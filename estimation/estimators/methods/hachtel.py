"""Weighted least squares by Hachtel's augmented matrix, which never squares the Jacobian.

The weighted residuals are unknowns beside the step and the Lagrange multipliers. After Gjelsvik,
Aam and Holten, "Hachtel's augmented matrix method".
"""

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.estimators.methods.lagrangian import Lagrangian, Linearised


class Hachtel(Lagrangian):
    summary = "augmented matrix"

    def equations(self, problem: Linearised) -> tuple[sparse.csc_array, Floats]:
        """[0 H' C'; H inv(W) 0; C 0 0] [dx; W r; multipliers] = [0; r; violation]."""
        H, residual, weight, C, violation = problem
        blocks = [[None, H.T, C.T], [H, sparse.diags_array(1 / weight), None], [C, None, None]]
        right_side = np.concatenate([np.zeros(H.shape[1]), residual, violation])
        return sparse.block_array(blocks, format="csc"), right_side
