"""A survey as it comes on the first night: sparse, noisy, unadjusted, or only a soft surface."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.outlines import redraw
from gpu_roof.simulation.injection import thin_pulses
from gpu_roof.simulation.town import Town

SWATH_SPACING, OVERLAP = 150.0, 0.8
"""Metres between flight lines, and the share of the ground that two of them cover."""
TERRACE, BANK = 0.8, 3.0
"""Metres of level ground round a house on a hill, and of the bank that joins it to the slope."""
WIDEST_FILLED_GAP = 1.5
"""A DSM is filled in as far as this from a point, in metres."""
KEPT_CHANGE = 0.7
"""Image matching smooths a wall of one storey away, but not a step that it would change by these metres."""
MATCHING_ERROR, MATCHING_GRAIN = (0.03, 0.2), (0.3, 1.2)
"""The range of the standard deviation of the lumps that image matching leaves, and of their width.

Both are in metres. Each survey draws its own, and its wider lumps are the higher ones.
"""


def in_the_field(town: Town, conditions: FieldConditions, seed: int) -> Town:
    """The town as it would be surveyed and mapped under ``conditions``."""
    mapper, rng = np.random.default_rng(seed).spawn(2)
    cloud = thin_pulses(town.cloud, conditions.thin_to, seed) if conditions.thin_to else town.cloud
    if conditions.hillside:
        cloud = on_a_hillside(cloud, town.buildings.geometry.to_numpy(), conditions.hillside, rng)
    if conditions.line_gap:
        cloud = in_flight_lines(cloud, conditions.line_gap, rng)
    if conditions.add_noise:
        cloud = replace(cloud, xyz=cloud.xyz + rng.normal(0, conditions.add_noise, cloud.xyz.shape))
    if conditions.dsm_cell:
        cloud = as_surface(cloud, conditions, rng)
    if not conditions.classes:
        cloud = replace(cloud, classes=np.zeros_like(cloud.classes))
    if not conditions.line_ids:
        cloud = replace(cloud, line=None)
    return Town(cloud, redraw(town.buildings, conditions.outlines, mapper), trees=town.trees)


def in_flight_lines(cloud: Cloud, gap: float, rng: np.random.Generator) -> Cloud:
    """Deal the points out to overlapping swaths, and move every second swath by ``gap`` metres."""
    heading, drift = rng.uniform(0, 2 * np.pi, 2)
    across = cloud.xyz[:, :2] @ (np.cos(heading), np.sin(heading)) / SWATH_SPACING
    swath = np.floor(across - across.min() + OVERLAP * rng.integers(2, size=len(cloud)) + rng.random())
    shift = gap * np.array([np.cos(drift) / 2, np.sin(drift) / 2, 1])
    return replace(
        cloud, xyz=cloud.xyz + (swath[:, None] % 2 - 0.5) * shift, line=(swath + 1).astype(np.uint16)
    )


def on_a_hillside(cloud: Cloud, outlines: np.ndarray, slope: float, rng: np.random.Generator) -> Cloud:
    """Lift the ground onto a rolling slope. Each building is lifted whole, so its floors stay level."""
    from rasterio import features

    heading, rolling, origin = rng.uniform(0, 2 * np.pi), waves(rng, 120, 4 * slope), cloud.xyz[0, :2]

    def hill(xy: np.ndarray) -> np.ndarray:
        x, y = (xy - origin).T
        return slope * (x * np.cos(heading) + y * np.sin(heading)) + rolling(x, y)

    grid = Grid(cloud.xyz)
    numbered = zip(outlines, range(1, len(outlines) + 1), strict=True)
    house = features.rasterize(numbered, grid.shape, transform=grid.transform(), dtype="int32")
    distance, nearest = ndimage.distance_transform_edt(house == 0, grid.size, return_indices=True)
    cells = grid.cells(cloud.xyz)
    floors = hill(shapely.get_coordinates(shapely.centroid(outlines)))[house[tuple(nearest)][cells] - 1]
    levelled = np.clip(1 - (distance[cells] - TERRACE) / BANK, 0, 1)
    lift = levelled * floors + (1 - levelled) * hill(cloud.xyz[:, :2])
    return replace(cloud, xyz=cloud.xyz + lift[:, None] * (0, 0, 1))


def as_surface(cloud: Cloud, conditions: FieldConditions, rng: np.random.Generator) -> Cloud:
    """The top of everything, tree crowns included, as a point in the middle of each cell.

    Empty cells take the nearest height. A blur also brings the lumps of image matching.
    """
    cell, blur = conditions.dsm_cell, conditions.dsm_blur
    grid = Grid(cloud.xyz, cell)
    tops = grid.tops([replace(cloud, early=np.zeros_like(cloud.early))]).astype(np.float32)
    distance, nearest = ndimage.distance_transform_edt(np.isnan(tops), cell, return_indices=True)
    tops = tops[tuple(nearest)]
    # Between the points of a cloud that is sparser than its raster, a surface is interpolated.
    spacing = cell / np.sqrt((distance == 0).sum() / (distance <= WIDEST_FILLED_GAP).sum())
    tops = np.where(distance == 0, tops, ndimage.gaussian_filter(tops, 0.4 * spacing / cell))
    if conditions.dsm_rounding:
        rounded = ndimage.gaussian_filter(tops, conditions.dsm_rounding / cell)
        change = ndimage.gaussian_filter(np.abs(tops - rounded), conditions.dsm_rounding / cell)
        tops = rounded + (tops - rounded) * np.clip(change / KEPT_CHANGE - 1, 0, 1)
    if blur:
        coarseness = rng.random()
        error, grain = (np.interp(coarseness, (0, 1), span) for span in (MATCHING_ERROR, MATCHING_GRAIN))
        lumps = ndimage.gaussian_filter(rng.standard_normal(grid.shape, np.float32), grain / cell)
        tops = ndimage.gaussian_filter(tops, blur / cell) + error * lumps / lumps.std()
    row, column = np.nonzero(distance <= WIDEST_FILLED_GAP)
    x, y = (column + grid.origin[1] + 0.5) * cell, (row + grid.origin[0] + 0.5) * cell
    return Cloud.from_xyz(np.column_stack([x, y, tops[row, column]]))
