"""Short vectors of doubles that kernels keep in the processor's vector registers.

Numba does not vectorise straight-line code, so these are LLVM's own vector types, which it maps
to whatever the processor has. They add, subtract, multiply and divide with each other and with
numbers, element by element. Everything here exists only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

Vector = Any
Function = Callable[..., Any]


class VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"double x {width}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.width)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: VectorType) -> Any:
    """Of the vector that is the given number of vectors into a contiguous array."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    offset = builder.mul(index, index.type(vector.width))
    return builder.bitcast(builder.gep(data, [offset]), vector.llvm.as_pointer())


def _holds_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def loader(width: int) -> Function:
    """`load(array, index)`, which takes the array as a run of vectors of this width."""
    vector = VectorType(width)

    def load(typing_context: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, vector), align=8)

        return (vector(array, index), generate) if _holds_doubles(array) else None

    return intrinsic(load)


@intrinsic
def store_vector(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, vector)
        builder.store(arguments[2], address, align=8)

    return (types.none(array, index, vector), generate) if _holds_doubles(array) else None


def shuffler(*positions: int) -> Function:
    """`shuffle(vector)`, which gives the elements at these positions."""

    def shuffle(typing_context: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(positions)), list(positions))
            return builder.shuffle_vector(arguments[0], arguments[0], mask)

        return VectorType(len(positions))(vector), generate

    return intrinsic(shuffle)


def _packed(builder: Any, vector: VectorType, numbers: list[Any]) -> Any:
    result = ir.Constant(vector.llvm, None)
    for position, number in enumerate(numbers):
        result = builder.insert_element(result, number, ir.IntType(32)(position))
    return result


@intrinsic
def pack(typing_context: Any, numbers: Any) -> Any:
    """The vector of a tuple of doubles."""
    vector = VectorType(numbers.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.extract_value(arguments[0], place) for place in range(vector.width)]
        return _packed(builder, vector, parts)

    return vector(numbers), generate


@intrinsic
def unpack(typing_context: Any, vector: Any) -> Any:
    """The tuple of a vector's elements."""
    result = types.UniTuple(types.float64, vector.width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positions = map(ir.IntType(32), range(vector.width))
        numbers = [builder.extract_element(arguments[0], position) for position in positions]
        return context.make_tuple(builder, result, numbers)

    return result(vector), generate


def _elementwise(emit: Function) -> Function:
    """An intrinsic of two operands, of which one may be a number."""

    def apply(typing_context: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, VectorType) else b

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def widened(value: Any, kind: Any) -> Any:
                if kind == vector:
                    return value
                number = context.cast(builder, value, kind, types.float64)
                return _packed(builder, vector, [number] * vector.width)

            return emit(builder, *map(widened, arguments, signature.args))

        return vector(a, b), generate

    return intrinsic(apply)


def _overload_operator(symbols: tuple[Function, ...], instruction: str) -> None:
    apply = _elementwise(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )

    def choose(a: Any, b: Any) -> Function | None:
        if isinstance(a, VectorType) or isinstance(b, VectorType):
            return lambda a, b: apply(a, b)
        return None

    for symbol in symbols:
        overload(symbol, strict=False, jit_options={"forceinline": True})(choose)


_overload_operator((operator.add, operator.iadd), "fadd")
_overload_operator((operator.sub, operator.isub), "fsub")
_overload_operator((operator.mul,), "fmul")
_overload_operator((operator.truediv,), "fdiv")

larger = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
