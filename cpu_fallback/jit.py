"""How kernels are compiled.

Use ``loops`` for a kernel and ``helper`` for what it calls. ``kernel`` is for code that must allocate.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import numpy as np
from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache, NullCache

from cpu_fallback.lean import LeanCompiler

CACHE_VERSION = 3
"""Numba's cache names the classes of a kernel's arguments, outlives an upgrade, and fails to open if one of
those classes has moved. Raise this when one moves."""

int32: Any = np.int32
int64: Any = np.int64
unsigned: Any = np.uint64
"""Casts for kernels. An unsigned index is not checked for a sign, but min and max take it for a float."""

# NumPy's error model drops the zero check on division, which would block vectorisation.
_EVERY = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALAR = {"_nrt": False, "no_rewrites": True, "pipeline_class": LeanCompiler}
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
        # Two processes that save a kernel at once, for different types, can leave its index pointing wrong.
        if found is not None and found.signature.args == tuple(signature):
            return found
        _begin_compiling()
        return None


@cache
def _begin_compiling() -> None:
    logging.getLogger("gpu_roof.compiling").info(
        "Compiling kernels for this processor. Later runs start sooner."
    )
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
