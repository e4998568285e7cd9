"""A building and its surroundings as a small raster of heights, for the report and ``inspect``."""

import base64
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.methods.change import LOSS

SURROUNDINGS = 4.0
"""Metres shown round a building: as far as its debris usually lies."""
FINEST_CELL = 0.2
"""Metres. Finer detail is not seen at the size of a picture."""
MOST_CELLS = 6000
"""In one view, which keeps it to a few kilobytes however large the building."""
HEIGHT_STEP = 0.02
"""Metres that heights are stored to: under the noise of most surveys."""
SURVEYED, INSIDE, MARKED, FOLIAGE = 1, 2, 4, 8
"""The bits of a cell's flags in a packed view."""

_FILL = 2.0  # Cells from a point within which its height is trusted. Wider gaps are shown as gaps.
_WALL = 1.0  # Metres. Points further apart in height than this are on two surfaces, and are not blended.
_BLEND = 0.6  # Cells: the width of the Gaussian that blends points. A wider one would smooth rubble away.
_RIDGE = 0.02  # Holds a fitted plane level along a direction in which it has no points.
_SPIKE = 2.5  # Metres by which a lone cell must stand off all its neighbours to be a bird or a wire.
_CANOPY = 0.3  # The share of nearby cells with a split pulse, past which there is foliage.
_MARK_RADIUS = 0.45  # Metres round a marked point that are tinted, so that those of a patch run together.


@dataclass(frozen=True)
class Points:
    """The points round one building: x and y in its frame, and z over its ground."""

    xyz: np.ndarray
    early: np.ndarray
    """The pulse went on to a later return."""


@dataclass(frozen=True)
class View:
    """Rasters (rows, columns) in a building's frame, from ``SURROUNDINGS`` outside its corner."""

    cell: float
    heights: np.ndarray
    """Metres over the ground; NaN where there are no points."""
    before: np.ndarray | None
    """The same, of an earlier survey."""
    inside: np.ndarray
    marked: np.ndarray
    """The part that the verdict rests on."""
    foliage: np.ndarray
    outline: shapely.Geometry
    """In metres from the corner of the rasters."""
    east: np.ndarray
    """(2,) the direction of the raster's x axis on the map."""

    @classmethod
    def of(
        cls,
        outline: shapely.Geometry,
        east: np.ndarray,
        now: Points,
        before: Points | None,
        marks: np.ndarray,
    ) -> Self:
        """The view of the building ``outline``, in its frame. ``marks`` (M, 2) are points on the damage."""
        size = np.array(outline.bounds[2:]) + 2 * SURROUNDINGS
        spacing = np.sqrt(size.prod() / max((~now.early).sum(), 1))
        cell = round(float(max(FINEST_CELL, min(spacing, 1.0), np.sqrt(size.prod() / MOST_CELLS))), 2)
        columns, rows = np.ceil(size / cell).astype(int).tolist()
        outline = shapely.transform(outline, lambda xy: xy + SURROUNDINGS)
        y, x = (np.indices((rows, columns)) + 0.5) * cell
        inside = shapely.contains_xy(outline, x, y)
        heights, foliage = _surface(now, (rows, columns), cell)
        marked = np.zeros((rows, columns), dtype=bool)
        if len(marks):
            marked.flat[_cells(marks, (rows, columns), cell)] = True
            marked = ndimage.distance_transform_edt(~marked) * cell <= _MARK_RADIUS
            marked |= ndimage.binary_closing(marked)
        earlier = None
        if before is not None:
            earlier = _surface(before, (rows, columns), cell)[0]
            marked |= heights < ndimage.minimum_filter(np.nan_to_num(earlier, nan=-np.inf), 3) - LOSS
        return cls(cell, heights, earlier, inside, marked & inside, foliage, outline, east)

    def clearest_bearing(self) -> float:
        """The corner, as degrees from the x axis, from which least hides the damage, or the building."""
        around = np.where(self.marked if self.marked.any() else self.inside, 0, np.nan_to_num(self.heights))
        row, column = np.array(around.shape) // 2
        quarters = {
            225.0: around[:row, :column],
            315.0: around[:row, column:],
            135.0: around[row:, :column],
            45.0: around[row:, column:],
        }
        return min(quarters, key=lambda bearing: round(quarters[bearing].mean()))

    def packed(self) -> dict[str, Any]:
        """Plain data for the report, whose surfaces.js unpacks it.

        ``data`` is deflated. For each survey it has the flags, then the low and the high bytes of each
        height's difference from that of the cell before.
        """
        planes = []
        for heights in [self.heights] if self.before is None else [self.heights, self.before]:
            flags = SURVEYED * np.isfinite(heights) + INSIDE * self.inside
            if heights is self.heights:
                flags += MARKED * self.marked + FOLIAGE * self.foliage
            steps = np.rint(without_gaps(heights) / HEIGHT_STEP).clip(-30_000, 30_000).astype(np.int16)
            low, high = (
                np.diff(steps.ravel(), prepend=np.int16(0)).astype("<i2").view(np.uint8).reshape(-1, 2).T
            )
            planes += [flags.astype(np.uint8).ravel(), low, high]
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(self.outline, self.cell / 2)))
        return {
            "shape": self.heights.shape,
            "cell": self.cell,
            "east": self.east.round(3).tolist(),
            "bearing": self.clearest_bearing(),
            "rings": [shapely.get_coordinates(ring).round(1).tolist() for ring in rings],
            "data": base64.b64encode(zlib.compress(np.concatenate(planes).tobytes())).decode(),
        }


