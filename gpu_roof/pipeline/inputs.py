"""The inputs of a job, opened and brought onto one plane. No point is read yet."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.clouds import Survey, open_tiles, settle_survey
from gpu_roof.io.crs import HEIGHT_UNITS, crs_name, horizontal, parse_crs
from gpu_roof.io.footprints import Footprints, read_footprints, repair_outlines
from gpu_roof.io.rasters import sample_dem
from gpu_roof.journal import Journal, listing
from gpu_roof.options import Reading, choose


@dataclass(frozen=True)
class Inputs:
    """A survey and the buildings to assess in it."""

    survey: Survey
    footprints: Footprints
    outlines: np.ndarray
    """(B,) valid polygons on the survey's plane, or None."""
    refusals: np.ndarray
    """(B,) why an outline is None."""
    dem: Path | None
    crs_guessed: bool

    def no_overlap(self, extent: np.ndarray) -> GpuRoofError:
        """The error for footprints that hold none of the points in ``extent`` (4,)."""
        cloud = listing([tile.name for tile in self.survey.tiles])
        unknown = "Its CRS is unknown, and is not that of the footprints. " if self.crs_guessed else ""
        return GpuRoofError(
            f"{cloud}: the cloud does not overlap the footprints in {self.footprints.name}. {unknown}"
            f"In metres of {crs_name(self.survey.plane.crs)}, the cloud spans {_span(extent)}, and the "
            f"footprints {_span(shapely.total_bounds(self.outlines))}. "
            "Check that both are of one place, or give the cloud's true CRS with --crs."
        )


def open_inputs(cloud: Any, footprints: Any, reading: Reading, journal: Journal) -> Inputs:
    """Read headers and footprints, and settle CRSs and units."""
    given = None if reading.crs is None else parse_crs(reading.crs)
    z_unit = None if reading.z_unit is None else choose("--z-unit", reading.z_unit, HEIGHT_UNITS)
    tiles = open_tiles(cloud, journal)
    rows = read_footprints(footprints, reading.id_field, reading.layer, reading.encoding, journal)
    survey = settle_survey(tiles, given, rows.table.crs, z_unit, journal)
    if rows.table.crs is None:
        crs = horizontal(survey.tiles[0].crs or survey.plane.crs)
        journal.warn(f"No CRS in {rows.name}: assuming {crs_name(crs)}, as in the cloud.")
        rows = Footprints(rows.name, rows.table.set_crs(crs), rows.ids)
    if reading.dem:
        sample_dem(reading.dem, np.empty((0, 2)), survey.plane)  # Fail now if it cannot be opened.
    outlines = survey.plane.shapes_to_metres(rows.table.geometry.to_numpy(), rows.table.crs)
    guessed = given is None and all(tile.crs is None for tile in tiles)
    return Inputs(survey, rows, *repair_outlines(outlines), reading.dem, guessed)


def _span(bounds: np.ndarray) -> str:
    if not np.isfinite(bounds).all():
        return "nothing that can be placed in it"
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)
