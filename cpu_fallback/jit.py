"""How kernels are compiled, and a logarithm that the compiler can vectorise."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

CACHE_VERSION = 2
"""Numba's cache names the classes of a kernel's arguments, outlives an upgrade, and fails to open if one of
those classes has moved. Raise this when one moves."""


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile without the GIL, cached on disk where there is somewhere to write."""
    if function is None:
        return lambda later: kernel(later, **options)
    # NumPy's error model drops the zero check on division, which would block vectorisation.
    options = {"nogil": True, "error_model": "numpy", **options}
    function.__qualname__ += f"_{CACHE_VERSION}"  # The cache's files are named after it.
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install and no home folder.
        return njit(**options)(function)


def _bitcast(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, value: (target(source), emit))


_bits_of_single, _single_of_bits = _bitcast(types.float32, types.int32), _bitcast(types.int32, types.float32)
_bits_of_double, _double_of_bits = _bitcast(types.float64, types.int64), _bitcast(types.int64, types.float64)

# Both logarithms split x into m * 2**e with m near 1, and sum the series ln m = 2 atanh((m - 1) / (m + 1)).
# They are finite at zero, so q * log(q) is 0 there with no branch. The C library's log would run
# one value at a time.


@kernel(inline="always")
def log32(x: np.float32) -> np.float32:
    """Natural logarithm, to about one part in 1e7."""
    bits = _bits_of_single(x)
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # The constant is the square root of 1/2.
    m = _single_of_bits(np.int32(bits - (exponent << 23)))
    s = (m - np.float32(1)) / (m + np.float32(1))
    t = s * s
    tail = np.float32(2 / 5) + t * (np.float32(2 / 7) + t * np.float32(2 / 9))
    return s * (np.float32(2) + t * (np.float32(2 / 3) + t * tail)) + np.float32(exponent) * np.float32(
        np.log(2)
    )


@kernel(inline="always")
def log64(x: float) -> float:
    """Natural logarithm, to about one part in 1e15."""
    bits = _bits_of_double(x)
    exponent = np.int32((bits - 0x3FE6A09E667F3BCD) >> 52)
    m = _double_of_bits(bits - (np.int64(exponent) << 52))
    s = (m - 1.0) / (m + 1.0)
    t = s * s
    u = t * t
    even = 2 + u * (2 / 5 + u * (2 / 9 + u * (2 / 13 + u * (2 / 17))))
    odd = 2 / 3 + u * (2 / 7 + u * (2 / 11 + u * (2 / 15)))
    return s * (even + t * odd) + exponent * np.log(2)
