"""How kernels are compiled.

Use ``loops`` for a kernel and ``helper`` for what it calls. ``kernel`` is for code that must allocate.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import event

CACHE_VERSION = 3
"""Numba's cache names the classes of a kernel's arguments, outlives an upgrade, and fails to open if one of
those classes has moved. Raise this when one moves."""

int32: Any = np.int32
int64: Any = np.int64
unsigned: Any = np.uint64
"""Casts for kernels. An unsigned index is not checked for a sign, but min and max take it for a float."""

TUNED_FOR = ("0.68",)
"""The versions of Numba that ``lean`` has been run with. Any other gets Numba's own compiler and cache, which
give the same results but start more slowly. Add one once the tests pass with it listed."""
_IS_TUNED = numba.__version__.rpartition(".")[0] in TUNED_FOR


def loops(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile scalar loops over arrays that the caller allocates. They run without the GIL."""
    return _compile(function, options, scalar=True)


def helper(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function that only kernels call. It is inlined into them, and must not allocate."""
    return _compile(function, options | {"forceinline": True}, scalar=True, inner=True)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """As ``loops``, with all that Numba offers. It compiles slowly, and the first to load takes 0.4 s."""
    return _compile(function, options, scalar=False)


def _compile(function: Callable[..., Any] | None, options: Any, scalar: bool, inner: bool = False) -> Any:
    if function is None:
        return lambda later: _compile(later, options, scalar, inner)
    function.__qualname__ += f"_{CACHE_VERSION}"  # The cache's files are named after it.
    # NumPy's error model drops the zero check on division, which would block vectorisation.
    options = {"nogil": True, "error_model": "numpy", **options}
    if _IS_TUNED and scalar:
        from cpu_fallback.lean import lean_dispatcher

        return lean_dispatcher(function, options, inner)
    try:
        return numba.njit(cache=not inner, **options)(function)
    except RuntimeError:  # A read-only install and no home folder.
        return numba.njit(**options)(function)


class _Announcer(event.Listener):
    """Explains the wait, the first time that one of our kernels is not in the cache."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__qualname__.endswith(f"_{CACHE_VERSION}"):
            _say_compiling()

    def on_end(self, event: Any) -> None:
        pass


@cache
def _say_compiling() -> None:
    logging.getLogger("gpu_roof.compiling").info(
        "Compiling kernels for this processor. Later runs start sooner."
    )


event.register("numba:compile", _Announcer())
