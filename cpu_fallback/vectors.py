"""Short vectors of floats, for the few loops where the compiler's own choice is several times too slow.

A vector takes ``+ - * /`` with another or with a scalar, and a product may fuse with a sum. They are LLVM's
own vectors, which it maps to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_intrinsic: Any = intrinsic  # Kernels call these without the first argument.


class Vector(types.Type):
    """Numba's type of a vector."""

    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), kind.width)
        )


def _as_vector(context: Any, builder: Any, value: Any, given: Any, kind: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    blank, lane = ir.Constant(context.get_value_type(kind), ir.Undefined), ir.IntType(32)
    one = builder.insert_element(blank, context.cast(builder, value, given, kind.element), lane(0))
    return builder.shuffle_vector(one, blank, ir.Constant(ir.VectorType(lane, kind.width), None))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        vectors = (_as_vector(context, builder, *pair, signature.return_type) for pair in pairs)
        return getattr(builder, instruction)(*vectors, flags=("contract",))

    type_callable(operation)(
        lambda _: lambda a, b: next((one for one in (a, b) if isinstance(one, Vector)), None)
    )
    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(operation, *pair)(emit)


for _pair in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(*_pair)


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), context.get_value_type(kind).as_pointer())


def _loader(size: int) -> Any:
    def typing(_: Any, array: Any, start: Any) -> Any:
        kind = Vector(array.dtype, 8 * size // array.dtype.bitwidth)
        return kind(array, types.int64), lambda context, builder, signature, values: builder.load(
            _address(context, builder, signature, values, kind), align=array.dtype.bitwidth // 8
        )

    return intrinsic(typing)


load, load_wide = _loader(32), _loader(64)
"""``load(array, start)`` gives 32 bytes of a contiguous array from a flat index, and ``load_wide`` 64."""


@_intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write what ``load`` would read."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, vector)
        builder.store(values[2], address, align=array.dtype.bitwidth // 8)

    return types.void(array, types.int64, vector), emit


def _call(builder: Any, name: str, kind: Vector, returned: Any, *values: Any, **options: Any) -> Any:
    signature = ir.FunctionType(returned, [value.type for value in values])
    name = f"llvm.{name}.v{kind.width}f{kind.element.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values, **options)


@_intrinsic
def root(_: Any, vector: Any) -> Any:
    """The square root of each element."""
    return vector(vector), lambda context, builder, signature, values: _call(
        builder, "sqrt", vector, values[0].type, *values
    )


@_intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the elements."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero = values[0].type.element(-0.0)
        return _call(builder, "vector.reduce.fadd", vector, zero.type, zero, *values, fastmath=("reassoc",))

    return vector.element(vector), emit


@_intrinsic
def split_exponent(_: Any, vector: Any) -> Any:
    """m and e, where each element is m * 2**e and m is within a factor of √2 of 1. At 0 both are finite."""
    bits = vector.element.bitwidth
    root_half, fraction = (
        int(np.array(0.5**0.5, f"f{bits // 8}").view(f"i{bits // 8}")),
        np.finfo(f"f{bits // 8}").nmant,
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.VectorType(ir.IntType(bits), vector.width)
        pattern, shift = builder.bitcast(values[0], whole), whole([fraction] * vector.width)
        exponent = builder.ashr(builder.sub(pattern, whole([root_half] * vector.width)), shift)
        mantissa = builder.bitcast(builder.sub(pattern, builder.shl(exponent, shift)), values[0].type)
        narrow = builder.trunc(exponent, ir.VectorType(ir.IntType(32), vector.width))
        return context.make_tuple(
            builder, signature.return_type, [mantissa, builder.sitofp(narrow, mantissa.type)]
        )

    return types.UniTuple(vector, 2)(vector), emit


def aligned_zeros(size: int, kind: Any = np.float64) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    room = np.zeros(size + 64, kind)
    return room[-room.ctypes.data % 64 // room.itemsize :][:size]
