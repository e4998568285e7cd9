"""What the blocks found out about the inputs, said once for the whole job."""

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal, listing
from gpu_roof.methods.base import RAZED, Columns
from gpu_roof.methods.change import UNCHANGED_SHARE
from gpu_roof.pipeline.audit.terrain import FEWEST_FOOTPRINTS, dem_refusal
from gpu_roof.pipeline.ground import SOURCES
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.survey_quality import report_quality

MOST_DEM_GAP = 2.0
"""Metres by which a DEM may differ from the ground class, in the median. That may lie 50 m away."""
WHOLE_ROOF = 0.9
"""Share of a roof with points under which a gap could hide a collapsed room."""
SPARSE = 1.5
"""Points on a square metre of roof under which light damage is lost."""
COMMON_SHIFT = 0.5
"""Metres. Footprints whose median shift is less have each gone their own way."""
NEARLY_ALL = 0.9
"""Share of the footprints that are empty past which the survey, not the town, is the likelier cause."""


def warn_about_inputs(measures: Columns, inputs: Inputs, journal: Journal) -> None:
    """Note where the ground came from and what was shifted. An input that cannot be right is an error."""
    if "ground" in measures:
        _on_ground(measures, inputs, journal)
        _on_footprints(measures, inputs, journal)
        _on_points(measures, journal)
        report_quality(measures, journal)
    if "lost" in measures:
        _on_earlier_survey(measures, inputs, journal)


def _on_ground(measures: Columns, inputs: Inputs, journal: Journal) -> None:
    known = np.isfinite(measures["ground"])
    counts = np.bincount(measures["ground_source"][known].astype(int), minlength=len(SOURCES))
    for source, count in zip(SOURCES, counts, strict=True):
        if count:
            journal.note(f"The ground under {count:,} buildings is from {source}.")
    if inputs.dem and (missed := int((measures["ground_source"] > 0).sum())):
        journal.warn(f"{inputs.dem} misses {missed:,} buildings. Their ground is from the cloud.")
    gaps = measures["dem_gap"][np.isfinite(measures["dem_gap"])]
    if inputs.dem and not inputs.dem_refused and len(gaps) and abs(np.median(gaps)) > MOST_DEM_GAP:
        journal.refuse(dem_refusal(inputs.dem, float(np.median(gaps))), inputs.force)


def _on_points(measures: Columns, journal: Journal) -> None:
    seen = measures["n_knots"] > 0
    if partly := int((seen & (measures["coverage"] < WHOLE_ROOF)).sum()):
        journal.warn(
            f"{partly:,} buildings have points on less than {WHOLE_ROOF:.0%} of the roof, and damage in a "
            "gap cannot be seen. The coverage column gives the share."
        )
    if edge := int((seen & (measures["at_edge"] > 0)).sum()):
        journal.warn(
            f"{edge:,} buildings stand at the edge of the survey or of a void, where their ground, and so "
            "their verdict, is less sure."
        )
    if seen.any() and (density := np.median((measures["n_points"] / measures["area"])[seen])) < SPARSE:
        journal.warn(f"Roofs have about {density:.1f} points/m², so lighter damage may be missed.")
    if seen.sum() >= FEWEST_FOOTPRINTS and (measures["height"][seen] < RAZED).mean() > NEARLY_ALL:
        journal.warn(
            "Nothing stands in nearly any footprint. Check that the survey is not a terrain model, and "
            "that the footprints lie on it, with gpu-roof inspect."
        )


def _on_footprints(measures: Columns, inputs: Inputs, journal: Journal) -> None:
    shifts = (np.column_stack([measures["shift_x"], measures["shift_y"]]) + inputs.shift)[~inputs.found]
    shifts = shifts[np.abs(shifts).sum(axis=1) > 0]
    if len(shifts):
        east, north = np.median(shifts, axis=0)
        moved = f"a shift of about {east:+.2f} m east, {north:+.2f} m north"
        if np.hypot(east, north) < COMMON_SHIFT:
            moved = f"shifts of up to {np.hypot(*shifts.T).max():.1f} m"
        journal.warn(
            f"{len(shifts):,} footprints lie off their roofs, and were measured with {moved}. "
            "--no-align turns this off."
        )


def _on_earlier_survey(measures: Columns, inputs: Inputs, journal: Journal) -> None:
    compared = np.isfinite(measures["lost"])
    if not compared.any():
        raise GpuRoofError(
            f"{listing([tile.name for tile in inputs.surveys[1].tiles])}: "
            "the earlier survey covers none of the buildings. "
            "Check that it is of the same place and has the right CRS, or leave out --before."
        )
    east, north, up = (np.median(measures[f"lag_{axis}"][compared]) for axis in "xyz")
    journal.tell(
        f"The earlier survey was moved about {east:+.2f} m east, {north:+.2f} m north and {up:+.2f} m up."
    )
    if not (measures["same"][compared] <= UNCHANGED_SHARE).any():
        cleared = ", so all are cleared" if inputs.pre_event else ""
        journal.warn(f"No roof has moved{cleared}. Check that --before is from before the event.")
    if missed := int((~compared & (measures["n_knots"] > 0)).sum()):
        journal.warn(
            f"The earlier survey misses {missed:,} buildings. They are judged on the later one alone."
        )