def without_gaps(heights: np.ndarray) -> np.ndarray:
    """Each gap takes the nearest height. Drawn as a pit, a patch with no points would look like a hole."""
    if np.isfinite(heights).all():
        return heights
    nearest = ndimage.distance_transform_edt(np.isnan(heights), return_distances=False, return_indices=True)
    return np.nan_to_num(heights[tuple(nearest)])


def _cells(xy: np.ndarray, shape: tuple[int, int], cell: float) -> np.ndarray:
    """The flat index of the cell that each of ``xy`` lies in, or nearest to."""
    column, row = ((xy[:, :2] + SURROUNDINGS) / cell).astype(int).T
    return np.ravel_multi_index((row, column), shape, mode="clip")


def _surface(points: Points, shape: tuple[int, int], cell: float) -> tuple[np.ndarray, np.ndarray]:
    """Heights, and a mask of foliage. A cell takes its highest last return; under foliage, its lowest."""
    split = np.zeros(shape, dtype=np.float32)
    split.flat[_cells(points.xyz[points.early], shape, cell)] = 1
    foliage = ndimage.uniform_filter(split, 5) > _CANOPY
    xyz = points.xyz[~points.early]
    cells = _cells(xyz, shape, cell)
    order = np.argsort(np.where(foliage.flat[cells], -xyz[:, 2], xyz[:, 2]))
    chosen = np.full((3, shape[0] * shape[1]), np.nan, dtype=np.float32)
    chosen[:, cells[order]] = xyz[order].T  # The last one written to a cell stays.
    x, y, z = chosen.reshape(3, *shape)
    z[_spikes(z)] = np.nan
    if np.isnan(z).all():
        return z, foliage
    return _interpolate((x + SURROUNDINGS) / cell, (y + SURROUNDINGS) / cell, z), foliage


def _spikes(z: np.ndarray) -> np.ndarray:
    """Mask of the cells far above, or far below, every one of their neighbours."""
    neighbours = np.delete(_squares(z), 4, axis=0)
    return (z > np.fmax.reduce(neighbours) + _SPIKE) | (z < np.fmin.reduce(neighbours) - _SPIKE)


def _interpolate(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The height at the middle of each cell, from at most one point a cell, whose x and y are in cells.

    It lies on a plane fitted to the points about it, so a pitched roof comes out smooth wherever its points
    fell. Only those on the surface of the nearest point count, so walls stay sharp.
    """
    distance, nearest = ndimage.distance_transform_edt(np.isnan(z), return_indices=True)
    level = z[tuple(nearest)]
    row, column = np.indices(z.shape, dtype=np.float32) + np.float32(0.5)
    east, north, rise = _squares(x) - column, _squares(y) - row, _squares(z) - level
    usable = np.abs(rise) < _WALL
    east, north, rise = (np.where(usable, offsets, 0) for offsets in (east, north, rise))
    weight = usable * np.exp(-(east**2 + north**2) / (2 * _BLEND**2))
    weight /= weight.sum(axis=0) + 1e-20

    def mean(values: np.ndarray) -> np.ndarray:
        return (weight * values).sum(axis=0)

    mean_east, mean_north, mean_rise = mean(east), mean(north), mean(rise)
    east, north = east - mean_east, north - mean_north
    ee, nn, en = mean(east * east) + _RIDGE, mean(north * north) + _RIDGE, mean(east * north)
    er, nr = mean(east * rise), mean(north * rise)
    slope_east, slope_north = (nn * er - en * nr) / (ee * nn - en**2), (ee * nr - en * er) / (ee * nn - en**2)
    fitted = level + mean_rise - slope_east * mean_east - slope_north * mean_north
    return np.where(distance <= _FILL, fitted, np.nan)


def _squares(raster: np.ndarray) -> np.ndarray:
    """(9, rows, columns): each cell's square of neighbours, itself in the middle; NaN past the edge."""
    padded = np.full(np.add(raster.shape, 2), np.nan, dtype=raster.dtype)
    padded[1:-1, 1:-1] = raster
    return np.lib.stride_tricks.sliding_window_view(padded, raster.shape).reshape(9, *raster.shape)
