"""Footprints for a survey that came with none."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gpu_roof import __version__
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.buildings import SMALLEST, label_buildings
from gpu_roof.cloud.ground import lowest_points
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain, find_terrain
from gpu_roof.cloud.outlines import tidy_outlines
from gpu_roof.cloud.raster import CELL
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.streaming.checkpoints import Arrays, fingerprint
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import BLOCK, FEWEST_POINTS, Task, stream, survey_blocks
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import BackendThreads, WorkerPool, return_free_memory

_OVERLAP = 20.0  # Metres that a search looks past its edge, so that both see an object on the seam.


def footprints_from_cloud(inputs: Inputs, tile_index: TileIndex, workers: WorkerPool) -> Inputs:
    """``inputs`` with the buildings and heaps of its survey as its footprints, numbered from the south."""
    survey = inputs.surveys[0]
    results = stream(partial(_plan, tile_index), tile_index, workers, "Finding buildings")
    tile_index.report()
    whole, pieces = (
        shapely.from_wkb([s for r in results.values() for s in r[name].tolist()])
        for name in ("whole", "piece")
    )
    outlines = _stitch(whole, pieces)
    if len(outlines) == 0:
        raise GpuRoofError(
            f"{inputs.name}: no building was found. "
            "The cloud may be too sparse (it needs about 2 points/m²), or in the wrong units. "
            "Check it with gpu-roof check, or give --footprints."
        )
    tile_index.journal.tell(
        f"With no footprints, {len(outlines):,} buildings and heaps were found in the cloud."
    )
    if not any(result["multiple_returns"] for result in results.values()):
        tile_index.journal.warn(
            "The cloud has no multiple returns, so trees and terraces may be taken for rubble, or join "
            "houses into one damaged outline. Check the outlines, or give --footprints."
        )
    table = gpd.GeoDataFrame(
        geometry=survey.working_crs.shapes_from_metres(outlines, survey.crs), crs=survey.crs
    )
    return inputs.with_footprints(
        Footprints("found in the cloud", table, pd.Series(np.arange(len(table)))), align=False
    )


def _plan(tile_index: TileIndex) -> list[Task]:
    return [
        Task(fingerprint(__version__, box.tolist()), grown(box, MARGIN), 1, partial(_find, box))
        for box in survey_blocks(tile_index)
    ]


def _find(box: np.ndarray, surveys: list[BlockPoints], threads: BackendThreads) -> Arrays:
    """The objects of one block. Its quarters share a terrain but are searched apart, which saves memory."""
    found, multiple = [np.empty((2, 0), dtype=object)], False
    if surveys[0].count(box) >= FEWEST_POINTS:
        cloud = surveys[0].load(grown(box, MARGIN), partial(lowest_points, size=1.0))
        terrain, multiple = find_terrain(cloud.xyz), bool(cloud.early.any())
        corners = box[:2] + BLOCK / 2 * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
        quarters = np.hstack([corners, corners + BLOCK / 2])
        found += threads.map(partial(_search, surveys[0], terrain, threads.backend), quarters)
    whole, pieces = (shapely.to_wkb(shapes, hex=True).astype(bytes) for shapes in np.hstack(found))
    return {"whole": whole, "piece": pieces, "multiple_returns": np.array(multiple)}


def _search(points: BlockPoints, terrain: Terrain, backend: Backend, box: np.ndarray) -> np.ndarray:
    """The objects (2, n) that reach into ``box``: each whole, as far as it is seen, and its piece within."""
    window = grown(box, _OVERLAP)
    cloud = points.load(window, partial(lowest_points, size=CELL)).within(window)
    if len(cloud) == 0:
        return np.empty((2, 0), dtype=object)
    grid, labels = label_buildings(cloud, terrain, backend)
    return_free_memory()
    whole = grid.polygons(labels)[0]
    pieces, owner = shapely.get_parts(shapely.intersection(whole, shapely.box(*box)), return_index=True)
    return np.stack([whole[owner], pieces])[:, shapely.area(pieces) > 0]


def _stitch(whole: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Join the pieces that meet at a seam where the searches on both sides saw one object."""
    if len(pieces) == 0:
        return pieces
    cut = np.flatnonzero(shapely.area(whole) > shapely.area(pieces))
    a, b = cut[shapely.STRtree(pieces[cut]).query(pieces[cut], "intersects")]
    shared = shapely.area(shapely.intersection(whole[a], whole[b]))
    same = shared > 0.2 * np.minimum(shapely.area(whole[a]), shapely.area(whole[b]))
    _, label = connected_components(
        coo_array((same[same], (a[same], b[same])), (len(pieces),) * 2), directed=False
    )
    groups = np.split(pieces[np.argsort(label, kind="stable")], np.cumsum(np.bincount(label))[:-1])
    outlines = np.array([shapely.union_all(group) if len(group) > 1 else group[0] for group in groups])
    outlines = tidy_outlines(outlines[shapely.area(outlines) >= SMALLEST])
    return outlines[np.lexsort(shapely.bounds(outlines).T[:2])]
