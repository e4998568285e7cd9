"""Figures for each building, from values at its knots. Each is an array (B,)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.surface.knots import Knots

_NO_WEIGHT = 1e-9


def means_of(totals: Table, sums_by_weight: Mapping[str, Sequence[str]], xp: Any) -> dict[str, Array]:
    """Each of some sums in ``totals`` over the weight that it is listed under; 0 where there is none."""
    pairs = [(name, weight) for weight, names in sums_by_weight.items() for name in names]
    sums, weights = (xp.stack([totals[pair[side]] for pair in pairs]) for side in (0, 1))
    means = sums / xp.maximum(weights, _NO_WEIGHT)
    return {name: means[row] for row, (name, _) in enumerate(pairs)}


def quantiles_of(
    knots: Knots,
    samples: Table,
    wanted: Mapping[str, tuple[str, float]],
    backend: Backend,
    missing: float = 0.0,
) -> dict[str, Array]:
    """For each field and share that is ``wanted``, the value that so many of a roof's ``samples`` lie under.

    An infinite sample does not count. A roof with no other gets ``missing``.
    """
    picks = np.array([(samples.place(field), share) for field, share in wanted.values()])
    found = backend.roof_quantiles(knots, samples.data, backend.to_device(picks))
    found = found if missing == np.inf else backend.xp.where(backend.xp.isinf(found), missing, found)
    return {name: found[row] for row, name in enumerate(wanted)}


def least_scatter(knots: Knots, planes: Table, share: float, backend: Backend) -> Array:
    """Metres about their local ``planes`` that this ``share`` of knots lie under; infinity with no plane."""
    return quantiles_of(knots, planes, {"scatter": ("scatter", share)}, backend, np.inf)["scatter"]
