"""Settling the CRS and the height unit of each tile, from its header, its neighbours and the flags."""

from dataclasses import replace

import numpy as np
from pyproj import CRS

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import (
    HEIGHT_UNITS,
    crs_name,
    height_unit,
    horizontal,
    is_local_grid,
    is_map_crs,
    length_unit,
    parse_crs,
    unit_name,
)
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.journal import Journal, listing
from gpu_roof.options import CloudReading, choose

METRES_IN_A_DEGREE = 111_000
COARSEST_DEGREES = 2.5e-6
"""Step of stored degrees past which a roof's shape is lost. It is about a quarter of a metre."""
COARSE_STEP = 0.11
"""Step of stored x and y, in metres, past which a pitched roof looks rough. A decimetre passes."""


def settle_tiles(
    tiles: list[Tile], footprints: CRS | None, reading: CloudReading, journal: Journal
) -> list[Tile]:
    """The tiles of the survey being assessed, each with a CRS and a height unit."""
    given = None if reading.crs is None else parse_crs(reading.crs)
    z_unit = None if reading.z_unit is None else choose("--z-unit", reading.z_unit, HEIGHT_UNITS)
    tiles = _settle_crs(tiles, given, footprints, "the footprints", journal)
    check_steps(tiles, journal, reading.force)
    return _settle_heights(tiles, z_unit, journal)


def _settle_crs(
    tiles: list[Tile], given: CRS | None, fallback: CRS | None, origin: str, journal: Journal
) -> list[Tile]:
    """Give each tile a CRS: the ``given`` one, else its own, else the other tiles', else ``fallback``.

    ``origin`` says what ``fallback`` is the CRS of. A local grid holds only if all else is in one too.
    """
    if given is not None:
        return [replace(tile, crs=given, z_unit=height_unit(given) or tile.z_unit) for tile in tiles]
    for tile in tiles:
        if tile.crs is not None and tile.crs.is_geocentric:
            raise GpuRoofError(
                f"{tile.name}: its CRS is geocentric, so its z is not a height. Export it in a projected "
                "CRS, as with pdal translate in.laz out.laz reprojection "
                "--filters.reprojection.out_srs=EPSG:32618, for your UTM zone."
            )
    usable = (
        is_map_crs if is_map_crs(fallback) or any(is_map_crs(tile.crs) for tile in tiles) else is_local_grid
    )
    declared = [tile.crs for tile in tiles if usable(tile.crs)]
    bare = [tile for tile in tiles if not usable(tile.crs)]
    if not bare:
        return tiles
    names, guess = listing([tile.name for tile in bare]), declared[0] if declared else fallback
    if guess is None:
        raise GpuRoofError(
            f"{names}: the CRS is unknown. Give it with --crs, as in --crs EPSG:32618; "
            "or --crs local for a site's own grid in metres."
        )
    lack = "Only a local grid is declared" if is_local_grid(bare[0].crs) else "No CRS"
    origin = "the other tiles" if declared else origin
    journal.warn(f"{lack} in {names}: assuming {crs_name(guess)}, as in {origin}. --crs sets another.")
    return [tile if usable(tile.crs) else replace(tile, crs=guess) for tile in tiles]


def _settle_heights(tiles: list[Tile], given: float | None, journal: Journal) -> list[Tile]:
    """Give each tile a height unit: the ``given`` one, else its own, else that of its x."""
    settled = []
    for tile in tiles:
        assert tile.crs is not None
        assumed = not (given or tile.z_unit)
        unit = given or tile.z_unit or length_unit(tile.crs)
        source = "as given" if given else "assumed; --z-unit sets another" if assumed else "as declared"
        tell = journal.warn if assumed and unit != 1 else journal.note
        tell(f"The cloud is in {crs_name(tile.crs)}. Its height unit is the {unit_name(unit)} ({source}).")
        settled.append(replace(tile, z_unit=unit, z_assumed=assumed))
    return settled


def settle_earlier(tiles: list[Tile], later: Tile, journal: Journal) -> list[Tile]:
    """Settle an earlier survey by what it declares. Only a tile with no CRS takes after the ``later`` one."""
    assert later.crs is not None
    settled = []
    placed = _settle_crs(tiles, None, horizontal(later.crs), "the later survey", journal)
    for stored, tile in zip(tiles, placed, strict=True):
        assert tile.crs is not None
        unit = tile.z_unit or (length_unit(stored.crs) if stored.crs else later.z_unit) or 1
        source = "as declared" if tile.z_unit else "assumed"
        journal.note(
            f"The earlier survey is in {crs_name(tile.crs)}, and its z in the {unit_name(unit)} ({source})."
        )
        swapped = later.swapped and stored.crs is None
        settled.append(replace(tile, z_unit=unit, z_assumed=not tile.z_unit, swapped=swapped))
    return settled


def check_steps(tiles: list[Tile], journal: Journal, force: bool) -> None:
    """Refuse, or warn of, an x and y that are stored too coarsely."""
    for tile in tiles:
        assert tile.crs is not None
        if tile.crs.is_geographic and tile.step > COARSEST_DEGREES and np.abs(tile.bounds).max() <= 360:
            journal.refuse(
                f"{tile.name}: degrees are stored in steps of {tile.step:g}, about "
                f"{tile.step * METRES_IN_A_DEGREE:,.1f} m, which is too coarse for roofs. "
                "Export the cloud again in a projected CRS.",
                force,
            )
        if not tile.crs.is_geographic and tile.step * length_unit(tile.crs) > COARSE_STEP:
            journal.warn(
                f"Some coordinates are stored in steps of {tile.step:g}, so pitched roofs look rough."
            )
