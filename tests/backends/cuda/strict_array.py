"""The array of the CuPy test double: NumPy inside, but as unforgiving as a device, or more so."""

import operator
import weakref
from collections import Counter

import numpy as np


class OutOfMemoryError(MemoryError):
    pass


class Device:
    """What the double has been asked to do, and how much memory that took."""

    def __init__(self):
        self.used, self._blocks = 0, set()
        self.reset()

    def reset(self, memory=4 << 30):
        self.memory, self.peak, self.counts, self.launches = self.used + memory, self.used, Counter(), {}
        self.forms = set()
        """Each array function with the types of its arrays. CuPy compiles about one module for each."""

    def hold(self, data):
        while isinstance(data.base, np.ndarray):
            data = data.base
        if id(data) not in self._blocks:
            if self.used + data.nbytes > self.memory:
                self.counts["failed allocations"] += 1
                raise OutOfMemoryError(f"Out of memory allocating {data.nbytes:,} bytes")
            self._blocks.add(id(data))
            self.used += data.nbytes
            self.peak = max(self.peak, self.used)
            weakref.finalize(data, self._free, id(data), data.nbytes)

    def _free(self, key, size):
        self._blocks.discard(key)
        self.used -= size


device = Device()


def unwrap(value):
    """The NumPy twin of an argument. Host arrays are refused, and so are lists of numbers."""
    if isinstance(value, ndarray):
        return value._data
    if isinstance(value, np.ndarray) or (
        isinstance(value, list) and not all(isinstance(v, ndarray) for v in value)
    ):
        raise TypeError(f"Unsupported type {type(value)}: host data was passed to the device")
    return type(value)(map(unwrap, value)) if isinstance(value, tuple | list) else value


def wrap(value):
    """Even a reduction stays on the device, as an array of no dimensions."""
    if isinstance(value, tuple):
        return tuple(map(wrap, value))
    return ndarray(np.asarray(value)) if isinstance(value, np.ndarray | np.generic) else value


def note_form(function, *arguments):
    arrays = (argument for argument in arguments if isinstance(argument, ndarray))
    device.forms.add(
        (function.__name__, *((a.dtype, 1 if a.flags.c_contiguous else -a.ndim) for a in arrays))
    )


def on_device(function, *arguments, counted="launches", **options):
    device.counts[counted] += 1
    if counted == "launches":
        note_form(function, *arguments)
    with np.errstate(all="ignore"):
        return wrap(function(*unwrap(arguments), **{name: unwrap(value) for name, value in options.items()}))


def checked_index(key):
    """CuPy wraps an index that is out of bounds. NumPy raises, except on a negative one: so that is added."""
    parts = unwrap(key if isinstance(key, tuple) else (key,))
    for part in parts:
        if isinstance(part, slice) and any(isinstance(end, ndarray) for end in (part.start, part.stop)):
            raise TypeError("a device value was used as a slice bound")
        if isinstance(part, np.ndarray) and part.dtype == bool:
            device.counts["synchronisations"] += 1
            if sum(isinstance(other, np.ndarray) for other in parts) > 1:
                raise IndexError("CuPy supports only one boolean index at a time")
        elif isinstance(part, np.ndarray) and (part < 0).any():
            raise IndexError("a negative index wraps around")
    return parts


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data):
        device.hold(data)
        self._data = data

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __iter__(self):
        raise TypeError("a Python loop over a device array")

    def __len__(self):
        return len(self._data)

    def __getitem__(self, key):
        key = checked_index(key)
        gathers = any(isinstance(part, np.ndarray) for part in key)
        device.counts["launches"] += gathers
        if gathers:
            note_form(np.take, self)
        return wrap(self._data[key].copy() if gathers else self._data[key])

    def __setitem__(self, key, value):
        key = checked_index(key)
        if isinstance(value, ndarray) and any(isinstance(part, np.ndarray) for part in key):
            targets = np.arange(self.size).reshape(self.shape)[key]
            if len(np.unique(targets)) < targets.size:
                raise IndexError("a repeated index in an assignment stores an undefined value")
        device.counts["launches"] += 1
        note_form(np.put, self, value)
        self._data[key] = unwrap(value)


def _define(name, function, counted="launches"):
    setattr(
        ndarray,
        name,
        lambda *arguments, **options: on_device(function, *arguments, counted=counted, **options),
    )


def _reduction(name):
    # No `initial` or `where`: CuPy has neither.
    return lambda a, axis=None, *, keepdims=False, **dtype: getattr(a, name)(
        axis=axis, keepdims=keepdims, **({"dtype": dtype.pop("dtype")} if dtype else {})
    )


for _name in ("shape", "dtype", "size", "ndim", "flags", "real", "imag", "T"):
    setattr(
        ndarray,
        _name,
        property(
            lambda self, name=_name: (
                wrap(getattr(self._data, name))
                if name in ("real", "imag", "T")
                else getattr(self._data, name)
            )
        ),
    )
for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "and",
    "or",
    "xor",
    "lshift",
    "rshift",
):
    for _dunder in (f"__{_name}__", f"__r{_name}__", f"__i{_name}__"):
        _define(_dunder, getattr(np.ndarray, _dunder))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "invert", "abs"):
    _define(f"__{_name}__", getattr(operator, _name))
for _name, _kind in {"__int__": int, "__float__": float, "__bool__": bool}.items():
    _define(_name, _kind, "synchronisations")
for _name in ("reshape", "ravel", "transpose", "view"):
    _define(_name, getattr(np.ndarray, _name), "views")
for _name in ("astype", "copy"):
    _define(_name, getattr(np.ndarray, _name))
for _name in ("sum", "mean", "max", "min", "any", "all", "argmax", "argmin"):
    _define(_name, _reduction(_name))
