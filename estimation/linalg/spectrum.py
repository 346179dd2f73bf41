"""The largest eigenvalue of a large symmetric matrix, by the Lanczos iteration of ARPACK."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from estimation.arrays import Floats

# An eigenvalue's error is about the square of this. A few Lanczos vectors are enough for one.
_TOLERANCE, _VECTORS = 1e-4, 8
_MAX_RESTARTS = 200


def largest_eigenvalue(apply: Callable[[Floats], Floats], size: int) -> float:
    """Of the positive semidefinite operator `apply`, to several digits; NaN if it overflows."""
    # Fixed and irregular, so that the answer is repeatable and no symmetry hides an eigenvector.
    start = np.sin(np.arange(1.0, size + 1) ** 2) + 0.5
    # ARPACK's test of convergence is absolute for tiny numbers, so the operator is scaled to about
    # 1.
    scale = float(abs(apply(start)).max() / abs(start).max())
    if size == 1 or not 0 < scale < np.inf:
        return scale if scale < np.inf else np.nan
    operator = LinearOperator((size, size), lambda x: apply(x) / scale, dtype=float)
    limits = {"ncv": min(_VECTORS, size), "maxiter": _MAX_RESTARTS, "tol": _TOLERANCE}
    try:
        return (
            scale * eigsh(operator, 1, which="LA", v0=start, return_eigenvectors=False, **limits)[0]
        )
    except ArpackError:
        return np.nan
