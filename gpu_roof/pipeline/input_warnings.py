"""What the blocks found out about the inputs, said once for the whole job."""

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal, listing
from gpu_roof.methods.base import Columns
from gpu_roof.methods.change import UNCHANGED_SHARE
from gpu_roof.pipeline.ground import SOURCES
from gpu_roof.pipeline.inputs import Inputs

MOST_DEM_GAP = 2.0
"""Metres by which a DEM may differ from the ground class, in the median."""


def warn_about_inputs(measures: Columns, inputs: Inputs, journal: Journal) -> None:
    """Note where the ground came from and what was shifted. An input that cannot be right is an error."""
    if "ground" in measures:
        _on_ground(measures, inputs, journal)
        _on_footprints(measures, journal)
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
    if len(gaps) and abs(np.median(gaps)) > MOST_DEM_GAP:
        raise GpuRoofError(
            f"{inputs.dem}: it lies {np.median(gaps):+.1f} m from the cloud's ground points, so its vertical "
            "datum or unit differs. Convert it, or leave out --dem."
        )


def _on_footprints(measures: Columns, journal: Journal) -> None:
    shifts = np.column_stack([measures["shift_x"], measures["shift_y"]])
    shifts = shifts[np.abs(shifts).sum(axis=1) > 0]
    if len(shifts):
        east, north = np.median(shifts, axis=0)
        journal.warn(
            f"{len(shifts):,} footprints lie off their roofs, and were measured with a shift of about "
            f"{east:+.2f} m east, {north:+.2f} m north. --no-align turns this off."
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
    if (measures["same"][compared] > UNCHANGED_SHARE).all():
        journal.warn("No roof has moved, so all are cleared. Check that --before is from before the event.")
    if missed := int((~compared & (measures["n_knots"] > 0)).sum()):
        journal.warn(
            f"The earlier survey misses {missed:,} buildings. They are judged on the later one alone."
        )
