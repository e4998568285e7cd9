"""Telling a surface from a terrain model, and whether a DEM lies on the survey's ground."""

from pathlib import Path

import numpy as np
import shapely

from gpu_roof.cloud.points import GROUND
from gpu_roof.cloud.walls import Walls
from gpu_roof.io.crs import HEIGHT_UNITS, WorkingCrs
from gpu_roof.io.rasters import sample_dem
from gpu_roof.pipeline.audit.patch import STANDING, Patch, patches_of, pooled
from gpu_roof.pipeline.audit.sample import Piece, Sample

MOST_DEM_GAP = 1.0
"""Metres by which a DEM may lie off the survey's ground. More would hide a razed house, or raze a shed."""
FEWEST_FOOTPRINTS, LEAST_AREA = 5, 5000.0
"""Footprints, or without any the square metres, that must be bare. A few houses may well have been razed."""
_FEW_WALLS, _TERRACE_WALLS = 0.002, 0.025
"""Share of cells on walls: in a gentle terrain model, and in a terraced one. Towns have 0.03 to 0.35."""
_TREE, _FEW_TREES = 4.5, 0.001
"""Metres of wall that no terrace has, and the share of cells with such a wall that is as good as none."""
_LUMP, _ROUGH = 0.4, 0.1
"""Metres by which a cell of rubble stands over the ground, or else lies off its neighbours."""
_STANDS = 0.6
"""Fit to its walls from which a footprint holds a building."""
_OVERLAP, _MOST_PAIRS = 0.5, 8
"""Share of the smaller that two files must have in common to be compared, and how many pairs are."""
_APART_SHARE = 0.01
"""Of the points of two files: so many must differ by a storey for them to show different things."""
_ON_GROUND, _FEWEST_READINGS, _MOST_READINGS = 0.3, 30, 2000
"""Metres within which a cell is ground, and how many such cells a DEM is read at in one patch."""


def terrain_as_survey(sample: Sample) -> str:
    """The cause and the remedy if nothing stands anywhere in the sample; else blank."""
    patches = sample.patches
    if len(sample.outlines):
        # A cloud of roofs alone has no walls either, but it has nothing outside the footprints.
        outside = sum(patch.open_ground.sum() for patch in patches) > sum(p.known.sum() for p in patches) / 5
        enough = outside and sum(len(patch.outlines) for patch in patches) >= FEWEST_FOOTPRINTS
    else:
        enough = sample.complete and sum(patch.area for patch in patches) >= LEAST_AREA
    if not enough or not is_bare(patches):
        return ""
    what = "ground points only" if (sample.cloud.classes == GROUND).all() else "a terrain model"
    return (
        f"{sample.name}: nothing stands anywhere in it, not even rubble, so it is {what}. "
        "Give the surface model or the whole cloud; a terrain model goes with --dem."
    )


def is_bare(patches: list[Patch]) -> bool:
    """Whether these show no building, no tree and no rubble."""
    known = max(sum(patch.known.sum() for patch in patches), 1)
    walls = pooled([patch.raised[patch.walls] for patch in patches])
    mapped = [patch for patch in patches if len(patch.outlines)]
    if not mapped:
        heaps = sum(((patch.raised > 2 * _LUMP) & (patch.bend > 2 * _ROUGH)).sum() for patch in patches)
        # A hall is so wide that it passes for ground, but its sides are sheer.
        sheer = sum((patch.drop > STANDING).sum() for patch in patches)
        return max(len(walls), heaps, sheer) / known < _FEW_WALLS
    if any((Walls(p.grid, p.tops, p.outlines).fit(np.zeros(2)) > _STANDS).any() for p in mapped):
        return False
    all_ground = all((patch.cloud.classes == GROUND).all() for patch in patches)
    terraces = len(walls) / known < _TERRACE_WALLS and (
        all_ground or (walls > _TREE).sum() / known < _FEW_TREES
    )
    return bool(terraces and not _hold_rubble(mapped))


