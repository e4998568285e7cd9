"""Flat arrays plus offsets, on either array namespace."""

from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array


def offsets_of(counts: Array, xp: Any) -> Array:
    """Offsets (n + 1,) of items with these ``counts``."""
    return xp.cumsum(xp.concatenate([xp.zeros(1, dtype=counts.dtype), counts]), dtype=xp.int64)


def expand(offsets: Array, xp: Any) -> tuple[Array, Array]:
    """For every element, the item that owns it and its rank within that item."""
    total = int(offsets[-1])
    owner = xp.cumsum(count_by(offsets[1:], total + 1, xp))[:total]
    return owner, xp.arange(total) - offsets[owner]


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """So many whole numbers from each of ``starts``, end to end. On the host."""
    offsets = offsets_of(lengths, np)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


def sum_by(index: Array, values: Array, size: int, xp: Any) -> Array:
    """Sum of ``values`` for each ``index`` below ``size``."""
    totals = xp.zeros(size, dtype=xp.float64)
    xp.add.at(totals, index, values.astype(xp.float64, copy=False))
    return totals


def count_by(index: Array, size: int, xp: Any) -> Array:
    """How often each ``index`` below ``size`` occurs. Unlike ``bincount``, it does not stall a GPU."""
    counts = xp.zeros(size, dtype=xp.int32)  # Not every CuPy release can scatter into int64.
    xp.add.at(counts, index, xp.int32(1))
    return counts.astype(xp.int64)


def max_by(index: Array, values: Array, size: int, xp: Any) -> Array:
    """Largest of ``values`` for each ``index`` below ``size``, or minus infinity.

    It is rounded to float32 on both backends, as CuPy's atomic maximum of doubles does that by itself.
    """
    largest = xp.full(size, -xp.inf, dtype=xp.float32)
    xp.maximum.at(largest, index, values.astype(xp.float32))
    return largest.astype(xp.float64)


def mean_by(index: Array, values: Array, weights: Array, size: int, xp: Any) -> Array:
    """Weighted mean of ``values`` for each ``index`` below ``size``; 0 where there is no weight."""
    return sum_by(index, values * weights, size, xp) / xp.maximum(sum_by(index, weights, size, xp), 1e-12)


def quantile_by(index: Array, values: Array, share: float | Array, size: int, xp: Any) -> Array:
    """The value that ``share`` of each ``index``'s lie under, or infinity. Shares (S, 1) give S rows.

    It is exact to 2**-20, within ±2**19.
    """
    steps = xp.rint(xp.clip(values, 1 - 2**19, 2**19 - 1) * 2**20).astype(xp.int64) + 2**39
    keys = xp.sort(xp.concatenate([(index << 40) | steps, xp.full(1, size << 40, dtype=xp.int64)]))
    counts = count_by(index, size, xp)
    picked = keys[offsets_of(counts, xp)[:-1] + (share * counts).astype(xp.int64)]
    return xp.where(counts > 0, ((picked & (2**40 - 1)) - 2**39) / 2**20, xp.inf)


def mean_rows_by(index: Array, rows: Array, size: int, xp: Any) -> Array:
    """Mean (size, D) of ``rows`` (N, D) for each ``index`` below ``size``, in their type; 0 for none."""
    sums = xp.stack([sum_by(index, rows[:, column], size, xp) for column in range(rows.shape[1])], axis=1)
    return (sums / xp.maximum(count_by(index, size, xp), 1)[:, None]).astype(rows.dtype)


def run_starts(ordered: Array, xp: Any) -> Array:
    """Mask of the first of each run of equal values."""
    return ordered != xp.concatenate([ordered[:1] - 1, ordered[:-1]])


def number_keys(keys: Array, xp: Any) -> tuple[Array, Array]:
    """The distinct ``keys`` (N,), ascending, and the place of each key among them."""
    ordered = xp.sort(keys)
    distinct = ordered[run_starts(ordered, xp)]
    return distinct, xp.searchsorted(distinct, keys)
