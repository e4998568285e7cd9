"""Decoded points, set aside by place, so that a tile is decompressed once however many blocks need it."""

import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np

from gpu_roof.cloud.index import GridIndex, cell_of
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.survey import Part
from gpu_roof.io.surveys.tile import Tile, hour_of

BIN = 25.0
"""Side of the squares that points are filed under, in metres."""
_FETCH = 250_000
"""Points that are fetched at a time: a few megabytes, which stay in the processor's cache."""
_RECORD = np.dtype([("xyz", "f8", 3), ("classes", "u1"), ("early", "?"), ("colour", "u1", 3), ("line", "u2")])


def touching(bins: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Mask of the ``bins`` (n, 2), as column and row, that ``box`` (4,) touches."""
    west, south, east, north = cell_of(box, BIN)
    return (bins[:, 0] >= west) & (bins[:, 0] <= east) & (bins[:, 1] >= south) & (bins[:, 1] <= north)


@dataclass(frozen=True)
class PointCache:
    """Runs of points, each within one bin."""

    store: Path | Cloud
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
    source: str = ""
    """The name of its file, or of the index that spreads one cloud over several."""
    made: date | None = None
    """The date of its file."""
    keep: Callable[[Cloud], Cloud] | None = None
    """Drops points that must not be used, as they are fetched."""

    @classmethod
    def of(cls, cloud: Cloud) -> Self:
        """Points filed by bin, in memory."""
        index, hour = GridIndex(cloud.xyz, BIN), hour_of(cloud)
        cloud, start = cloud.take(index.order), index.starts()
        bins, length = cell_of(cloud.xyz[start, :2], BIN), np.diff(start, append=len(cloud))
        box = np.array(cloud.bounds()) if len(cloud) else np.full(4, np.nan)
        return cls(
            cloud, bins, start, length, np.full(len(start), hour), box, coloured=cloud.colour is not None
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

    def clouds(self) -> Iterator[Cloud]:
        """The points, about a chunk at a time."""
        if len(self.length) == 0:
            return
        chunk = np.cumsum(self.length) // _FETCH
        for runs in np.split(np.arange(len(chunk)), np.flatnonzero(np.diff(chunk)) + 1):
            start, stop = self.start[runs], self.start[runs] + self.length[runs]
            apart = start[1:] != stop[:-1]  # Runs that adjoin are fetched as one span.
            cloud = self._fetch(list(zip(start[np.r_[True, apart]], stop[np.r_[apart, True]], strict=True)))
            yield self.keep(cloud) if self.keep else cloud

    def _fetch(self, spans: list[tuple[int, int]]) -> Cloud:
        if isinstance(self.store, Cloud):
            return self.store.take(np.concatenate([np.arange(*span) for span in spans]))
        records, filled = np.empty(sum(stop - start for start, stop in spans), _RECORD), 0
        with self.store.open("rb") as file:
            for start, stop in spans:
                file.seek(start * _RECORD.itemsize)
                target = records[filled : filled + stop - start].view(np.uint8)
                if file.readinto(target.data) != len(target):
                    raise OSError(f"{self.store} is cut short")
                filled += stop - start
        colour = records["colour"].copy() if self.coloured else None
        xyz, classes, early, line = (records[name].copy() for name in ("xyz", "classes", "early", "line"))
        return Cloud(xyz, classes, early, colour, line if line.any() else None)


def cache_part(part: Part, folder: Path, keep: bool, advance: Callable[[int], None] | None) -> PointCache:
    """Read ``part`` into a file in ``folder``, or without ``keep`` only learn where its points are.

    Removing ``folder`` stops the reading, on whatever machine it runs. Data in memory stays there.
    """
    path, held = folder / f"{uuid.uuid4().hex}.points", []  # A rerun after a lost worker gets a new file.
    nothing = PointCache.of(Cloud.join([]))
    chunks, dropped, coloured = [nothing], 0, False
    try:
        for cloud, lost in part.chunks():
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
    return PointCache(store, bins, start, length, hours, box, dropped, coloured=coloured).from_tile(part.tile)


def _append(cloud: Cloud, path: Path) -> None:
    records = np.empty(len(cloud), _RECORD)
    records["xyz"], records["classes"], records["early"] = cloud.xyz, cloud.classes, cloud.early
    records["colour"] = 0 if cloud.colour is None else cloud.colour
    records["line"] = cloud.lines()
    with path.open("ab") as file:
        file.write(records.view(np.uint8).data)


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

    def count(self, box: np.ndarray) -> int:
        """How many points ``clouds`` would give."""
        return sum(int(cache.length[touching(cache.bins, box)].sum()) for cache in self.caches)

    def clouds(self, box: np.ndarray) -> Iterator[Cloud]:
        """The points in the bins that ``box`` touches, a chunk at a time."""
        for cache in self.caches:
            yield from cache.within(box).clouds()

    def load(self, box: np.ndarray, thin: Callable[[Cloud], Cloud] | None = None) -> Cloud:
        """The same points as one cloud. ``thin`` is applied as they come, which bounds the memory."""
        parts = [thin(cloud) if thin else cloud for cloud in self.clouds(box)]
        return thin(Cloud.join(parts)) if thin and len(parts) > 1 else Cloud.join(parts)
