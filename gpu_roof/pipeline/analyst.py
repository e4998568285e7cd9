"""What an analyst brings to an assessment besides the survey: labels, an earlier result, areas and roads."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.results.stored import StoredResult, read_result, stored_result
from gpu_roof.io.vectors.checked import LabelFile, read_labels
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.io.vectors.planning import read_districts, read_roads
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.pipeline.assessment import Assessment
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import methods_with
from gpu_roof.pipeline.tables import all_column_labels
from gpu_roof.response.labels import Roster, join_labels, no_labels, overlay
from gpu_roof.response.places import in_metres
from gpu_roof.response.succession import carry_ids, match_buildings, superseded
from gpu_roof.response.updates import Update


@dataclass(frozen=True)
class AnalystInputs:
    """The files, read and checked. None is needed."""

    labels: list[LabelFile] = field(default_factory=list)
    adapt: bool = False
    previous: StoredResult | None = None
    districts: gpd.GeoDataFrame | None = None
    roads: gpd.GeoDataFrame | None = None


@dataclass(frozen=True)
class Known:
    """What is known of today's buildings before they are measured."""

    labels: pd.DataFrame
    """Of each building, and then of the update's unmatched rows. Empty if no source of labels was given."""
    update: Update | None
    adapt: bool


def open_analyst_inputs(
    job: Job,
    journal: Journal,
    encoding: str | None = None,
    labels: Any = None,
    adapt: bool = False,
    previous: Any = None,
    areas: Any = None,
    roads: Any = None,
) -> AnalystInputs:
    """Read each from its path or its table, so that any fault shows before the long work."""
    several = isinstance(labels, list | tuple)
    sources = [source for source in (labels if several else [labels]) if source is not None]
    if adapt and not sources and previous is None:
        raise GpuRoofError("--adapt refits the model to labels. Give --labels too, or --previous with some.")
    if adapt and not job.method.adapt:
        raise GpuRoofError(f"--adapt is for {methods_with(lambda method: method.adapt)}. Leave it out.")
    usual = all_column_labels(job.method)
    if isinstance(previous, Assessment):
        previous = stored_result(previous.table, previous.metadata, "the previous result", usual)
    elif isinstance(previous, gpd.GeoDataFrame):
        previous = stored_result(previous, {}, "the previous result", usual)
    elif previous is not None:
        previous = read_result(_source(previous, "previous"), usual)
    return AnalystInputs(
        [read_labels(_source(source, "labels"), encoding, journal) for source in sources],
        adapt,
        previous,
        None if areas is None else read_districts(_source(areas, "areas")),
        None if roads is None else read_roads(_source(roads, "roads")),
    )


def recognise_buildings(inputs: Inputs, analyst: AnalystInputs, journal: Journal) -> tuple[Inputs, Known]:
    """Give the buildings the ids that they had in the earlier result, and join the labels to them."""
    assert inputs.footprints is not None
    working_crs, clipped, update = inputs.surveys[0].working_crs, inputs.footprints.clipped, None
    _warn_if_elsewhere(inputs, {"--areas": analyst.districts, "--roads": analyst.roads}, journal)
    if not analyst.labels and analyst.previous is None:
        return inputs, Known(no_labels(0), None, adapt=False)
    ids, shapes, labels = as_text(inputs.footprints.ids), inputs.outlines, no_labels(len(inputs.outlines))
    if analyst.previous is not None:
        earlier_shapes = in_metres(analyst.previous.places, working_crs)
        inputs, update = _succeed(inputs, analyst.previous, earlier_shapes, journal)
        assert inputs.footprints is not None
        earlier_ids = analyst.previous.ours["id"].iloc[update.unmatched]
        ids = pd.concat([as_text(inputs.footprints.ids), as_text(earlier_ids)], ignore_index=True)
        shapes, labels = np.concatenate([shapes, earlier_shapes[update.unmatched]]), update.labels()
    roster = Roster(ids, shapes, working_crs, clipped)
    for file in analyst.labels:
        labels = overlay(labels, join_labels(file, roster, journal))
    return inputs, Known(labels, update, analyst.adapt)


def made_up_ids(inputs: Inputs) -> np.ndarray:
    """Mask of the buildings whose ids are only row numbers, or were given when they were found."""
    assert inputs.footprints is not None
    return inputs.found | (inputs.footprints.ids.name is None)


def _succeed(
    inputs: Inputs, earlier: StoredResult, earlier_shapes: np.ndarray, journal: Journal
) -> tuple[Inputs, Update]:
    """Pair today's buildings with the ``earlier`` ones, and give them their ids."""
    footprints, earlier_ids = inputs.footprints, earlier.ours["id"]
    assert footprints is not None
    found, made_up = inputs.found, made_up_ids(inputs)
    if found.any() and shapely.is_missing(earlier_shapes).all():
        raise GpuRoofError(
            f"{earlier.name}: it has no positions, so buildings found today cannot be paired with it. "
            "Give a result that has outlines, such as a .gpkg."
        )
    match = match_buildings(footprints.ids, inputs.outlines, made_up, earlier_ids, earlier_shapes)
    if (match < 0).all():
        journal.warn(
            f"{earlier.name}: none of its buildings is among today's. Check that it is of this place."
        )
    ids = carry_ids(footprints.ids, made_up, found, match, earlier_ids, earlier.record.get("next_ids", {}))
    unmatched = np.setdiff1d(np.arange(len(earlier_ids)), match)
    # Footprints are the user's word on what exists. Without them, a building that is not found again stays.
    still_stand = ~superseded(inputs.outlines, earlier_shapes[unmatched]) & found.all()
    table = footprints.table
    if ids.name is not None and found.any():  # A found building's id stands in the user's id column too.
        table = table.assign(**{str(ids.name): ids})
    inputs = replace(inputs, footprints=replace(footprints, table=table, ids=ids))
    return inputs, Update(earlier, match, unmatched, still_stand)


def _warn_if_elsewhere(inputs: Inputs, layers: dict[str, gpd.GeoDataFrame | None], journal: Journal) -> None:
    town, working_crs = shapely.box(*shapely.total_bounds(inputs.outlines)), inputs.surveys[0].working_crs
    for flag, layer in layers.items():
        if layer is not None:
            shapes = working_crs.shapes_to_metres(layer.geometry.to_numpy(), layer.crs or working_crs.crs)
            if not shapely.intersects(shapely.envelope(shapes), town).any():
                journal.warn(f"Nothing in the layer of {flag} lies near the buildings. Check its CRS.")


def _source(given: Any, keyword: str) -> Any:
    """A path or a table, whatever kind of path the user gave."""
    if isinstance(given, str | PathLike):
        return Path(given)
    if isinstance(given, pd.DataFrame) and keyword != "previous":
        return given
    raise GpuRoofError(f"{keyword} must be a path or a table, not {type(given).__name__}.")
