"""A strict test double of CuPy. It offers only what is listed here, and test_double.py checks that list,
and the way that the product calls it, against the real package.
"""

import contextlib
import types
from types import SimpleNamespace as Namespace

import numpy as np
import scipy.linalg

from tests.backends.cuda import host_build
from tests.backends.cuda.strict_array import checked_index, device, ndarray, on_device, unwrap, wrap

calls = set()
"""Each function's dotted name, with the number of arguments and the keywords that it has been given."""
sanitizer = host_build.ADDRESS

_FUNCTIONS = """arange argsort ascontiguousarray clip concatenate diff eye full matmul ones ones_like pad
searchsorted sort stack take where zeros zeros_like"""
_UFUNCS = """abs add arctan arctan2 ceil cos exp floor floor_divide fmax fmin hypot isfinite isinf isnan log
maximum minimum negative rint sin sqrt"""
_CONSTANTS = "bool_ complex128 float32 float64 inf int8 int16 int32 int64 nan pi uint8 uint16 uint32"
_SCATTER_TYPES = {
    "add": (np.int32, np.float32, np.float64),
    "maximum": (np.int32, np.float32),  # CuPy takes float64 too, but compares it as float32.
    "minimum": (np.int32, np.float32),
}


def _offer(name, function, counted="launches", arrays=0):
    """``function`` under CuPy's ``name``. Its first ``arrays`` arguments must be on the device."""

    def call(*arguments, **options):
        calls.add((name, len(arguments), tuple(options)))
        if not all(isinstance(argument, ndarray) for argument in arguments[:arrays]):
            raise TypeError(f"{name} was passed host data")
        return on_device(function, *arguments, counted=counted, **options)

    return call


def _scatter(name):
    def at(target, index, values):
        if target.dtype not in _SCATTER_TYPES[name]:
            raise TypeError(f"cupy.{name}.at must not be used on {target.dtype}")
        # Atomics land in any order, so these land in the reverse of NumPy's.
        (index,) = checked_index(wrap(index))
        getattr(np, name).at(target, index[::-1], np.broadcast_to(values, index.shape)[::-1])

    return _offer(f"cupy.{name}.at", at, arrays=2)


def _poisoned(shape, dtype=float):
    """Device memory starts out holding anything."""
    return np.full(shape, np.nan if np.dtype(dtype).kind in "fc" else np.array(-99).astype(dtype), dtype)


def _not_empty(function):
    def guarded(a, *arguments, **options):
        if a.size == 0:
            raise ValueError("an empty array was passed where CuPy is not known to take one")
        return function(a, *arguments, **options)

    return guarded


def _solve(a, b):
    if a.shape[-1] > 256 or a.ndim != b.ndim:
        raise ValueError("CuPy batches a solve only up to 256 rows, with b as (B, n, k)")
    return np.linalg.solve(a, b)


def _cholesky(a):
    workspace = wrap(a.copy())  # CuPy holds one more copy while it works.
    factors = np.tril(unwrap(workspace))
    for matrix in factors:
        with contextlib.suppress(np.linalg.LinAlgError):  # CuPy leaves a matrix that fails unfactored.
            matrix[:] = np.linalg.cholesky(matrix)
    return wrap(factors)


def _solve_triangular(a, b, **options):
    solved = [
        scipy.linalg.solve_triangular(*pair, check_finite=False, **options) for pair in zip(a, b, strict=True)
    ]
    return np.stack([x.T for x in solved]).transpose(0, 2, 1)  # CuPy's is not contiguous either.


def _upload(array):
    calls.add(("cupy.asarray", 1, ()))
    device.counts["uploads"] += 1
    return wrap(np.array(array))


def _download(array):
    calls.add(("cupy.asnumpy", 1, ()))
    device.counts["downloads"] += 1
    return np.array(unwrap(array))


class RawModule:
    """Runs the real source through the host build, and checks what CuPy would not."""

    def __init__(self, *, code, options=()):
        calls.add(("cupy.RawModule", 0, ("code", "options")))
        self._code = code

    def get_function(self, name):
        build = host_build.HostBuild(self._code, sanitizer)

        def launch(grid, block, arguments):
            if not 0 < grid[0] < 2**31 or not 0 < block[0] <= 1024:
                raise ValueError(f"invalid launch configuration {grid}, {block}")
            values = [
                np.int64(a) if type(a) is int else np.float64(a) if type(a) is float else a
                for a in unwrap(arguments)
            ]
            passed = [(isinstance(value, np.ndarray), value.dtype) for value in values]
            if passed != [(role != "value", kind) for role, kind in build.signatures[name]]:
                raise TypeError(f"{name} takes {build.signatures[name]}, not {passed}")
            if not all(value.flags.c_contiguous for value in values):
                raise TypeError(f"{name} would ignore the strides of an argument")
            device.counts["launches"] += 1
            device.counts["kernel launches"] += 1
            device.launches[name] = passed
            build.launch(name, grid[0], block[0], values)

        return launch


def make_modules():
    """What to put in ``sys.modules``."""
    cupy = types.ModuleType("cupy")
    cupy.__version__, cupy.ndarray, cupy.RawModule = "14.1.0", ndarray, RawModule
    cupy.asarray, cupy.asnumpy = _upload, _download
    for name in _CONSTANTS.split():
        setattr(cupy, name, getattr(np, name))
    for name in (_FUNCTIONS + " " + _UFUNCS).split():
        arrays = name in ("argsort", "clip", "diff", "searchsorted", "sort", "take", "where")
        setattr(cupy, name, _offer(f"cupy.{name}", getattr(np, name), arrays=int(arrays)))
    for name in _SCATTER_TYPES:
        getattr(cupy, name).at = _scatter(name)
    for name in ("nonzero", "flatnonzero"):
        setattr(cupy, name, _offer(f"cupy.{name}", getattr(np, name), "synchronisations", 1))
    cupy.cumsum = _offer("cupy.cumsum", _not_empty(np.cumsum), arrays=1)
    cupy.empty = _offer("cupy.empty", _poisoned, "allocations")
    cupy.empty_like = _offer("cupy.empty_like", lambda a: _poisoned(a.shape, a.dtype), "allocations", 1)
    cupy.linalg = Namespace(
        solve=_offer("cupy.linalg.solve", _solve, arrays=2),
        cholesky=_offer("cupy.linalg.cholesky", _cholesky, arrays=1),
    )
    cupy.fft = Namespace(
        fft=_offer("cupy.fft.fft", _not_empty(np.fft.fft), arrays=1),
        config=Namespace(clear_plan_cache=lambda: None),
    )
    pool = Namespace(free_bytes=lambda: 0, free_all_blocks=lambda: None)
    cupy.get_default_memory_pool = lambda: pool
    properties = {"name": b"test double", "major": 8, "minor": 6, "totalGlobalMem": 4 << 30}
    runtime = Namespace(
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda number: properties,
        driverGetVersion=lambda: 12040,
        memGetInfo=lambda: (device.memory - device.used, device.memory),
    )
    cupy.cuda = Namespace(runtime=runtime)
    linalg = types.ModuleType("cupyx.scipy.linalg")
    linalg.solve_triangular = _offer("cupyx.scipy.linalg.solve_triangular", _solve_triangular, arrays=2)
    return {"cupy": cupy, "cupyx.scipy.linalg": linalg}
