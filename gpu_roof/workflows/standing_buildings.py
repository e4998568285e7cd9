"""The survey that ``footprints --survey`` corrects the outlines with."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.cloud.finding.finder import EVIDENCE
from gpu_roof.cloud.outlines import share_under
from gpu_roof.errors import GpuRoofError
from gpu_roof.imagery.correcting import SURVEY, Outlines
from gpu_roof.imagery.registration import shifts_onto
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.images import Image
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.footprints_from_cloud import find_outlines
from gpu_roof.pipeline.inputs import Inputs, open_inputs, open_labelled
from gpu_roof.pipeline.self_test.run import self_test_of
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers

MOST_RUIN, MOST_RUBBLE = 0.5, 0.2
"""Of a building that stands: the finder's chance that it is damaged, and the share of it that is rubble."""
_OWN_FLAGS = {"--crs": "--survey-crs", "leave out --footprints": "leave out --survey"}
"""What this command calls the flags that errors about a survey name."""


@dataclass(frozen=True)
class LaterSurvey:
    """A survey from after the event, which has not been opened yet."""

    clouds: Any
    reading: Reading
    running: Running

    def check(self, images: list[Image], journal: Journal) -> None:
        """Refuse, before the long search of ``images``, a survey that is unusable or of another place."""
        boxes = np.array([shapely.box(*image.box) for image in images])
        area = _as_footprints(boxes, images[0].working_crs, str(images[0].path))
        with _in_own_words():
            inputs = open_labelled(self.clouds, area, self.reading, journal)
        tiles = np.array([part.box() for part in inputs.surveys[0].parts()])
        if (
            np.isfinite(tiles).all()
            and not shapely.STRtree(inputs.outlines).query(shapely.box(*tiles.T)).size
        ):
            raise GpuRoofError(
                f"{inputs.name}: the survey does not overlap {images[0].path}. Check that both are of one "
                "place, or give the survey's true CRS with --survey-crs."
            )

    def correct(self, outlines: Outlines, images: list[Image], journal: Journal) -> Outlines:
        """The ``outlines`` from ``images``, moved onto the survey, with what stands there drawn from it."""
        working_crs = images[0].working_crs
        with _in_own_words():
            given = _as_footprints(outlines.shapes, working_crs, "the outlines from the images")
            inputs = open_inputs(self.clouds, given, self.reading, journal)
            found, evidence = self._buildings(inputs, journal)
        own_crs = inputs.surveys[0].working_crs

        def in_working_crs(shapes: np.ndarray) -> np.ndarray:
            return working_crs.shapes_to_metres(own_crs.shapes_from_metres(shapes, own_crs.crs), own_crs.crs)

        # The audit has mended any shift that is too wide for the search of each district.
        placed = in_working_crs(inputs.outlines) if inputs.shift.any() else outlines.shapes
        found = in_working_crs(found)
        shifts = shifts_onto(placed, found)
        if inputs.shift.any() or shifts.any():
            metres = np.hypot(*(shifts + inputs.shift).T).max()
            journal.tell(
                f"The images lie up to {metres:.1f} m off the survey. The outlines were moved onto it."
            )
        stands = (evidence["found_ruin"] < MOST_RUIN) & (evidence["found_rubble"] < MOST_RUBBLE)
        shown = shapely.intersects(shapely.union_all([shapely.box(*image.box) for image in images]), found)
        standing, ruins = found[stands & shown], found[~stands & shown]
        corrected = replace(outlines, shapes=placed).moved(shifts).corrected(standing, ruins)
        if missed := int((share_under(ruins, corrected.shapes) < 0.5).sum()):
            journal.warn(
                f"{inputs.name}: {missed:,} heaps that may be ruins have no outline. "
                "Give assess --add-missing to take them in."
            )
        if not (corrected.sources == SURVEY).any():
            journal.warn(f"{inputs.name}: no standing building fits the outlines, so none was redrawn.")
        return corrected

    def _buildings(self, inputs: Inputs, journal: Journal) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The outline of every building and ruin in the survey, and the finder's evidence by its names."""
        tile_index = TileIndex(inputs.surveys, Checkpoints(), journal)
        with (
            start_workers(self.running, journal, self_test_of("survey", "finder")) as workers,
            closing(tile_index.store),
        ):
            found, evidence = find_outlines(
                replace(inputs, outlines=inputs.outlines[:0]), tile_index, workers
            )
        return found, dict(zip(EVIDENCE, evidence.T, strict=True))


def _as_footprints(shapes: np.ndarray, working_crs: WorkingCrs, name: str) -> Footprints:
    table = gpd.GeoDataFrame(
        geometry=working_crs.shapes_from_metres(shapes, working_crs.crs), crs=working_crs.crs
    )
    return Footprints(name, table, pd.Series(np.arange(len(table))))


@contextmanager
def _in_own_words() -> Iterator[None]:
    try:
        yield
    except GpuRoofError as error:
        text = str(error)
        for flag, own in _OWN_FLAGS.items():
            text = text.replace(flag, own)
        raise GpuRoofError(text) from None
