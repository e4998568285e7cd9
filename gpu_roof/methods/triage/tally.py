"""Figures for each building, from values at its knots."""

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import max_by, quantile_by


class Tally:
    """Each method takes arrays (K,) and gives one (B,). Masks serve as values and as weights."""

    def __init__(self, roof: Array, count: int, backend: Backend) -> None:
        """``roof`` (K,) is ascending, and below ``count``."""
        self.roof, self.count, self.backend, self.xp = roof, count, backend, backend.xp
        self._offsets = self.xp.searchsorted(roof, self.xp.arange(count + 1))

    def _sums(self, values: Array, weights: Array) -> Array:
        values, weights = (array.astype(self.xp.float64, copy=False) for array in (values, weights))
        return self.backend.sum_runs(values, weights, self._offsets)

    def total(self, weights: Array) -> Array:
        """The sum."""
        return self._sums(weights, weights)[1]

    def mean(self, values: Array, weights: Array) -> Array:
        """The weighted mean; 0 where there is no weight."""
        sums = self._sums(values, weights)
        return sums[0] / self.xp.maximum(sums[1], 1e-9)

    def quantiles(self, values: Array, among: Array, *shares: float) -> list[Array]:
        """The values that these ``shares`` of the chosen knots lie under; 0 where none is chosen."""
        xp = self.xp
        chosen = xp.flatnonzero(among)
        found = quantile_by(
            self.roof[chosen],
            values[chosen],
            xp.stack([xp.full(1, share) for share in shares]),
            self.count,
            xp,
        )
        return [xp.where(xp.isinf(found[row]), 0.0, found[row]) for row in range(len(shares))]

    def peak(self, values: Array) -> Array:
        """The greatest value, or 0."""
        return self.xp.maximum(max_by(self.roof, values, self.count, self.xp), 0)
