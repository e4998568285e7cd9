"""Finding the tiles of a survey, and opening each by its format."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import laspy

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.las import las_data_tile, open_las
from gpu_roof.io.surveys.ply import open_ply
from gpu_roof.io.surveys.raster import open_dsm
from gpu_roof.io.surveys.text import open_xyz
from gpu_roof.io.surveys.tile import Tile, array_tile
from gpu_roof.journal import Journal, listing

OPENERS = {".las": open_las, ".laz": open_las, ".ply": open_ply, ".tif": open_dsm, ".tiff": open_dsm}
OPENERS |= dict.fromkeys([".xyz", ".pts", ".csv", ".tsv", ".txt"], open_xyz)
_IN_FOLDERS = ((".las", ".laz"), (".ply",), (".xyz",), (".tif", ".tiff"))
"""A folder gives the first of these that it has, as a DEM or a table often lies beside the tiles."""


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


def opener_of(path: Path) -> Callable[[Path], Tile]:
    """What reads a file of this name."""
    return OPENERS.get(path.suffix.lower(), open_las)


def open_tile(path: Path) -> Tile:
    """The header of one file."""
    return opener_of(path)(path)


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
