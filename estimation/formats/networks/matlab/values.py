"""Values, and the arithmetic and indexing on them."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Ints
from estimation.formats.networks.matlab.scanner import NotUnderstood

Array = NDArray[Any]  # two-dimensional, of floats or booleans


@dataclass(frozen=True)
class Matrix:
    """`lines` holds the line on which each row is written, if it is written out."""

    cells: Array
    lines: Ints | None = None


Value = Matrix | str | list[Any]  # a list is a cell array, row after row


class Allowance:
    """Caps the numbers that a file may compute, so that time and memory follow its size."""

    def __init__(self, cells: int) -> None:
        self.left = cells

    def spend(self, cells: float) -> None:
        if not cells <= self.left:
            raise NotUnderstood("it computes far more numbers than a case file needs")
        self.left -= int(cells)


_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def _find(cells: Array) -> Array:
    found = np.flatnonzero(cells.T) + 1.0
    return found[None, :] if len(cells) == 1 else found[:, None]


FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "cos": np.cos,
    "find": _find,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
}
CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": True,
    "false": False,
}


def scalar(number: float) -> Matrix:
    return Matrix(np.array([[number]]))


def cells_of(value: Value) -> Array:
    if not isinstance(value, Matrix):
        raise NotUnderstood("it uses text where a number is needed")
    return value.cells


def combine(operator: str, left: Value, right: Value, allowance: Allowance) -> Matrix:
    a, b = cells_of(left), cells_of(right)
    by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
    if not by_element.get(operator, True):
        raise NotUnderstood(f"{operator!r} between matrices is not evaluated")
    try:
        allowance.spend(prod(np.broadcast_shapes(a.shape, b.shape)))
    except ValueError:
        raise NotUnderstood(f"the two sides of {operator!r} differ in size") from None
    return Matrix(_OPERATORS[operator.lstrip(".")](a.astype(float), b.astype(float)))


def number_range(bounds: list[Value], allowance: Allowance) -> Matrix:
    """`first:last` or `first:step:last`."""
    numbers = [cells_of(bound) for bound in bounds]
    if len(numbers) > 3 or any(n.size != 1 or n.item() % 1 != 0 for n in numbers):
        raise NotUnderstood("only ranges of whole numbers are evaluated")
    first, *steps, last = (float(number.item()) for number in numbers)
    step = steps[0] if steps else 1.0
    count = max((last - first) // step + 1, 0) if step else 0
    allowance.spend(count)
    return Matrix(first + step * np.arange(count, dtype=float)[None, :])


def positions(index: Value, size: int) -> Ints:
    """The positions from zero that an index picks out of `size` rows or columns."""
    cells = cells_of(index)
    numbers = (_find(cells) if cells.dtype == bool else cells).T.ravel()
    wrong = ~((numbers >= 1) & (numbers <= size) & (numbers % 1 == 0))
    if wrong.any():
        raise NotUnderstood(f"the index {numbers[wrong][0]:g} is not one of 1 to {size}")
    return numbers.astype(np.int64) - 1


def assign(target: Array, rows: Ints, columns: Ints, value: Value) -> None:
    cells, shape = cells_of(value), (len(rows), len(columns))
    if cells.shape == (0, 0) and 0 not in shape:
        raise NotUnderstood("deleting rows or columns is not evaluated")
    if target.dtype == bool:
        raise NotUnderstood("changing part of a logical array is not evaluated")
    if 1 in shape and 1 in cells.shape and cells.size == prod(shape):
        cells = cells.reshape(shape)
    if cells.size != 1 and cells.shape != shape:
        raise NotUnderstood("its two sides differ in size")
    target[np.ix_(rows, columns)] = cells
