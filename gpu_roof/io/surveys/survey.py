"""A survey: tiles with a settled CRS and units, read in metres."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import FARTHEST, Cloud, corners_of
from gpu_roof.io.crs import Bounds, WorkingCrs, horizontal, middle_of
from gpu_roof.io.rasters import FILL_VALUES, sample_ortho
from gpu_roof.io.surveys.tile import Tile, dated, hour_of

WIDEST_TILE = 200_000.0
"""Metres. Wider bounds in a header are taken for garbage."""
_WIDEST_STORED = 1e6
"""The same limit in a file's own units, which may be feet."""
_EXACT = 1e-7
"""Stored heights within this are one value: it allows for the rounding in a LAS file's scale and offset."""


@dataclass(frozen=True)
class Survey:
    """Tiles whose CRS and height unit are settled, and the working CRS that they are read into."""

    tiles: list[Tile]
    working_crs: WorkingCrs
    ortho: Path | None = None
    """An orthophoto that gives the points their colours."""
    lost: tuple[str, ...] = ()
    """Its files with no readable header. Nothing says where they lie."""
    voids: tuple[float, ...] = ()
    """Heights, in metres, that mark a void when they are met exactly."""
    flown: tuple[date, ...] = ()
    """The days in the GPS times of the audit's sample, in order."""

    @classmethod
    def of(cls, tiles: list[Tile], lost: Iterable[str] = ()) -> Self:
        """The survey of settled ``tiles``, in the working CRS that suits the first."""
        first = tiles[0]
        assert first.crs is not None
        place = middle_of(first.bounds)
        if not has_sound_bounds(first):
            place = next((cloud.xyz[0, :2] for cloud in first.read() if len(cloud)), place)
        working_crs = WorkingCrs.near(first.crs, place[::-1] if first.swapped else place, first.name)
        return cls(tiles, working_crs, lost=tuple(lost))

    @property
    def crs(self) -> CRS:
        """The CRS of its files, without heights."""
        return horizontal(self.tiles[0].crs or self.working_crs.crs)

    @property
    def dates(self) -> str:
        """When it was flown, for people: by GPS time, else by its files' dates; blank if neither is known."""
        days = self.flown or sorted(tile.made for tile in self.tiles if tile.made)
        span = " to ".join(dict.fromkeys(day.isoformat() for day in (*days[:1], *days[-1:])))
        return f"{span} (file date)" if days and not self.flown else span

    def parts(self) -> list["Part"]:
        """The survey in the pieces that it can be read in."""
        parts = []
        for tile in self.tiles:
            share = tile.count // max(len(tile.areas), 1)
            areas = [
                replace(tile, bounds=bounds, read=read, count=share, areas=(), sample=None)
                for bounds, read in tile.areas
            ]
            for piece in areas or [tile]:
                parts.append(Part(piece, self.working_crs, bool(areas), self.ortho, self.voids))
        return parts


@dataclass(frozen=True)
class Part:
    """A tile, or an area of one."""

    tile: Tile
    working_crs: WorkingCrs
    indexed: bool
    """Its bounds are from a spatial index, so they can be trusted."""
    ortho: Path | None = None
    voids: tuple[float, ...] = ()

    def box(self) -> np.ndarray:
        """Its declared bounds (4,) in the working CRS; NaN if they cannot be true."""
        assert self.tile.crs is not None
        with np.errstate(all="ignore"):
            box = self.working_crs.box_to_metres(east_first(self.tile), self.tile.crs)
            possible = (box[2:] - box[:2]).max() < WIDEST_TILE and np.abs(box).max() < FARTHEST
        return box if possible else np.full(4, np.nan)

    def chunks(self, budget: int | None = None) -> Iterator[tuple[Cloud, int]]:
        """Its points in metres, and how many were dropped as noise, withheld, void or nowhere.

        With a ``budget``, it stops after about so many points.
        """
        tile, left = self.tile, np.inf if budget is None else budget
        for stored in tile.sample(budget) if tile.sample and budget else tile.read():
            z = stored.xyz[:, 2]
            unwanted = stored.noise()
            lowest, highest = corners_of(stored.xyz)[:, 2] if len(z) else (np.inf, -np.inf)
            for void in (*FILL_VALUES, *(height / (tile.z_unit or 1) for height in self.voids)):
                if not (void < lowest - _EXACT or void > highest + _EXACT):
                    unwanted |= np.abs(z - void) < _EXACT
            cloud = in_metres(stored.take(~unwanted) if unwanted.any() else stored, tile, self.working_crs)
            cloud = painted(cloud.finite(), self.ortho, self.working_crs)
            yield dated(cloud, hour_of(stored)), len(stored) - len(cloud)
            left -= len(stored)
            if left <= 0 and not tile.sample:
                return


def has_sound_bounds(tile: Tile) -> bool:
    """Whether the bounds in a header could be true."""
    west, south, east, north = tile.bounds
    return 0 < east - west < _WIDEST_STORED and 0 < north - south < _WIDEST_STORED


def east_first(tile: Tile) -> Bounds:
    """A tile's bounds with the easting first, however it stores them."""
    x_low, y_low, x_high, y_high = tile.bounds
    return (y_low, x_low, y_high, x_high) if tile.swapped else tile.bounds


def painted(cloud: Cloud, ortho: Path | None, working_crs: WorkingCrs) -> Cloud:
    """With the colours of ``ortho``, if there is one."""
    return replace(cloud, colour=sample_ortho(ortho, cloud.xyz[:, :2], working_crs)) if ortho else cloud


def in_metres(cloud: Cloud, tile: Tile, working_crs: WorkingCrs) -> Cloud:
    """Points as a settled ``tile`` stores them, in ``working_crs``."""
    assert tile.crs is not None
    xy = cloud.xyz[:, 1::-1] if tile.swapped else cloud.xyz[:, :2]
    moved = working_crs.to_metres(xy, tile.crs)
    if moved is xy and tile.z_unit == 1 and not tile.swapped:
        return cloud
    return replace(cloud, xyz=np.column_stack([moved, cloud.xyz[:, 2] * tile.z_unit]))
