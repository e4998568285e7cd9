"""Decoded points, set aside by place, so that a tile is decompressed once however many blocks need it."""

import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np

from gpu_roof.cloud.filters import sums_in_boxes
from gpu_roof.cloud.index import box_round, cell_of, grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid, sorted_by_cell
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.survey import Part
from gpu_roof.io.surveys.tile import Tile, hour_of

BIN = 25.0
"""Side of the squares that points are filed under, in metres."""
INSET = 0.01
"""Metres by which a box of whole bins is drawn in, so that it touches no others."""
FETCH = 250_000
"""Points that are fetched at a time: a few megabytes, which stay in the processor's cache."""
_COLUMNS = {"xyz": "(3,)f8", "classes": "u1", "early": "?", "colour": "(3,)u1", "line": "u2"}
"""The arrays of a cloud. Each has a file of its own, so that it is read straight into place."""


def touching(bins: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Mask of the ``bins`` (n, 2), as column and row, that ``box`` (4,) touches."""
    west, south, east, north = cell_of(box, BIN)
    return (bins[:, 0] >= west) & (bins[:, 0] <= east) & (bins[:, 1] >= south) & (bins[:, 1] <= north)


@dataclass(frozen=True)
class PointCache:
    """Runs of points, each within one bin."""

    store: Path | Cloud
    """A folder of columns, or the points themselves."""
    bins: np.ndarray
    start: np.ndarray
    length: np.ndarray
    hours: np.ndarray
    """The GPS hour of each run, or NaN."""
    box: np.ndarray = field(default_factory=lambda: np.full(4, np.nan))
    """The true bounds of all the points that were read."""
    dropped: int = 0
    error: str = ""
    """Why the tile could not be read. Then it has no runs."""
    coloured: bool = False
    lines: frozenset[int] = frozenset()
    """The least and the greatest number of a flight line in each chunk; 0 stands for none."""
    source: str = ""
    """The name of its file, or of the index that spreads one cloud over several."""
    made: date | None = None
    """The date of its file."""
    keep: Callable[[Cloud], Cloud] | None = None
    """Drops points that must not be used, as they are fetched."""

    @classmethod
    def of(cls, cloud: Cloud) -> Self:
        """Points filed by bin, in memory."""
        box = np.array(cloud.bounds()) if len(cloud) else np.full(4, np.nan)
        order, offsets = sorted_by_cell(cloud.xyz, BIN)
        start = offsets[:-1]
        hours, cloud = np.full(len(start), hour_of(cloud)), cloud.take(order)
        bins, length = cell_of(cloud.xyz[start, :2], BIN), np.diff(offsets)
        lines = {int(cloud.lines().min()), int(cloud.lines().max())} if len(cloud) else set()
        return cls(
            cloud, bins, start, length, hours, box, coloured=cloud.colour is not None, lines=frozenset(lines)
        )

    def from_tile(self, tile: Tile) -> Self:
        """With the name and the date of the tile that its points are from."""
        return replace(self, source=tile.whole or tile.name, made=tile.made)

    def runs(self, kept: np.ndarray) -> Self:
        """The runs that a mask picks."""
        names = ("bins", "start", "length", "hours")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def within(self, box: np.ndarray) -> Self:
        """The runs that may have points in ``box``."""
        return self.runs(touching(self.bins, box))

    def clouds(self, size: int = FETCH) -> Iterator[Cloud]:
        """The points, about ``size`` at a time."""
        if len(self.length) == 0:
            return
        chunk = np.cumsum(self.length) // size
        for runs in np.split(np.arange(len(chunk)), np.flatnonzero(np.diff(chunk)) + 1):
            start, stop = self.start[runs], self.start[runs] + self.length[runs]
            apart = start[1:] != stop[:-1]  # Runs that adjoin are fetched as one span.
            cloud = self._fetch(list(zip(start[np.r_[True, apart]], stop[np.r_[apart, True]], strict=True)))
            yield self.keep(cloud) if self.keep else cloud

    def _fetch(self, spans: list[tuple[int, int]]) -> Cloud:
        if isinstance(self.store, Cloud):
            return self.store.take(np.concatenate([np.arange(*span) for span in spans]))
        absent = {"colour": not self.coloured, "line": not any(self.lines)}
        columns = (None if absent.get(name) else _read(self.store / name, spans) for name in _COLUMNS)
        return Cloud(*columns)  # type: ignore[arg-type]


def _read(path: Path, spans: list[tuple[int, int]]) -> np.ndarray:
    """Some stretches of the file of one column."""
    kind = np.dtype(_COLUMNS[path.name])
    values, filled = np.empty(sum(stop - start for start, stop in spans), kind), 0
    with path.open("rb") as file:
        for start, stop in spans:
            file.seek(start * kind.itemsize)
            target = values[filled : filled + stop - start]
            if file.readinto(target.data) != target.nbytes:
                raise OSError(f"{path} is cut short")
            filled += stop - start
    return values


def cache_part(part: Part, folder: Path, keep: bool, advance: Callable[[int], None] | None) -> PointCache:
    """Read ``part`` into ``folder``, or without ``keep`` only learn where its points are.

    Removing ``folder`` stops the reading, on whatever machine it runs. Data in memory stays there.
    """
    path, held = folder / f"{uuid.uuid4().hex}.points", []  # A rerun after a lost worker gets new files.
    nothing = PointCache.of(Cloud.join([]))
    chunks, dropped, coloured = [nothing], 0, False
    try:
        for cloud, lost in _one_ahead(part.chunks()):
            filed = PointCache.of(cloud)
            assert isinstance(filed.store, Cloud)
            cloud = filed.store
            chunks.append(replace(filed, store=path))
            dropped, coloured = dropped + lost, coloured or (filed.coloured and bool(cloud.coloured().any()))
            folder.stat()
            if keep and part.tile.stamp:
                _append(cloud, path)
            elif keep:
                held.append(cloud)
            if advance:
                advance(len(cloud) + lost)
    except GpuRoofError as error:
        return replace(nothing, store=path, error=str(error))
    bins, length, hours = (
        np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in ("bins", "length", "hours")
    )
    boxes = np.array([chunk.box for chunk in chunks])
    box = np.r_[np.fmin.reduce(boxes[:, :2]), np.fmax.reduce(boxes[:, 2:])]
    store, start = Cloud.join(held) if held else path, np.cumsum(length) - length
    lines = frozenset[int]().union(*(chunk.lines for chunk in chunks))
    cache = PointCache(store, bins, start, length, hours, box, dropped, coloured=coloured, lines=lines)
    return cache.from_tile(part.tile)


def _one_ahead(chunks: Iterator[tuple[Cloud, int]]) -> Iterator[tuple[Cloud, int]]:
    """Each chunk is read while the one before it is filed. No block can start until its tiles are in."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, chunks, None)
            yield chunk


def _append(cloud: Cloud, path: Path) -> None:
    path.mkdir(exist_ok=True)
    for name, kind in _COLUMNS.items():
        values = getattr(cloud, name)
        with (path / name).open("ab") as file:
            if values is None:  # A later chunk may have some. Zeros stand for none.
                file.truncate(file.tell() + len(cloud) * np.dtype(kind).itemsize)
            else:
                file.write(values.astype(np.dtype(kind).base, copy=False).data)


@dataclass(frozen=True)
class BlockPoints:
    """The points of one survey round one block."""

    caches: list[PointCache]
    unreadable: list[np.ndarray]
    """The boxes of tiles that are missing from it."""

    @property
    def coloured(self) -> bool:
        """Whether any of its tiles has colours."""
        return any(cache.coloured for cache in self.caches)

    @property
    def has_several_lines(self) -> bool:
        """Whether its tiles name more than one flight line."""
        return len({line for cache in self.caches for line in cache.lines}) > 1

    def bins(self, box: np.ndarray) -> np.ndarray:
        """The column and row (n, 2) of each run that ``box`` touches."""
        return np.vstack([np.empty((0, 2), np.int64), *(cache.within(box).bins for cache in self.caches)])

    def extent(self, box: np.ndarray) -> np.ndarray:
        """The box of the whole bins that ``box`` touches, as far as they have points; or one empty bin."""
        bins = self.bins(box)
        bins = bins if len(bins) else cell_of(box[None, :2], BIN)
        return grown(np.concatenate([bins.min(axis=0), bins.max(axis=0) + 1]) * BIN, -INSET)

    def count(self, box: np.ndarray) -> int:
        """How many points ``clouds`` would give."""
        return sum(int(cache.length[touching(cache.bins, box)].sum()) for cache in self.caches)

    def counts(self, boxes: np.ndarray) -> np.ndarray:
        """The same for each of some ``boxes`` (B, 4) that lie near each other."""
        whole = box_round(boxes)
        grid = Grid.over(whole, BIN)
        points = np.zeros(grid.shape, np.int64)
        for cache in (cache.within(whole) for cache in self.caches):
            np.add.at(points, tuple((cache.bins[:, ::-1] - grid.origin).T), cache.length)
        (south, west), (north, east) = grid.cells(boxes[:, :2]), grid.cells(boxes[:, 2:])
        return sums_in_boxes(points, [south, west, north + 1, east + 1], np)

    def clouds(self, box: np.ndarray, size: int = FETCH) -> Iterator[Cloud]:
        """The points in the bins that ``box`` touches, about ``size`` at a time."""
        for cache in self.caches:
            yield from cache.within(box).clouds(size)

    def load(self, box: np.ndarray) -> Cloud:
        """The same points as one cloud."""
        return Cloud.join(list(self.clouds(box, sys.maxsize)))
