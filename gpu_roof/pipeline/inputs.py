"""The inputs of a job, opened and brought into one working CRS. No point is read yet."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import HEIGHT_UNITS, crs_name, parse_crs
from gpu_roof.io.rasters import sample_dem, sample_ortho
from gpu_roof.io.surveys.formats import open_tiles
from gpu_roof.io.surveys.survey import Survey, settle_survey
from gpu_roof.io.vectors.footprints import Footprints, read_footprints, repair_outlines
from gpu_roof.journal import Journal, listing
from gpu_roof.options import Reading, choose


@dataclass(frozen=True)
class Inputs:
    """A survey, perhaps an earlier one, and the buildings to assess."""

    surveys: list[Survey]
    dem: Path | None
    crs_guessed: bool
    footprints: Footprints | None = None
    align: bool = False
    outlines: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    """(B,) valid polygons in the working CRS, or None."""
    refusals: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    """(B,) why an outline is None."""
    example: Footprints | None = None
    """Polygons that the user drew for the method to learn from."""
    add_missing: bool = False
    """Whether to find and assess the buildings that the footprints lack."""
    finder: str = Reading.finder
    """How buildings are found in the survey."""
    found: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    """(B,) mask of the rows that were found in the survey, not given."""
    pre_event: bool = False
    """The user states that the earlier survey is from before the event."""
    overruled: tuple[str, ...] = ()
    """The audit's refusals that ``--force`` went past."""

    @property
    def has_earlier_survey(self) -> bool:
        """Whether ``--before`` was given."""
        return len(self.surveys) > 1

    def placed(self, rows: Footprints, journal: Journal) -> Footprints:
        """``rows``, with the survey's CRS if they have none."""
        if rows.table.crs is not None:
            return rows
        crs = self.surveys[0].crs
        journal.warn(f"No CRS in {rows.name}: assuming {crs_name(crs)}, as in the cloud.")
        return replace(rows, table=rows.table.set_crs(crs))

    def with_footprints(self, footprints: Footprints, align: bool) -> Self:
        """The same surveys, with these buildings."""
        table = footprints.table
        outlines, refusals = repair_outlines(
            self.surveys[0].working_crs.shapes_to_metres(table.geometry.to_numpy(), table.crs)
        )
        found = np.zeros(len(outlines), dtype=bool)
        return replace(
            self, footprints=footprints, align=align, outlines=outlines, refusals=refusals, found=found
        )

    @property
    def name(self) -> str:
        """The survey's first few files, for a message."""
        return listing([tile.name for tile in self.surveys[0].tiles])

    def no_colour(self) -> GpuRoofError:
        """The error for a method that cannot do without."""
        ortho = self.surveys[0].ortho
        cause = f"{ortho} gives its points no colour" if ortho else "its points have no colour"
        return GpuRoofError(
            f"{self.name}: {cause}, which this method needs. Give a coloured cloud, or an orthophoto of the "
            "same place with --ortho; or use gpu-roof assess with its default method."
        )

    def no_overlap(self, extent: np.ndarray) -> GpuRoofError:
        """The error for footprints that hold none of the points in ``extent`` (4,)."""
        assert self.footprints is not None
        unknown = "Its CRS is unknown, and is not that of the footprints. " if self.crs_guessed else ""
        return GpuRoofError(
            f"{self.name}: the cloud does not overlap the footprints in {self.footprints.name}. {unknown}"
            f"In metres of {crs_name(self.surveys[0].working_crs.crs)}, the cloud spans {_span(extent)}, "
            f"and the footprints {_span(shapely.total_bounds(self.outlines))}. "
            "Check that both are of one place, or give the cloud's true CRS with --crs."
        )


def open_inputs(
    cloud: Any, footprints: Any, reading: Reading, journal: Journal, before: Any = None, example: Any = None
) -> Inputs:
    """Read headers and footprints, and settle CRSs and units."""
    _check_flags(reading, footprints, before)
    given = None if reading.crs is None else parse_crs(reading.crs)
    z_unit = None if reading.z_unit is None else choose("--z-unit", reading.z_unit, HEIGHT_UNITS)
    tiles, rows = open_tiles(cloud, journal), None
    if footprints is not None:
        rows = read_footprints(footprints, reading.id_field, reading.layer, reading.encoding, journal)
    survey = settle_survey(tiles, given, rows.table.crs if rows else None, z_unit, journal)
    if reading.ortho:
        sample_ortho(reading.ortho, np.empty((0, 2)), survey.working_crs)  # Fail now if it cannot be used.
        survey = replace(survey, ortho=reading.ortho.absolute())
        journal.note(f"The colours are from {reading.ortho}.")
    journal.note(f"Lengths are measured in {crs_name(survey.working_crs.crs)}.")
    surveys = [survey]
    if before is not None:
        earlier = settle_survey(
            open_tiles(before, journal), None, survey.crs, z_unit, journal, "the later survey"
        )
        surveys.append(replace(earlier, working_crs=survey.working_crs))
    dem = reading.dem and reading.dem.absolute()
    if reading.dem:
        sample_dem(reading.dem, np.empty((0, 2)), survey.working_crs)  # Fail now if it cannot be opened.
    inputs = Inputs(surveys, dem, given is None and all(tile.crs is None for tile in tiles))
    inputs = replace(
        inputs, add_missing=reading.add_missing, finder=reading.finder, pre_event=reading.pre_event
    )
    if example is not None:
        drawn = read_footprints(example, None, None, None, journal, "the example")
        inputs = replace(inputs, example=inputs.placed(drawn, journal))
    return inputs.with_footprints(inputs.placed(rows, journal), reading.align) if rows else inputs


def _check_flags(reading: Reading, footprints: Any, before: Any) -> None:
    """Refuse a flag that is about an input which was not given."""
    about_footprints = {
        "--id-field": reading.id_field,
        "--layer": reading.layer,
        "--clip": reading.clip,
        "--add-missing": reading.add_missing,
    }
    for flag, value in about_footprints.items():
        if value and footprints is None:
            raise GpuRoofError(f"{flag} is about the footprints. Give --footprints too.")
    if reading.finder != Reading.finder and footprints is not None and not reading.add_missing:
        raise GpuRoofError("--finder is for finding buildings. Leave out --footprints, or add --add-missing.")
    if reading.pre_event and before is None:
        raise GpuRoofError("--pre-event is about an earlier survey. Give --before too.")


def _span(bounds: np.ndarray) -> str:
    if not np.isfinite(bounds).all():
        return "nothing that can be placed in it"
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)
