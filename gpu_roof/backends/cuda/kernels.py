"""Compiling the .cu files, and launching their kernels with checked arguments.

CuPy checks neither the number nor the types of a kernel's arguments, and ignores strides. A slip would
corrupt results in silence, so each launch is checked against the signature in the source.
"""

import re
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np

from gpu_roof.backends.cuda.entries import Entries
from gpu_roof.backends.protocol import Array

THREADS = 128
"""In a block. No kernel shares memory, so four warps are enough to hide latency."""
OPTIONS = ("--std=c++17",)
_TYPES: dict[str, Any] = {
    "bool": np.bool_,
    "u8": np.uint8,
    "u16": np.uint16,
    "int": np.int32,
    "i64": np.int64,
}
_TYPES |= {"float": np.float32, "double": np.float64}
_KERNEL = re.compile(r"__global__ void (\w+)\(([^)]*)\)")
_PARAMETER = re.compile(r"(const )?(\w+)(\*?) (\w+)")


def kernel_source() -> str:
    """All kernels, as one translation unit."""
    folder = files("gpu_roof.backends.cuda")
    names = sorted(entry.name for entry in folder.iterdir())
    names = [name for ending in (".cuh", ".cu") for name in names if name.endswith(ending)]
    source = "".join(f'#line 1 "{name}"\n{(folder / name).read_text(encoding="utf-8")}' for name in names)
    return source + Entries(source).source()


class Launcher:
    """The base of the classes that launch kernels for the CUDA backend."""

    _launch: Callable[..., None]


class Kernels:
    """The kernels of one device. They are compiled at the first launch, and CuPy caches them on disk."""

    def __init__(self, cupy: Any) -> None:
        source = kernel_source()
        self._cupy, self._module = cupy, cupy.RawModule(code=source, options=OPTIONS)
        self._entries = Entries(source)
        self._signatures = {name: _PARAMETER.findall(text) for name, text in _KERNEL.findall(source)}

    def launch(self, name: str, count: int, *arguments: Any) -> None:
        """Run ``name`` with a thread for each of ``count`` items."""
        if name in self._entries.kernels:
            name, arguments = f"each_{name}", tuple(self._entries.flatten(name, arguments))
        pairs = zip(self._signatures[name], (count, *arguments), strict=True)
        checked = tuple(self._check(name, parameter, value) for parameter, value in pairs)
        if count:  # CUDA refuses an empty grid.
            self._module.get_function(name)((-(-count // THREADS),), (THREADS,), checked)

    def _check(self, kernel: str, parameter: tuple[str, str, str, str], value: Any) -> Array:
        constant, kind, pointer, name = parameter
        if not pointer:
            return _TYPES[kind](value)
        if not isinstance(value, self._cupy.ndarray) or value.dtype != _TYPES[kind]:
            found = f"{type(value).__module__} {getattr(value, 'dtype', type(value).__name__)}"
            raise TypeError(f"{kernel}: {name} must be a device array of {kind}, not {found}")
        if value.flags.c_contiguous:
            return value
        if not constant:
            raise TypeError(f"{kernel}: the output {name} must be contiguous")
        return self._cupy.ascontiguousarray(value)
