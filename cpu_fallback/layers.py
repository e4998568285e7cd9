"""A layer of a neural network, as a product of matrices whose left side is gathered as it is read.

BLAS would need each window copied out first, and is slow on such narrow matrices. Numba's loops do not keep
enough sums in registers. So the innermost tile is written in LLVM's own vectors, which suit any processor.
"""

from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cpu_fallback.jit import loops

_ITEMS, _VECTORS, _LANES = 4, 3, 8
"""A tile has the sums of 4 items in 3 vectors each: 12 registers, of the 16 that AVX2 has."""
_COLUMNS = _VECTORS * _LANES
_ITEMS_AT_ONCE, _READS_AT_ONCE = 48, 192
"""So that what they read stays in the fastest cache."""


def apply_layer(
    source: np.ndarray, starts: np.ndarray, offsets: np.ndarray, matrix: np.ndarray, rectify: bool
) -> np.ndarray:
    """The matrix is padded to whole tiles."""
    gives = matrix.shape[1]
    if gives % _COLUMNS:
        matrix = np.hstack([matrix, np.zeros((len(matrix), -gives % _COLUMNS), np.float32)])
    result = np.empty((len(starts) + 1, matrix.shape[1]), np.float32)
    result[-1] = 0
    arrays = (np.ascontiguousarray(array) for array in (starts, offsets, matrix))
    _fill_tiles(source.ravel(), *arrays, np.float32(0 if rectify else -np.inf), result)
    return np.ascontiguousarray(result[:, :gives])


@loops
def _fill_tiles(
    source: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    matrix: np.ndarray,
    least: np.float32,
    result: np.ndarray,
) -> None:
    for first in range(0, len(starts), _ITEMS_AT_ONCE):
        for column in range(0, matrix.shape[1], _COLUMNS):
            for read in range(0, len(offsets), _READS_AT_ONCE):
                stop = min(read + _READS_AT_ONCE, len(offsets))
                floor = least if stop == len(offsets) else np.float32(-np.inf)
                for item in range(first, min(first + _ITEMS_AT_ONCE, len(starts)), _ITEMS):
                    _add_to_tile(source, starts, offsets, matrix, result, item, column, read, stop, floor)


def _type_tile(  # type: ignore[no-untyped-def]
    typing, source, starts, offsets, matrix, result, item, column, read, stop, floor
):
    """Add the terms of ``offsets[read:stop]`` to the tile of ``result`` at ``item`` and ``column``.

    At the first read the sums start from the biases. They are stored as at least ``floor``.
    """
    return types.void(source, starts, offsets, matrix, result, item, column, read, stop, floor), _emit_tile


_add_to_tile: Any = intrinsic(_type_tile)


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    source, starts, offsets, matrix, result = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:5], arguments, strict=False)
    )
    item, column, first_read, stop, floor = arguments[5:]
    (items, runs), (reads,), (_, width) = (
        cgutils.unpack_tuple(builder, array.shape) for array in (starts, offsets, matrix)
    )
    whole, vector = item.type, ir.VectorType(ir.FloatType(), _LANES)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{_LANES}f32"
    )

    def address(array: Any, row: Any, row_length: Any, place: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(row, row_length), place)])

    def vector_at(start: Any, number: int) -> Any:
        return builder.bitcast(builder.gep(start, [whole(number * _LANES)]), vector.as_pointer())

    def repeated(value: Any) -> Any:
        in_first_lane = builder.insert_element(vector(None), value, whole(0))
        return builder.shuffle_vector(
            in_first_lane, vector(None), ir.VectorType(ir.IntType(32), _LANES)(None)
        )

    # A tile that reaches past the last item does that one again.
    rows = [builder.add(item, whole(number)) for number in range(_ITEMS)]
    last = builder.sub(items, whole(1))
    rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
    targets = [address(result, row, width, column) for row in rows]
    biases = address(matrix, builder.mul(runs, reads), width, column)
    fresh, sums = builder.icmp_signed("==", first_read, whole(0)), {}
    for row, part in product(range(_ITEMS), range(_VECTORS)):
        so_far = vector_at(builder.select(fresh, biases, targets[row]), part)
        sums[row, part] = cgutils.alloca_once_value(builder, builder.load(so_far, align=4))

    with cgutils.for_range(builder, runs) as run:
        inputs = [
            builder.gep(source.data, [builder.load(address(starts, row, runs, run.index))]) for row in rows
        ]
        with cgutils.for_range(builder, stop, first_read) as read:
            offset = builder.load(builder.gep(offsets.data, [read.index]))
            line = address(matrix, builder.add(builder.mul(run.index, reads), read.index), width, column)
            weights = [builder.load(vector_at(line, part), align=4) for part in range(_VECTORS)]
            values = [repeated(builder.load(builder.gep(start, [offset]))) for start in inputs]
            for (row, part), total in sums.items():
                builder.store(
                    builder.call(multiply_add, [values[row], weights[part], builder.load(total)]), total
                )

    floors = repeated(floor)
    for (row, part), total in sums.items():
        value = builder.load(total)
        raised = builder.select(builder.fcmp_ordered("<", value, floors), floors, value)
        builder.store(raised, vector_at(targets[row], part), align=4)
