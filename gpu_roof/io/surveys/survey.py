"""A survey: tiles with a settled CRS and units, read in metres."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import FARTHEST, Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import WorkingCrs, crs_name, height_unit, horizontal, length_unit, unit_name
from gpu_roof.io.rasters import sample_ortho
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.journal import Journal, listing

WIDEST_TILE = 200_000.0
"""Metres. Wider bounds in a header are taken for garbage."""
COARSEST_DEGREES = 2.5e-6
"""About a quarter of a metre."""


@dataclass(frozen=True)
class Survey:
    """Tiles whose CRS and height unit are settled, and the working CRS that they are read into."""

    tiles: list[Tile]
    working_crs: WorkingCrs
    ortho: Path | None = None
    """An orthophoto that gives the points their colours."""

    @property
    def crs(self) -> CRS:
        """Of its files, without heights."""
        return horizontal(self.tiles[0].crs or self.working_crs.crs)

    def parts(self) -> list["Part"]:
        """The survey in the pieces that it can be read in."""
        parts = []
        for tile in self.tiles:
            for bounds, read in tile.areas or [(tile.bounds, tile.read)]:
                piece = replace(
                    tile, bounds=bounds, read=read, count=tile.count // max(len(tile.areas), 1), areas=()
                )
                parts.append(Part(piece, self.working_crs, bool(tile.areas), self.ortho))
        return parts


@dataclass(frozen=True)
class Part:
    """A tile, or an area of one."""

    tile: Tile
    working_crs: WorkingCrs
    indexed: bool
    """Its bounds are from a spatial index, so they can be trusted."""
    ortho: Path | None = None

    def box(self) -> np.ndarray:
        """Its declared bounds (4,) in the working CRS; NaN if they cannot be true."""
        assert self.tile.crs is not None
        with np.errstate(all="ignore"):
            box = self.working_crs.box_to_metres(self.tile.bounds, self.tile.crs)
            return (
                box
                if (box[2:] - box[:2]).max() < WIDEST_TILE and np.abs(box).max() < FARTHEST
                else box * np.nan
            )

    def chunks(self) -> Iterator[tuple[Cloud, int]]:
        """Its points in metres, and how many were dropped as noise, withheld or nowhere."""
        for stored in self.tile.read():
            noise = stored.noise()
            cloud = in_metres(
                stored.take(~noise) if noise.any() else stored, self.tile, self.working_crs
            ).finite()
            yield painted(cloud, self.ortho, self.working_crs), len(stored) - len(cloud)


def painted(cloud: Cloud, ortho: Path | None, working_crs: WorkingCrs) -> Cloud:
    """With the colours of ``ortho``, if there is one."""
    return replace(cloud, colour=sample_ortho(ortho, cloud.xyz[:, :2], working_crs)) if ortho else cloud


def in_metres(cloud: Cloud, tile: Tile, working_crs: WorkingCrs) -> Cloud:
    """Points as a settled ``tile`` stores them, in ``working_crs``."""
    assert tile.crs is not None
    xy = cloud.xyz[:, :2]
    moved = working_crs.to_metres(xy, tile.crs)
    if moved is xy and tile.z_unit == 1:
        return cloud
    return replace(cloud, xyz=np.column_stack([moved, cloud.xyz[:, 2] * tile.z_unit]))


def settle_survey(
    tiles: list[Tile],
    given: CRS | None,
    fallback: CRS | None,
    z_unit: float | None,
    journal: Journal,
    origin: str = "the footprints",
) -> Survey:
    """Give each tile a CRS: the ``given`` one, else its own, else the other tiles', else ``fallback``."""
    declared = [tile.crs for tile in tiles if tile.crs is not None]
    bare = listing([tile.name for tile in tiles if tile.crs is None])
    guess = declared[0] if declared else fallback
    if bare and given is None:
        if guess is None:
            raise GpuRoofError(f"{bare}: the CRS is unknown. Give it with --crs, as in --crs EPSG:32618.")
        origin = "the other tiles" if declared else origin
        journal.warn(f"No CRS in {bare}: assuming {crs_name(guess)}, as in {origin}. --crs sets another.")
    tiles = [_settle(tile, given, guess, z_unit, journal) for tile in tiles]
    first = tiles[0]
    assert first.crs is not None
    place = next((cloud.xyz[0, :2] for cloud in _sample(first) if len(cloud)), np.array(first.bounds[:2]))
    working_crs = WorkingCrs.near(first.crs, place, first.name)
    return Survey(tiles, working_crs)


def _sample(tile: Tile) -> Iterator[Cloud]:
    """The first points, but only if the header's bounds say nothing of where the tile is."""
    west, south, east, north = tile.bounds
    if not (0 < east - west < 1e6 and 0 < north - south < 1e6):
        yield from tile.read()


def _settle(tile: Tile, given: CRS | None, guess: CRS | None, z_unit: float | None, journal: Journal) -> Tile:
    crs = given or tile.crs or guess
    assert crs is not None
    if crs.is_geographic and tile.step > COARSEST_DEGREES and np.abs(tile.bounds).max() <= 360:
        raise GpuRoofError(
            f"{tile.name}: degrees are stored in steps of {tile.step:g}, about {tile.step * 111_000:,.1f} m, "
            "which is too coarse for roofs. Export the cloud again in a projected CRS."
        )
    if crs.is_projected and tile.step * length_unit(crs) > 0.11:
        journal.warn(
            f"Some coordinates are stored in steps of {tile.step:g}, which makes pitched roofs look rough."
        )
    unit = z_unit or (height_unit(given) if given else None) or tile.z_unit
    source = "as given" if z_unit else "as declared" if unit else "assumed; --z-unit sets another"
    unit = unit or length_unit(crs)
    tell = journal.warn if unit != 1 and "assumed" in source else journal.note
    tell(f"The cloud is in {crs_name(crs)}. Its height unit is the {unit_name(unit)} ({source}).")
    return replace(tile, crs=crs, z_unit=unit)
