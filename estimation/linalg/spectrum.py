"""The extreme eigenvalues of large symmetric matrices, by the Lanczos iteration."""

from collections.abc import Callable

import numpy as np

from estimation.arrays import Floats
from estimation.compiled import kernel

_MAX_STEPS = 200
_SETTLED = 1e-7


def largest_eigenvalue(apply: Callable[[Floats], Floats], size: int) -> float:
    """The largest eigenvalue of the positive semidefinite operator `apply`, to several digits."""
    # Fixed and irregular, so that the answer is repeatable and no symmetry hides an eigenvector.
    vector = np.sin(np.arange(1.0, size + 1) ** 2) + 0.5
    vector /= np.linalg.norm(vector)
    previous = np.zeros(size)
    diagonal, beside = np.zeros(_MAX_STEPS), np.zeros(_MAX_STEPS + 1)
    estimates = [0.0, 0.0]
    for step in range(_MAX_STEPS):
        estimate = _lanczos_step(apply(vector), vector, previous, diagonal, beside, step)
        exhausted = beside[step + 1] <= 1e-12 * estimate
        if exhausted or not estimate - estimates[-2] > _SETTLED * estimate:
            break
        estimates.append(estimate)
    return estimate


@kernel
def _lanczos_step(
    image: Floats, vector: Floats, previous: Floats, diagonal: Floats, beside: Floats, step: int
) -> float:
    """Extend the tridiagonal matrix by a row, and return its largest eigenvalue by bisection."""
    for index in range(len(image)):
        diagonal[step] += image[index] * vector[index]
    norm = 0.0
    for index in range(len(image)):
        rest = image[index] - diagonal[step] * vector[index] - beside[step] * previous[index]
        previous[index], vector[index] = vector[index], rest
        norm += rest * rest
    beside[step + 1] = np.sqrt(norm)
    for index in range(len(image)):
        vector[index] /= beside[step + 1]

    low = high = diagonal[0]
    for row in range(step + 1):
        low = max(low, diagonal[row])
        high = max(high, diagonal[row] + beside[row] + beside[row + 1])
    for _ in range(40):
        middle, pivot, row = (low + high) / 2, 1.0, 0
        while row <= step and pivot > 0:
            pivot = middle - diagonal[row] - beside[row] ** 2 / pivot
            row += 1
        low, high = (low, middle) if pivot > 0 else (middle, high)
    return low if np.isfinite(norm) else np.nan