def _hold_rubble(patches: list[Patch]) -> bool:
    """Whether the footprints are clearly lumpier than the ground about them."""
    usual_bend = np.median(np.append(pooled([patch.bend[patch.open_ground] for patch in patches]), 0))
    lumps = [(patch.raised > _LUMP) | (patch.bend > max(_ROUGH, 3 * usual_bend)) for patch in patches]
    inside = pooled([lumpy[patch.owners > 0] for patch, lumpy in zip(patches, lumps, strict=True)])
    outside = pooled([lumpy[patch.open_ground] for patch, lumpy in zip(patches, lumps, strict=True)])
    return len(inside) > 0 and inside.mean() > 1.5 * outside.sum() / max(len(outside), 1) + 0.1


def surface_and_terrain(sample: Sample) -> tuple[Piece, Piece, bool] | None:
    """A file and a raster that lies under it, and whether that one is bare; None if there is no such pair."""
    pieces = sample.pieces
    if len(pieces) < 2 or not any(piece.part.tile.cell for piece in pieces):
        return None
    boxes = shapely.box(*np.transpose([piece.cloud.bounds() for piece in pieces]))
    first, second = shapely.STRtree(boxes).query(boxes)
    shared = shapely.area(shapely.intersection(boxes[first], boxes[second]))
    much = shared > _OVERLAP * np.minimum(shapely.area(boxes[first]), shapely.area(boxes[second]))
    pairs = [(pieces[one], pieces[other]) for one, other in zip(first[much], second[much], strict=True)]
    pairs = [(a, b) for a, b in pairs if b.part.tile.cell and a.part.tile.name != b.part.tile.name]
    for upper, lower in pairs[:_MOST_PAIRS]:
        patches = patches_of(upper.cloud, sample.outlines)
        gaps = pooled([patch.tops - patch.grid.tops([lower.cloud]) for patch in patches])
        if (gaps > STANDING).sum() > max(_APART_SHARE * len(gaps), 5 * (gaps < -STANDING).sum()):
            return upper, lower, is_bare(patches_of(lower.cloud, sample.outlines))
    return None


def dem_off_ground(sample: Sample, dem: Path, working_crs: WorkingCrs) -> str:
    """The cause and the remedy if the DEM does not lie on the survey's ground; else blank."""
    if not sample.patches:
        return ""
    xyz = np.vstack([_ground_points(patch) for patch in sample.patches])
    heights = sample_dem(dem, xyz[:, :2], working_crs)
    heights, ground = heights[np.isfinite(heights)], xyz[np.isfinite(heights), 2]
    if len(heights) < _FEWEST_READINGS:
        return ""
    # A closed canopy or a wide roof can pass for ground, so too low a DEM must be so nearly all over.
    usual, highest = np.quantile(heights - ground, [0.5, 0.9])
    if usual <= MOST_DEM_GAP and highest >= -MOST_DEM_GAP:
        return ""
    foot = HEIGHT_UNITS["foot"]
    in_feet = np.median(np.abs(heights * foot - ground)) < MOST_DEM_GAP
    return dem_refusal(dem, usual, "its heights are likely in feet" if in_feet else "")


def dem_refusal(dem: Path, gap: float, cause: str = "") -> str:
    """What to say of a DEM that lies ``gap`` metres over the survey's ground."""
    cause = cause or "its vertical datum or unit differs"
    return f"{dem}: it lies {gap:+.1f} m from the survey's ground, so {cause}. Convert it, or omit --dem."


def _ground_points(patch: Patch) -> np.ndarray:
    """Points (N, 3) of the ground class, or else the lowest cells clear of the footprints."""
    xyz = patch.cloud.xyz[patch.cloud.classes == GROUND]
    if len(xyz) < _FEWEST_READINGS:
        ground = patch.open_ground & (patch.raised < _ON_GROUND)
        xyz = np.column_stack([*(axis[ground] for axis in patch.grid.centres()), patch.tops[ground]])
    return xyz[:: max(len(xyz) // _MOST_READINGS, 1)]
