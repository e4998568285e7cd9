"""Putting simulated damage into a real survey.

Only heights change. Every point keeps its place and its own noise, so nothing but the damage tells a
damaged building from its real neighbours.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from cpu_fallback.polygons import signed_distance
from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import BUILDING, GROUND, Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.rings import ring_edges
from gpu_roof.simulation.damage import Quake, damage_building
from gpu_roof.simulation.debris import FARTHEST_DEBRIS
from gpu_roof.simulation.layout import turn
from gpu_roof.simulation.roofs import Building
from gpu_roof.surface.frames import Frames

EAVES = 0.6
"""How far a roof may overhang its footprint, in metres. It falls with the building."""
LOWEST = 2.0
"""Anything lower, in metres, is not a standing building, and is left alone."""


def inject_damage(
    cloud: Cloud,
    outlines: np.ndarray,
    ground: np.ndarray,
    share: float,
    seed: int,
    quake: Quake = damage_building,
    blur: float = 0.0,
) -> tuple[Cloud, np.ndarray]:
    """The cloud with ``share`` of the buildings damaged, and the family of each one's damage, or "none".

    In a soft survey, damage must look as soft as the rest: ``blur`` is the width of a Gaussian, in metres.
    """
    rng, index, frames = np.random.default_rng(seed), GridIndex(cloud.xyz), Frames.around(outlines)
    neighbours, xyz, classes = shapely.STRtree(outlines), cloud.xyz.copy(), cloud.classes.copy()
    families = np.full(len(outlines), "none", dtype=object)
    for row in rng.permutation(len(outlines))[: round(share * len(outlines))]:
        reach = outlines[row].buffer(FARTHEST_DEBRIS + EAVES, quad_segs=2)
        # Debris is kept off the other roofs, or their label of intact would be false.
        others = shapely.union_all(outlines[np.setdiff1d(neighbours.query(reach), [row])]) - outlines[row]
        extent = outlines[row].buffer(EAVES, join_style="mitre") - others
        near = index.query(np.array([reach.bounds]))[1]
        near = near[shapely.contains_xy(reach - others, *xyz[near, :2].T)]
        axis = frames.axis[row]
        angle = np.arctan2(axis[1], axis[0])
        centre = frames.origin[row] + turn(frames.size[row] / 2, angle)
        uv, z = turn(xyz[near, :2] - centre, -angle), cloud.xyz[near, 2] - ground[row]
        outline = shapely.transform(extent, lambda xy, centre=centre, angle=angle: turn(xy - centre, -angle))
        own = shapely.contains_xy(outline, *uv.T)
        # Where the survey marks its buildings, whatever else is above the ground stays: mostly trees.
        built = classes[near] == BUILDING
        own &= built | (classes[near] == GROUND) if built[own].sum() > 0.5 * own.sum() else True
        if own.sum() < 10 or not np.median(z[own]) > LOWEST:
            continue
        noise = _own_noise(uv, z)
        families[row], surface = quake(rng, _building(outline, frames.size[row], uv[own], (z - noise)[own]))
        height = surface(*uv.T)
        old = xyz[near, 2] - ground[row]
        new = np.where(own, np.maximum(height, 0) + noise, np.maximum(height + noise, old))
        if blur:
            new = np.where(np.abs(new - old) > 1e-3, _blurred(uv, new - noise, blur) + noise, new)
        moved = np.abs(new - old) > 1e-3
        xyz[near[moved], 2] = new[moved] + ground[row]
        classes[near[moved]] = np.where(new[moved] < 0.3, GROUND, 1) * (classes[near[moved]] > 0)
    return replace(cloud, xyz=xyz, classes=classes, colour=None), families


def _blurred(uv: np.ndarray, z: np.ndarray, blur: float) -> np.ndarray:
    grid = Grid(uv, blur / 2)
    sums, counts = np.zeros((2, *grid.shape))
    np.add.at(sums, grid.cells(uv), z)
    np.add.at(counts, grid.cells(uv), 1)
    return (
        ndimage.gaussian_filter(sums, 2)[grid.cells(uv)] / ndimage.gaussian_filter(counts, 2)[grid.cells(uv)]
    )


def _own_noise(uv: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Each point's height over the plane of its neighbours; at an edge, that of some smooth place."""
    near = KDTree(uv).query(uv, min(9, len(uv)))[1][:, 1:]
    design = np.concatenate([np.ones((*near.shape, 1)), uv[near] - uv[:, None]], axis=2)
    normal = design.transpose(0, 2, 1)
    plane = np.linalg.solve(normal @ design + 1e-9 * np.eye(3), normal @ z[near][..., None])
    noise, spread = z - plane[:, 0, 0], (z[near] - (design @ plane)[..., 0]).std(axis=1)
    smooth = np.maximum(spread, np.abs(noise) / 3) <= 3 * np.quantile(spread, 0.25) + 1e-3
    return np.where(smooth, noise, np.resize(noise[smooth], len(z)))


def _building(outline: shapely.Geometry, size: np.ndarray, uv: np.ndarray, z: np.ndarray) -> Building:
    """A real roof as a height function, which the families of damage can work on."""
    tree, (edges, offsets) = KDTree(uv), ring_edges(np.array([outline]))

    def depth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return signed_distance(np.column_stack([u, v]), np.zeros(len(u), np.int64), edges, offsets)

    eave = float(np.quantile(z[z > LOWEST - 0.1], 0.4))
    return Building(
        size[0], size[1], eave, outline, depth, lambda u, v: z[tree.query(np.stack([u, v], -1))[1]]
    )


def thin_pulses(cloud: Cloud, density: float, seed: int) -> Cloud:
    """The survey as a sparser scanner would have seen it: about ``density`` last returns a square metre."""
    rng = np.random.default_rng(seed)
    # One return from each cell of a turned grid is as even as a scan; a random draw would clump.
    cells = GridIndex(turn(cloud.xyz[:, :2], 0.3), density**-0.5)
    luck = np.where(cloud.early, -1.0, rng.random(len(cloud)))
    kept = np.zeros(len(cloud), dtype=bool)
    kept[cells.order] = -luck[cells.order] == cells.lowest(-luck)
    kept &= ~cloud.early
    return cloud.take(kept | (cloud.early & (rng.random(len(cloud)) < kept.sum() / (~cloud.early).sum())))
