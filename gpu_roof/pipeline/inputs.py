"""The inputs of a job: opened, brought into one working CRS, and audited on a sample of their points."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import crs_name, is_local_grid, is_map_crs, parse_crs
from gpu_roof.io.rasters import sample_dem, sample_ortho
from gpu_roof.io.surveys.clipping import clip_to
from gpu_roof.io.surveys.formats import open_files, usable_tiles
from gpu_roof.io.surveys.settling import check_steps, settle_earlier, settle_tiles
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.io.vectors.footprints import Footprints, read_footprints, repair_outlines
from gpu_roof.journal import Journal, listing
from gpu_roof.options import Reading
from gpu_roof.pipeline.audit.axes import settle_axes
from gpu_roof.pipeline.audit.run import Audit
from gpu_roof.pipeline.audit.sample import Sample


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
    evidence: dict[str, np.ndarray] = field(default_factory=dict)
    """Columns (B,) of what the finder saw in those rows; NaN in the others."""
    pre_event: bool = False
    """The user states that the earlier survey is from before the event."""
    force: bool = False
    """Whether to go past a refusal."""
    dem_refused: bool = False
    """The audit refused the DEM, and was overruled."""
    shift: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """(2,) metres by which the audit moved the given footprints. ``outlines`` have been moved by it."""

    @property
    def has_earlier_survey(self) -> bool:
        """Whether ``--before`` was given."""
        return len(self.surveys) > 1

    def placed(self, rows: Footprints, journal: Journal) -> Footprints:
        """``rows``, with the survey's CRS if they have none."""
        crs, own = self.surveys[0].crs, rows.table.crs
        if is_map_crs(own) and is_local_grid(crs):
            raise GpuRoofError(
                f"{rows.name}: it is in {crs_name(own)}, but the cloud is in a local grid, with no place "
                "on the Earth. Give the cloud's true CRS with --crs, or footprints in its grid."
            )
        if is_map_crs(own) or (is_local_grid(own) and is_local_grid(crs)):
            return rows
        journal.warn(f"No CRS in {rows.name}: assuming {crs_name(crs)}, as in the cloud.")
        return replace(rows, table=rows.table.set_crs(crs, allow_override=True))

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
        unknown = (
            "Its CRS is unknown or local, and is not that of the footprints. " if self.crs_guessed else ""
        )
        return GpuRoofError(
            f"{self.name}: the cloud does not overlap the footprints in {self.footprints.name}. {unknown}"
            f"In metres of {crs_name(self.surveys[0].working_crs.crs)}, the cloud spans {_span(extent)}, "
            f"and the footprints {_span(shapely.total_bounds(self.outlines))}. "
            "Check that both are of one place, or give the cloud's true CRS with --crs."
        )


def open_inputs(
    cloud: Any, footprints: Any, reading: Reading, journal: Journal, before: Any = None, example: Any = None
) -> Inputs:
    """Read headers and footprints, settle CRSs and units, and pass the audit."""
    inputs = read_inputs(cloud, footprints, reading, journal, before)
    if example is not None:
        drawn = read_footprints(example, None, None, None, journal, "the example")
        inputs = replace(inputs, example=inputs.placed(drawn, journal))
    return audit_inputs(inputs, journal)[0]


def open_labelled(cloud: Any, polygons: Any, reading: Reading, journal: Journal) -> Inputs:
    """As ``open_inputs``, for polygons that are not buildings, which the audit must not move or doubt."""
    inputs = read_inputs(cloud, polygons, reading, journal)
    audited = audit_inputs(replace(inputs, outlines=inputs.outlines[:0]), journal)[0]
    return replace(audited, outlines=inputs.outlines)


def read_inputs(
    cloud: Any, footprints: Any, reading: Reading, journal: Journal, before: Any = None
) -> Inputs:
    """The inputs as their headers describe them, before the audit has looked at any point."""
    _check_flags(reading, footprints, before)
    given = None if reading.crs is None else parse_crs(reading.crs)
    opened, rows = open_files(cloud), None
    tiles = usable_tiles(opened, journal)
    guessed = given is None and not any(is_map_crs(tile.crs) for tile in tiles)
    if footprints is not None:
        clip = clip_to(tiles, given) if reading.clip else None
        rows = read_footprints(
            footprints, reading.id_field, reading.layer, reading.encoding, journal, clip=clip
        )
    tiles = settle_tiles(tiles, rows.table.crs if rows else None, reading, journal)
    survey = Survey.of(settle_axes(tiles, rows, journal), opened.unreadable)
    journal.note(f"Lengths are measured in {crs_name(survey.working_crs.crs)}.")
    nowhere = np.empty((0, 2))  # Sampling a raster there only proves that it can be used.
    if reading.ortho:
        sample_ortho(reading.ortho, nowhere, survey.working_crs)
        survey = replace(survey, ortho=reading.ortho.absolute())
        journal.note(f"The colours are from {reading.ortho}.")
    if reading.dem:
        sample_dem(reading.dem, nowhere, survey.working_crs)
    surveys = [survey]
    if before is not None:
        earlier = settle_earlier(usable_tiles(open_files(before), journal), survey.tiles[0], journal)
        check_steps(earlier, journal, reading.force)
        surveys.append(Survey(settle_axes(earlier, rows, journal), survey.working_crs))
    choices = {name: getattr(reading, name) for name in ("add_missing", "finder", "pre_event", "force")}
    inputs = Inputs(surveys, reading.dem and reading.dem.absolute(), guessed, **choices)
    return inputs.with_footprints(inputs.placed(rows, journal), reading.align) if rows else inputs


def audit_inputs(inputs: Inputs, journal: Journal) -> tuple[Inputs, Sample]:
    """The inputs with the audit's repairs, and the sample that it looked at."""
    audit = Audit(
        survey=inputs.surveys[0],
        earlier=inputs.surveys[1] if inputs.has_earlier_survey else None,
        dem=inputs.dem,
        outlines=inputs.outlines,
        footprints_name=inputs.footprints.name if inputs.footprints else "",
        align=inputs.align,
        force=inputs.force,
        journal=journal,
    )
    audit.run()
    surveys = [audit.survey, audit.earlier] if audit.earlier else [audit.survey]
    repaired = replace(inputs, surveys=surveys, dem=audit.dem, outlines=audit.outlines, shift=audit.shift)
    return replace(repaired, dem_refused=audit.dem_refused), audit.sample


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
