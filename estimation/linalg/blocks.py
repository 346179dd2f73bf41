"""2 x 2 blocks in any arithmetic, for use inside kernels.

An array holds a block as four numbers, row by row. In a kernel, a block of doubles is one vector
register, and any other is a tuple.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload

from estimation.compiled import inlined
from estimation.linalg.arithmetic import add_product, add_products
from estimation.linalg.simd import VectorType, loader, pack, shuffler, store_vector, unpack

Block = Any
Operation = Callable[..., Any]

_load_vector, _load_pair = loader(4), loader(2)
_top, _bottom, _by_rows = shuffler(0, 1), shuffler(2, 3), shuffler(0, 0, 1, 1)
_transposed = shuffler(0, 2, 1, 3)
_first_column, _second_column = shuffler(0, 0, 2, 2), shuffler(1, 1, 3, 3)
_first_row, _second_row = shuffler(0, 1, 0, 1), shuffler(2, 3, 2, 3)


def _operation(of_doubles: Operation, otherwise: Operation) -> Operation:
    """One operation from its two versions. The type of the first argument chooses."""
    vector, general = inlined(of_doubles), inlined(otherwise)

    def operation(*arguments: Any) -> Any:
        raise TypeError("this operation exists only inside kernels")

    @overload(operation, strict=False, jit_options={"forceinline": True})
    def choose(*arguments: Any) -> Operation:
        first = getattr(arguments[0], "dtype", arguments[0])
        version = vector if first in (types.float64, VectorType(4)) else general
        return lambda *arguments: version(*arguments)

    return operation


def _store_entries(array: Any, index: int, block: Block) -> None:
    array[index, 0], array[index, 1], array[index, 2], array[index, 3] = block


def _add_entry_products(c: Block, a: Block, b: Block) -> Block:
    (a0, a1, a2, a3), (b0, b1, b2, b3) = entries(a), entries(b)
    return (
        add_products(c[0], a0, b0, a1, b2),
        add_products(c[1], a0, b1, a1, b3),
        add_products(c[2], a2, b0, a3, b2),
        add_products(c[3], a2, b1, a3, b3),
    )


def _add_scaled_rows(c: Block, a: Block, vectors: Any, index: int) -> Block:
    (a0, a1, a2, a3), x0, x1 = entries(a), vectors[index, 0], vectors[index, 1]
    return (
        add_product(c[0], a0, x0),
        add_product(c[1], a1, x0),
        add_product(c[2], a2, x1),
        add_product(c[3], a3, x1),
    )


def _add_rows_of_doubles(vectors: Any, index: int, a: Block, x0: Any, x1: Any) -> None:
    rows = a * pack((x0, x0, x1, x1))
    store_vector(vectors, index, _load_pair(vectors, index) + (_top(rows) + _bottom(rows)))


def _add_rows(vectors: Any, index: int, a: Block, x0: Any, x1: Any) -> None:
    a0, a1, a2, a3 = entries(a)
    vectors[index, 0] = add_products(vectors[index, 0], a0, x0, a2, x1)
    vectors[index, 1] = add_products(vectors[index, 1], a1, x0, a3, x1)


make_block = _operation(lambda a, b, c, d: pack((a, b, c, d)), lambda a, b, c, d: (a, b, c, d))
entries = _operation(lambda block: unpack(block), lambda block: block)
load = _operation(
    lambda array, index: _load_vector(array, index),
    lambda array, index: (array[index, 0], array[index, 1], array[index, 2], array[index, 3]),
)
store = _operation(lambda array, index, block: store_vector(array, index, block), _store_entries)
transposed = _operation(lambda a: _transposed(a), lambda a: (a[0], a[2], a[1], a[3]))
# c + a b. Where c is extended, a and b may be doubles.
add_block_product = _operation(
    lambda c, a, b: c + (_first_column(a) * _first_row(b) + _second_column(a) * _second_row(b)),
    _add_entry_products,
)
# c + diag(x) a, for x = vectors[index].
add_scaled_rows = _operation(
    lambda c, a, vectors, index: c + a * _by_rows(_load_pair(vectors, index)), _add_scaled_rows
)
# vectors[index] += a' x, for x = (x0, x1).
add_rows = _operation(_add_rows_of_doubles, _add_rows)
