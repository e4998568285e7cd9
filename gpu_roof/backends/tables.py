"""A table with named fields, which a kernel sees as an array of records."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from gpu_roof.backends.kernels.array import Array

_WORD = 8  # Bytes.


@cache
def record_type(layout: type) -> np.dtype:
    """The C struct with the annotated fields of ``layout``. They are floats, ints and bools."""
    kinds = {float: np.float64, int: np.int64, bool: np.bool_}
    return np.dtype([(name, kinds[kind]) for name, kind in layout.__annotations__.items()], align=True)


@dataclass(frozen=True)
class Table:
    """A row for each item. ``table[name]`` is the column of a float field."""

    layout: type
    data: Array
    """(rows, words) float64, as CuPy has no arrays of records."""

    @classmethod
    def zeros(cls, layout: type, rows: int, xp: Any) -> Self:
        """With every field 0, or false."""
        return cls(layout, xp.zeros((rows, record_type(layout).itemsize // _WORD)))

    @classmethod
    def empty(cls, layout: type, rows: int, xp: Any) -> Self:
        """For a kernel to fill."""
        return cls(layout, xp.empty((rows, record_type(layout).itemsize // _WORD)))

    @classmethod
    def of(cls, layout: type, xp: Any, **columns: Array) -> Self:
        """From a column for each field. All the fields must be floats."""
        return cls(layout, xp.stack([columns[name] for name in layout.__annotations__], axis=1))

    @property
    def records(self) -> np.ndarray:
        """(rows,) for a kernel on the CPU."""
        return self.data.view(record_type(self.layout))[:, 0]

    def place(self, name: str) -> int:
        """The column of ``data`` that holds a float field."""
        kind, offset = record_type(self.layout).fields[name][:2]  # type: ignore[index]
        if kind != np.float64:
            raise TypeError(f"only a kernel can read {name}, which is not a float")
        return offset // _WORD

    def __getitem__(self, name: str) -> Array:
        return self.data[:, self.place(name)]
