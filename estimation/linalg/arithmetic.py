"""Three arithmetics behind one set of operations, so that one factorisation serves them all.

The dtype of an array chooses its arithmetic:

- `DOUBLE`: ordinary floating point.
- `EXTENDED`: an unevaluated sum of two doubles, about 32 digits, stored as the two parts of a
  complex number (Dekker, "A floating-point technique for extending the available precision").
  It copes with gain matrices that are singular to double precision.
- `MODULAR`: integers modulo `PRIME`. Nothing is rounded, so a zero pivot proves dependence.

The operations exist only inside kernels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from estimation.compiled import inlined

DOUBLE = np.float64
EXTENDED = np.complex128
MODULAR = np.int64
PRIME = 2**31 - 1

Number = Any
Operation = Callable[..., Number]


def _llvm_ternary(name: str) -> Operation:
    def typed(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            from llvmlite import ir

            double = ir.DoubleType()
            shape = ir.FunctionType(double, [double] * 3)
            return builder.call(builder.module.declare_intrinsic(name, [double], shape), arguments)

        return types.float64(types.float64, types.float64, types.float64), generate

    return intrinsic(typed)


_exact_fma = _llvm_ternary("llvm.fma")
_fast_fma = _llvm_ternary("llvm.fmuladd")


def _operation(double: Operation, extended: Operation, modular: Operation) -> Operation:
    """One operation from its three versions. The type of the first argument chooses."""
    versions = {
        types.float64: inlined(double),
        types.complex128: inlined(extended),
        types.int64: inlined(modular),
    }

    def operation(*numbers: Number) -> Number:
        raise TypeError("this operation exists only inside kernels")

    @overload(operation, strict=False, jit_options={"forceinline": True})
    def choose(*numbers: Any) -> Operation:
        version = versions[numbers[0]]
        return lambda *numbers: version(*numbers)

    return operation


@inlined
def _extended_multiply_add(c: complex, a: complex, b: complex) -> complex:
    product = a.real * b.real
    product_error = _exact_fma(a.real, b.real, -product) + (a.real * b.imag + a.imag * b.real)
    high = c.real + product
    absorbed = high - c.real
    low = (c.real - (high - absorbed)) + (product - absorbed) + (c.imag + product_error)
    total = high + low
    return complex(total, low - (total - high))


@inlined
def _extended_reciprocal(a: complex) -> complex:
    first = complex(1.0 / a.real)
    return _extended_multiply_add(first, first, _extended_multiply_add(1 + 0j, -a, first))


@inlined
def _modular_reciprocal(a: int) -> int:
    """By Fermat's little theorem."""
    result, exponent = 1, PRIME - 2
    while exponent:
        if exponent & 1:
            result = result * a % PRIME
        a = a * a % PRIME
        exponent >>= 1
    return result


# c + a * b. Where c is extended, a and b may be doubles, and their product is then exact.
add_product = _operation(
    lambda c, a, b: _fast_fma(a, b, c),
    lambda c, a, b: _extended_multiply_add(c, complex(a), complex(b)),
    lambda c, a, b: (c + a * b) % PRIME,
)
product = _operation(
    lambda a, b: a * b,
    lambda a, b: _extended_multiply_add(0j, a, complex(b)),
    lambda a, b: a * b % PRIME,
)
reciprocal = _operation(
    lambda a: 1.0 / a, lambda a: _extended_reciprocal(a), lambda a: _modular_reciprocal(a)
)
zero_like = _operation(lambda a: 0.0, lambda a: 0j, lambda a: 0)


@inlined
def add_products(c: Number, a0: Number, b0: Number, a1: Number, b1: Number) -> Number:
    """c + a0 * b0 + a1 * b1."""
    return add_product(add_product(c, a0, b0), a1, b1)
