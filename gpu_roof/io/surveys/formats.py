"""Finding the tiles of a survey, and opening each by its format."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import laspy

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import MOST_NESTING, File, is_hidden, read_start
from gpu_roof.io.surveys import ept, foreign, las, ply, raster, text, vpc, zipped
from gpu_roof.io.surveys.tile import Listing, PictureError, SurveyFormat, Tile, array_tile, explained
from gpu_roof.journal import Journal, listing

FORMATS = (
    ept.EPT,
    las.LAS,
    ply.PLY,
    text.TEXT,
    raster.RASTER,
    zipped.ZIP,
    vpc.VPC,
    foreign.FOREIGN,
)
"""A file is of the first that recognises it. A folder gives its files of the first format that it has, as
a DEM or a table often lies beside the tiles."""
_NAMES = "; ".join(format.name for format in FORMATS if format.name)
_MOST_GUESSES = 3
"""Warnings about single tiles that are passed on. A city's tiles tend to share their faults."""

AnyFile = TypeVar("AnyFile", bound=File)


def format_of(file: File) -> SurveyFormat:
    """By its content, or else by its name, so that a damaged file is called what it was meant to be."""
    with explained(file, "survey"):
        if not file.is_file():
            raise GpuRoofError(f"{file}: no such file. Check the path, or fetch it again.")
        head = read_start(file)
    for format in FORMATS:
        if format.recognises(file, head):
            return format
    for format in FORMATS:
        if file.name.lower().endswith(format.endings):
            return format
    raise GpuRoofError(f"{file}: this is not a survey in a format that is read. Give one of these: {_NAMES}.")


def find_clouds(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the clouds anywhere under the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise GpuRoofError(f"{path}: no such file or folder. Check the path of the cloud.")
        for file in _pick_tiles(path, _files_under(path)) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _files_under(folder: Path) -> list[Path]:
    paths = sorted(folder.rglob("*"))
    return [path for path in paths if not is_hidden(path.relative_to(folder).parts) and not path.is_dir()]


def _pick_tiles(holder: File, files: Sequence[AnyFile]) -> list[AnyFile]:
    """Those of the ``files`` in a folder or a zip that are of the first format among them."""
    for format in FORMATS:
        if tiles := [file for file in files if file.name.lower().endswith(format.endings)]:
            return tiles
    # A table may be anything, so it is taken for a cloud only where there is nothing else.
    if tiles := [file for file in files if text.is_cloud(file)]:
        return tiles
    raise GpuRoofError(f"{holder}: it holds no cloud and no DSM. Give one of these: {_NAMES}.")


def open_tile(file: File) -> Tile:
    """The header of one file that holds points itself."""
    tile = format_of(file).open(file)
    if not isinstance(tile, Tile):
        raise GpuRoofError(f"{file}: this lists other files. Give one of them.")
    return tile


@dataclass
class Opened:
    """What came of opening the files of a survey."""

    tiles: list[Tile] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    """The error of each file whose header could not be read."""
    pictures: dict[str, str] = field(default_factory=dict)
    """The error of each raster that holds no heights."""
    _seen: set[File | tuple[File, int]] = field(default_factory=set)
    """Each tile; and each file with its depth, so that an index which names itself meets the limit."""

    def add(self, file: File, depth: int = 0, within: Listing | None = None, whole: str = "") -> None:
        """Open ``file``, and all that it lists. It lies ``depth`` indexes deep, the last being ``within``."""
        try:
            with explained(file, "survey"):
                place = file.resolve() if isinstance(file, Path) else file
            if place in self._seen or (place, depth) in self._seen:
                return
            self._seen.add((place, depth))
            found = format_of(file).open(file)
            if isinstance(found, Listing):
                self._add_listed(file, found, depth + 1)
                return
            if within is not None and found.crs is None:
                found = replace(found, crs=within.crs, z_unit=found.z_unit or within.z_unit)
            self._seen.add(place)
            self.tiles.append(replace(found, whole=whole))
        except PictureError as error:
            self.pictures[str(file)] = str(error)
        except GpuRoofError as error:
            self.unreadable[str(file)] = str(error)

    def _add_listed(self, index: File, found: Listing, depth: int) -> None:
        if depth > MOST_NESTING:
            raise GpuRoofError(
                f"{index}: indexes nest deeper than the limit of {MOST_NESTING}. Give the tiles."
            )
        for file in _pick_tiles(index, found.files) if found.mixed else found.files:
            self.add(file, depth, found, str(index) if found.one_cloud else "")


def open_files(source: Any) -> Opened:
    """The tiles of paths, or the one tile of data in memory."""
    source = [source] if isinstance(source, str | os.PathLike) else source
    if isinstance(source, Opened):
        return source
    if isinstance(source, list | tuple) and all(isinstance(item, str | os.PathLike) for item in source):
        opened = Opened()
        for path in find_clouds([Path(item) for item in source]):
            opened.add(path)
        return opened
    if isinstance(source, Tile):
        return Opened([source])
    return Opened([las.las_data_tile(source) if isinstance(source, laspy.LasData) else array_tile(source)])


def usable_tiles(opened: Opened, journal: Journal) -> list[Tile]:
    """The tiles that hold points. The journal hears of the other files; with no such tile, it is an error."""
    tiles = [tile for tile in opened.tiles if tile.count]
    empty = listing([tile.name for tile in opened.tiles if not tile.count])
    if not tiles:
        cause = f"{empty or 'The survey'}: the cloud is empty. Give a file that holds points."
        raise GpuRoofError([*opened.unreadable.values(), *opened.pictures.values(), cause][0])
    journal.unreadable |= opened.unreadable
    if empty:
        journal.warn(f"Skipped because empty: {empty}.")
    if opened.pictures:
        pictures = listing(list(opened.pictures))
        journal.warn(f"Skipped as a picture, not heights: {pictures}. --ortho takes colours from one.")
    guesses = [guess for tile in tiles for guess in tile.guesses]
    for guess in guesses[:_MOST_GUESSES]:
        journal.warn(guess)
    if len(guesses) > _MOST_GUESSES:
        journal.warn(
            f"{len(guesses) - _MOST_GUESSES:,} more such warnings are left out. gpu-roof check has all."
        )
    return tiles
