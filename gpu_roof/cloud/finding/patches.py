"""The numbered patches of a raster, as runs along its rows and as the sides of the cells on their rims.

There are far fewer of either than there are cells. No patch may touch the raster's edge.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, number_keys, sum_by
from gpu_roof.cloud.raster import CELL


@dataclass(frozen=True)
class Runs:
    """Stretches of a row that are in one patch, by flat index and in order."""

    start: Array
    stop: Array
    label: Array

    @classmethod
    def of(cls, labels: Array, xp: Any) -> Self:
        """Those of a raster of labels, or of a mask."""
        flat = labels.ravel()
        changes = xp.flatnonzero(flat[1:] != flat[:-1]) + 1
        kept = xp.flatnonzero(flat[changes])
        return cls(changes[kept], changes[kept + 1], flat[changes[kept]].astype(xp.int64))

    def painted(self, shape: tuple[int, ...], xp: Any) -> Array:
        """An int32 raster of their labels."""
        steps, label = xp.zeros(shape[0] * shape[1], dtype=xp.int32), self.label.astype(xp.int32)
        steps[self.start] = label
        steps[self.stop] = steps[self.stop] - label
        return xp.cumsum(steps, dtype=xp.int32).reshape(shape)


@dataclass(frozen=True)
class Rims:
    """Each side of a cell that has a patch within it and something else without."""

    inner: Array
    outer: Array
    """The flat indices of the two cells."""
    label: Array
    beyond: Array
    """The label of the outer cell."""

    @classmethod
    def of(cls, labels: Array, xp: Any) -> Self:
        """Those of a raster of labels."""
        flat, steps = labels.ravel(), (1, labels.shape[1])
        lower = [xp.flatnonzero(flat[step:] != flat[:-step]) for step in steps]
        upper = [cells + step for cells, step in zip(lower, steps, strict=True)]
        inner, outer = xp.concatenate(lower + upper), xp.concatenate(upper + lower)
        return cls(inner, outer, flat[inner].astype(xp.int64), flat[outer].astype(xp.int64)).in_use(xp)

    def in_use(self, xp: Any) -> Self:
        """Without the sides that have no patch within them, or the same on both hands."""
        kept = xp.flatnonzero((self.label > 0) & (self.label != self.beyond))
        return type(self)(*(values[kept] for values in vars(self).values()))


@dataclass(frozen=True)
class Patches:
    """All that is given for each label starts with a row for the label 0, which has no cells."""

    runs: Runs
    rims: Rims
    count: int
    shape: tuple[int, ...]
    backend: Backend

    @classmethod
    def of(cls, labels: Array, backend: Backend) -> Self:
        """Those of a raster that numbers them from 1."""
        xp = backend.xp
        return cls(Runs.of(labels, xp), Rims.of(labels, xp), int(labels.max()) + 1, labels.shape, backend)

    def relabelled(self, label_of: Array) -> Self:
        """With each label changed as ``label_of`` says. That joins some patches, and 0 drops one."""
        runs, rims = self.runs, self.rims
        rims = replace(rims, label=label_of[rims.label], beyond=label_of[rims.beyond]).in_use(self.backend.xp)
        kept = self.backend.xp.flatnonzero(label_of[runs.label])
        return replace(
            self, runs=Runs(runs.start[kept], runs.stop[kept], label_of[runs.label[kept]]), rims=rims
        )

    def raster(self) -> Array:
        """The labels, as int32."""
        return self.runs.painted(self.shape, self.backend.xp)

    def total(self, of_runs: Array) -> Array:
        """The sum in each patch of one value a run."""
        return sum_by(self.runs.label, of_runs, self.count, self.backend.xp)

    def sizes(self) -> Array:
        """The cells in each."""
        return self.total(self.runs.stop - self.runs.start)

    def areas(self) -> Array:
        """In square metres."""
        return self.sizes() * CELL**2

    def mean(self, raster: Array) -> Array:
        """The mean of a float32 raster in each."""
        sums = self.total(self.backend.sum_spans(raster, self.runs.start, self.runs.stop))
        return sums / self.backend.xp.maximum(self.sizes(), 1)

    def rim_mean(self, of_sides: Array) -> Array:
        """The mean round each patch of one value a side."""
        xp, label = self.backend.xp, self.rims.label
        return sum_by(label, of_sides, self.count, xp) / xp.maximum(count_by(label, self.count, xp), 1)

    def moments(self) -> Array:
        """The sums (count, 6) over the cells of each of 1, x, y, xx, yy and xy. Those of patches add up."""
        length, y = self.runs.stop - self.runs.start, self.runs.start // self.shape[1]
        x = self.runs.start % self.shape[1] + (length - 1) / 2
        means = 1, x, y, x * x + (length * length - 1) / 12, y * y, x * y
        return self.backend.xp.stack([self.total(length * mean) for mean in means], axis=1)

    def borders(self, *rasters: Array) -> tuple[Array, Array, Array, list[Array]]:
        """For each pair that touch, both ways round: their labels, the sides that they share, and the mean of
        each of ``rasters`` along those.
        """
        xp, rims = self.backend.xp, self.rims
        shared = xp.flatnonzero(rims.beyond)
        pairs, pair = number_keys(rims.label[shared] * self.count + rims.beyond[shared], xp)
        sides, inner, outer = count_by(pair, len(pairs), xp), rims.inner[shared], rims.outer[shared]
        sums = [sum_by(pair, own.ravel()[inner] + own.ravel()[outer], len(pairs), xp) for own in rasters]
        return pairs // self.count, pairs % self.count, sides, [total / (2 * sides) for total in sums]


def proportions(moments: Array, xp: Any) -> dict[str, Array]:
    """The width of the rectangle that has each row of ``moments``, and the share of it that is filled."""
    x, y, xx, yy, xy = (moments[:, column] / xp.maximum(moments[:, 0], 1) for column in range(1, 6))
    xx, yy, xy = xx - x * x, yy - y * y, xy - x * y
    mean, spread = (xx + yy) / 2, xp.hypot((xx - yy) / 2, xy)
    # The variance along a side of n cells is (n² - 1) / 12.
    length, width = xp.sqrt(12 * (mean + spread) + 1), xp.sqrt(12 * (mean - spread) + 1)
    return {"width": width * CELL, "filled": moments[:, 0] / (length * width)}


def connected_parts(mask: Array, least_area: float, backend: Backend) -> Array:
    """An int32 raster that numbers from 1 the parts of ``mask`` that have so many square metres."""
    xp, runs = backend.xp, Runs.of(mask, backend.xp)
    if len(runs.start) == 0:
        return xp.zeros(mask.shape, dtype=xp.int32)
    # Where two runs lie side by side, one of them starts beside the other.
    beside = xp.stack([runs.start - mask.shape[1], runs.start + mask.shape[1]])
    links = xp.where(mask.ravel()[beside], xp.searchsorted(runs.start, beside, side="right") - 1, -1)
    root = backend.label_components(links)
    large = sum_by(root, runs.stop - runs.start, len(root), xp) * CELL**2 >= max(least_area, CELL**2)
    return replace(runs, label=(xp.cumsum(large) * large)[root]).painted(mask.shape, xp)


def off_the_edge(raster: Array) -> Array:
    """The same raster, with its edge cells set to 0."""
    raster[0] = raster[-1] = raster[:, 0] = raster[:, -1] = 0
    return raster
