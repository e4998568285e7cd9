"""How kernels are compiled, and a logarithm that the compiler can vectorise.

Use ``loops`` for a kernel and ``helper`` for what it calls. ``kernel`` is for code that must allocate.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numpy as np
from numba import njit, types
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.extending import intrinsic

CACHE_VERSION = 3
"""Numba's cache names the classes of a kernel's arguments, outlives an upgrade, and fails to open if one of
those classes has moved. Raise this when one moves."""

# NumPy's error model drops the zero check on division, which would block vectorisation.
_EVERY = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALAR = {"_nrt": False, "no_rewrites": True}
"""With no reference counts and no array expressions, there is less to compile, and a slice is free."""


def loops(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile scalar loops over arrays that the caller allocates. They run without the GIL."""
    return _compile(function, _SCALAR | options, cached=True)


def helper(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that only kernels call. It is inlined into them, and must not allocate."""
    return _compile(function, _SCALAR | {"no_cpython_wrapper": True, "forceinline": True} | options, False)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """As ``loops``, with all that Numba offers. It compiles slowly, and the first to load takes 0.4 s."""
    return _compile(function, options, cached=True)


def _compile(function: Callable[..., Any] | None, options: dict[str, Any], cached: bool) -> Any:
    if function is None:
        return lambda later: _compile(later, options, cached)
    function.__qualname__ += f"_{CACHE_VERSION}"  # The cache's files are named after it.
    options = {**_EVERY, **options}
    dispatcher: Any = njit(**options)(function)
    if cached:
        dispatcher._cache = _LateCache(function, scalar=options.get("_nrt") is False)
    return dispatcher


class _LateCache:
    """Numba's cache on disk, opened only when its kernel is first called."""

    def __init__(self, function: Callable[..., Any], scalar: bool) -> None:
        self._function, self._scalar = function, scalar

    @cached_property
    def _cache(self) -> Any:
        with suppress(RuntimeError):  # A read-only install and no home folder.
            return FunctionCache(self._function)
        return NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, which scalar code has no use for."""
        load = getattr(self._cache, "_load_overload", None) if self._scalar else None
        found = (load or self._cache.load_overload)(signature, context)
        if found is None:
            _begin_compiling()
        return found


@cache
def _begin_compiling() -> None:
    logging.getLogger("gpu_roof").info("Compiling kernels for this processor. Later runs start sooner.")
    event.register("numba:compiler_lock", _NoCollection())


class _NoCollection(event.Listener):
    """Holds off the garbage collector, which would take a sixth of the time of compiling."""

    def __init__(self) -> None:
        self._was_on: list[bool] = []

    def on_start(self, event: Any) -> None:
        self._was_on.append(gc.isenabled())
        gc.disable()

    def on_end(self, event: Any) -> None:
        if self._was_on and self._was_on.pop():
            gc.enable()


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
