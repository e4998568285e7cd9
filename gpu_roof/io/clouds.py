"""Finding the tiles of a survey, settling their CRS and units, and reading them in metres."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import laspy
import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import FARTHEST, NOISE, Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import Plane, crs_name, height_unit, length_unit, unit_name
from gpu_roof.io.dsm import open_dsm
from gpu_roof.io.las import las_data_tile, open_las
from gpu_roof.io.ply import open_ply
from gpu_roof.io.tile import Tile, array_tile
from gpu_roof.io.xyz import open_xyz
from gpu_roof.journal import Journal, listing

OPENERS = {".las": open_las, ".laz": open_las, ".ply": open_ply, ".tif": open_dsm, ".tiff": open_dsm}
OPENERS |= dict.fromkeys([".xyz", ".pts", ".csv", ".tsv", ".txt"], open_xyz)
_IN_FOLDERS = ((".las", ".laz"), (".ply",), (".xyz",), (".tif", ".tiff"))
"""A folder gives the first of these that it has, as a DEM or a table often lies beside the tiles."""
WIDEST_TILE = 200_000.0
"""Metres. Wider bounds in a header are taken for garbage."""
COARSEST_DEGREES = 2.5e-6
"""About a quarter of a metre."""


def find_clouds(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the clouds anywhere under the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise GpuRoofError(f"{path}: no such file or folder. Check the path of the cloud.")
        files = _clouds_under(path) if path.is_dir() else [path]
        if not files:
            raise GpuRoofError(
                f"{path}: the folder holds no LAS, LAZ, PLY, XYZ or GeoTIFF file. Name the cloud's files."
            )
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _clouds_under(folder: Path) -> list[Path]:
    paths = [
        p
        for p in sorted(folder.rglob("*"))
        if not any(n.startswith(".") for n in p.relative_to(folder).parts)
    ]
    found = (
        [path for path in paths if path.suffix.lower() in kinds and not path.is_dir()]
        for kinds in _IN_FOLDERS
    )
    return next(filter(None, found), [])


def open_tile(path: Path) -> Tile:
    """The header of one file."""
    return OPENERS.get(path.suffix.lower(), open_las)(path)


def open_tiles(source: Any, journal: Journal) -> list[Tile]:
    """The tiles that hold points, from paths or from data in memory. Unreadable ones go to the journal."""
    source = [source] if isinstance(source, str | os.PathLike) else source
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        tiles = []
        for path in find_clouds([Path(item) for item in source]):
            try:
                tiles.append(open_tile(path))
            except GpuRoofError as error:
                journal.unreadable[str(path)] = str(error)
    elif isinstance(source, Tile):
        tiles = [source]
    else:
        tiles = [las_data_tile(source) if isinstance(source, laspy.LasData) else array_tile(source)]
    empty = listing([tile.name for tile in tiles if tile.count == 0])
    tiles = [tile for tile in tiles if tile.count]
    if not tiles:
        cause = f"{empty or 'The survey'}: the cloud is empty. Give a file that holds points."
        raise GpuRoofError(next(iter(journal.unreadable.values()), cause))
    if empty:
        journal.warn(f"Skipped because empty: {empty}.")
    return tiles


@dataclass(frozen=True)
class Survey:
    """Tiles whose CRS and height unit are settled, and the plane that they are read onto."""

    tiles: list[Tile]
    plane: Plane

    def parts(self) -> list["Part"]:
        """The survey in the pieces that it can be read in."""
        parts = []
        for tile in self.tiles:
            for bounds, read in tile.areas or [(tile.bounds, tile.read)]:
                piece = replace(
                    tile, bounds=bounds, read=read, count=tile.count // max(len(tile.areas), 1), areas=()
                )
                parts.append(Part(piece, self.plane, indexed=bool(tile.areas)))
        return parts


@dataclass(frozen=True)
class Part:
    """A tile, or an area of one."""

    tile: Tile
    plane: Plane
    indexed: bool
    """Its bounds are from a spatial index, so they can be trusted."""

    def box(self) -> np.ndarray:
        """Its declared bounds (4,) on the plane; NaN if they cannot be true."""
        assert self.tile.crs is not None
        with np.errstate(all="ignore"):
            box = self.plane.box_to_metres(self.tile.bounds, self.tile.crs)
            return (
                box
                if (box[2:] - box[:2]).max() < WIDEST_TILE and np.abs(box).max() < FARTHEST
                else box * np.nan
            )

    def chunks(self) -> Iterator[tuple[Cloud, int]]:
        """Its points in metres, and how many were dropped as noise, withheld or nowhere."""
        tile = self.tile
        assert tile.crs is not None
        for cloud in tile.read():
            count, noise = len(cloud), (cloud.classes == NOISE[0]) | (cloud.classes == NOISE[1])
            cloud = cloud.take(~noise) if noise.any() else cloud
            xy = cloud.xyz[:, :2]
            moved = self.plane.to_metres(xy, tile.crs)
            if moved is not xy or tile.z_unit != 1:
                cloud = replace(cloud, xyz=np.column_stack([moved, cloud.xyz[:, 2] * tile.z_unit]))
            cloud = cloud.finite()
            yield cloud, count - len(cloud)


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
    plane = Plane.near(first.crs, place, first.name)
    return Survey(tiles, plane)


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
