"""Sums over vectors, without the threads of BLAS or the temporary arrays of numpy."""

from estimation.arrays import Floats
from estimation.compiled import kernel, summing_kernel


@summing_kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


def sum_of_squares(numbers: Floats) -> float:
    flat = numbers.ravel()
    return dot(flat, flat)


@kernel
def largest_entry(blocks: Floats) -> float:
    """The largest size in an array of two columns."""
    first = second = 0.0
    for row in range(len(blocks)):
        first, second = max(first, abs(blocks[row, 0])), max(second, abs(blocks[row, 1]))
    return max(first, second)
