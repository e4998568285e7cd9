"""Footprints for a survey that came with none, or with too few."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.cloud.finding.cover_map import SURROUNDINGS
from gpu_roof.cloud.finding.finder import EVIDENCE, Finder
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.index import grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import file_stamp
from gpu_roof.io.finder_model import read_finder, shipped_finder
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.search_block import Search
from gpu_roof.streaming.checkpoints import fingerprint
from gpu_roof.streaming.scheduler import Task, stream, survey_blocks
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool

LEARNT, AXEL = "learnt", "axel"
"""The values of ``--finder`` that are not files."""
NO_RETURNS = "The survey has no multiple returns, so trees and rubble look alike. {} Check the outlines."
LEARNT_RISK = "A low heap among bushes may get no outline, and a thicket may get one."
AXEL_RISK = "--finder axel may take trees and terraces for rubble, or join houses into one damaged outline."


def footprints_from_cloud(inputs: Inputs, tile_index: TileIndex, workers: WorkerPool) -> Inputs:
    """``inputs`` with the buildings and ruins that its footprints lack, from the south, after any it has."""
    (outlines, evidence), journal = find_outlines(inputs, tile_index, workers), tile_index.journal
    of_given = np.full((len(inputs.outlines), len(EVIDENCE)), np.nan)
    inputs = replace(inputs, evidence=dict(zip(EVIDENCE, np.r_[of_given, evidence].T, strict=True)))
    if inputs.footprints is not None:
        journal.tell(
            f"{len(outlines):,} buildings and ruins that the footprints lack were found in the cloud."
        )
        return _with_more_rows(inputs, inputs.footprints, outlines)
    if len(outlines) == 0:
        raise GpuRoofError(
            f"{inputs.name}: no building was found. If there are some, "
            "the cloud may be too sparse (it needs about 1 point/m²), or in the wrong units. "
            "Check it with gpu-roof check, or give --footprints."
        )
    journal.tell(f"With no footprints, {len(outlines):,} buildings and ruins were found in the cloud.")
    survey = inputs.surveys[0]
    table = gpd.GeoDataFrame(
        geometry=survey.working_crs.shapes_from_metres(outlines, survey.crs), crs=survey.crs
    )
    footprints = Footprints("found in the cloud", table, pd.Series(np.arange(len(table))))
    return replace(inputs.with_footprints(footprints, align=False), found=np.ones(len(table), dtype=bool))


def find_outlines(
    inputs: Inputs, tile_index: TileIndex, workers: WorkerPool
) -> tuple[np.ndarray, np.ndarray]:
    """Polygons, perhaps none, in the working CRS round the buildings and ruins that the footprints lack; and
    a row of the finder's ``EVIDENCE`` for each.
    """
    finder, journal = choose_finder(inputs.finder), tile_index.journal
    results = stream(
        lambda: _plan(inputs, finder, tile_index), tile_index, workers, "Finding buildings"
    ).values()
    tile_index.report()
    for text in sorted({str(text) for result in results for text in result.get("warnings", [])}):
        journal.warn(text)
    if not any(result.get("multiple_returns") for result in results):
        journal.warn(NO_RETURNS.format(AXEL_RISK if finder is None else LEARNT_RISK))
    return Sightings.join(list(map(Sightings.from_arrays, results))).with_evidence()


def choose_finder(name: str) -> Finder | None:
    """The model that ``--finder`` names, or None for the steps of Axel and van Aardt."""
    if name in (LEARNT, AXEL):
        return shipped_finder() if name == LEARNT else None
    if not Path(name).is_file():
        raise GpuRoofError(
            f"{name}: no such file. --finder must be {LEARNT}, {AXEL} or a model from gpu-roof train finder."
        )
    return read_finder(Path(name))


def _plan(inputs: Inputs, finder: Finder | None, tile_index: TileIndex) -> list[Task]:
    given, tasks = shapely.STRtree(inputs.outlines), []
    model = inputs.finder if inputs.finder in (LEARNT, AXEL) else file_stamp(Path(inputs.finder))
    for box in survey_blocks(tile_index):
        reach = shapely.box(*grown(box, SURROUNDINGS))
        near = inputs.outlines[np.sort(given.query(reach, "intersects"))]
        search = Search(box, finder, near, inputs.align, inputs.has_earlier_survey)
        key = fingerprint(
            "search",
            box.tolist(),
            model,
            shapely.to_wkb(near, hex=True).tolist(),
            search.align,
            search.compare,
        )
        tasks.append(Task(key, search.window, 1, search))
    return tasks


def _with_more_rows(inputs: Inputs, given: Footprints, outlines: np.ndarray) -> Inputs:
    """The given rows as they were, and then one for each of ``outlines``, with its other columns blank."""
    if len(outlines) == 0:
        return inputs
    table, shapes, count = given.table, given.table.geometry.name, len(given.table) + len(outlines)
    found = inputs.surveys[0].working_crs.shapes_from_metres(outlines, table.crs)
    # Whole numbers and booleans take a type that can be blank, or they would turn into floats.
    exact = [name for name, kind in table.dtypes.items() if kind.kind in "iub"]
    longer = table.astype(table[exact].convert_dtypes().dtypes.to_dict()).reindex(range(count))
    longer[shapes] = gpd.GeoSeries(np.r_[table.geometry.to_numpy(), found], crs=table.crs)
    ids = _with_new_ids(given.ids, len(outlines))
    if given.ids.name in longer:
        longer[given.ids.name] = ids
    return replace(
        inputs,
        footprints=replace(given, table=longer, ids=ids),
        outlines=np.r_[inputs.outlines, outlines],
        refusals=np.r_[inputs.refusals, np.full(len(outlines), "", dtype=object)],
        found=np.arange(count) >= len(table),
    )


def _with_new_ids(ids: pd.Series, count: int) -> pd.Series:
    """``ids`` and ``count`` more: -1, -2 and so on after numbers, or found-1, found-2 after text."""
    numbers = np.arange(1, count + 1)
    if ids.dtype.kind in "if":
        new = pd.Series(int(ids.clip(upper=0).fillna(0).min()) - numbers)
    else:
        ids, prefix = ids.astype("string"), "found-"
        while ids.str.startswith(prefix).any():
            prefix += "new-"
        new = pd.Series([f"{prefix}{number}" for number in numbers], dtype="string")
    return pd.concat([ids, new], ignore_index=True).rename(ids.name)
