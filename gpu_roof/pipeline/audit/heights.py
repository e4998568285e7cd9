"""Whether the heights are fine enough to show damage, and in the unit that they are taken in."""

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.ragged import quantile_by
from gpu_roof.cloud.filters import opening, pieces_of
from gpu_roof.cloud.points import Cloud
from gpu_roof.io.crs import HEIGHT_UNITS
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.pipeline.audit.patch import STANDING, Patch, patches_of, pooled
from gpu_roof.pipeline.audit.sample import Sample

COARSEST_STEP = 0.21
"""Metres. Larger steps turn a pitched roof into stairs, and a low heap into a level slab."""
HIGHEST_LAND, LOWEST_LAND = 8900.0, -600.0
"""Metres: Everest, and under the Dead Sea's shore."""
_LEVEL_SHARE, _ON_LEVELS = 0.002, 0.6
"""Shares of the points: at one height for it to be a level, and on levels for heights to be in steps."""
_FEWEST_STAIRS = 10
"""Places where two level treads lie a step apart. A sound scene of level roofs has none."""
_FEWEST_ROOFS = 3
"""That a unit is judged on. One or two may well be towers."""
_TOWER, _SLENDER = 20.0, 2.2
"""Metres, and height over width. No town is mostly buildings that are both so tall and so thin."""
_TALLEST_TREES = 35.0
"""Metres. With no footprints, thin things may be trees, so they must be taller than this."""
_HOUSE, _TALL_HOUSE, _SMALL = 6.0, 12.0, 150.0
"""A house is about 6 m high. Houses of under 150 m² that are mostly over 12 m may be in feet."""
_RATIO_TOLERANCE, _FEWEST_CELLS, _AGREEING = 0.08, 50, 0.4
"""Of two surveys' roofs: how near a ratio must be to a unit's, in how many cells, and in what share."""


def impossible_heights(sample: Sample) -> str:
    """The cause and the remedy if no land lies at the sample's height; else blank."""
    usual = float(np.median(sample.cloud.xyz[:: max(len(sample.cloud) // 10_000, 1), 2]))
    if LOWEST_LAND <= usual <= HIGHEST_LAND:
        return ""
    return (
        f"{sample.name}: its heights are about {usual:,.0f} m, where no land lies. They may be in feet, "
        "centimetres or millimetres: give --z-unit. Or its z is not a height, as in a geocentric CRS or with "
        "columns in another order. Export it as x, y and z in a projected CRS."
    )


def wrong_unit(sample: Sample) -> tuple[str, bool]:
    """What suggests another height unit than the one assumed, and whether that is certain."""
    heights, areas = _roofs(sample.patches)
    least = _TOWER
    if len(heights) == 0:
        (heights, areas), least = _objects(sample.patches), _TALLEST_TREES
    if len(heights) == 0:
        return "", False
    usual, slender = float(np.median(heights)), np.median(heights / np.sqrt(areas)) > _SLENDER
    if slender and usual > least and len(heights) >= _FEWEST_ROOFS:
        unit = min(HEIGHT_UNITS, key=lambda name: abs(np.log(usual * HEIGHT_UNITS[name] / _HOUSE)))
        unit = unit.removeprefix("us-")
        return (
            f"{sample.name}: what stands in it is about {usual:,.0f} m high and "
            f"{np.median(areas) ** 0.5:.0f} m wide, "
            f"so its heights are likely in {'feet' if unit == 'foot' else unit + 's'}. "
            f"Give --z-unit {unit}."
        ), True
    small = heights[areas < _SMALL]
    if least == _TOWER and len(small) >= _FEWEST_ROOFS and np.median(small) > _TALL_HOUSE:
        return (
            f"{sample.name}: its small buildings are about {np.median(small):.0f} m high. "
            "If its heights are in feet, give --z-unit foot."
        ), False
    return "", False


def _roofs(patches: list[Patch]) -> tuple[np.ndarray, np.ndarray]:
    """The height and the area of each footprint in which something stands."""
    heights, areas = [], []
    for patch in patches:
        built = patch.known & (patch.owners > 0)
        rows = patch.owners[built].astype(np.int64) - 1
        height = quantile_by(rows, patch.raised[built], 0.5, len(patch.outlines), np)
        stands = np.isfinite(height) & (height > STANDING)
        heights.append(height[stands])
        areas.append(shapely.area(patch.outlines[stands]))
    return pooled(heights), pooled(areas)


def _objects(patches: list[Patch]) -> tuple[np.ndarray, np.ndarray]:
    """The same for each thing of a house's size, where there are no footprints to go by."""
    heights, areas = [], []
    for patch in patches:
        standing = patch.raised[patch.raised > STANDING]
        if len(standing):
            # In a small unit, bumps in the ground stand too, so the bar is set by the taller things.
            tall = patch.raised > max(STANDING, np.quantile(standing, 0.9) / 4)
            wide = opening(tall.astype(np.float32), 3, HOST) > 0
            _, thing, cells = np.unique(
                pieces_of(wide, HOST)[wide.ravel()], return_inverse=True, return_counts=True
            )
            heights.append(quantile_by(thing, patch.raised[wide], 0.5, len(cells), np))
            areas.append(cells * patch.grid.size**2)
    return pooled(heights), pooled(areas)


def coarse_heights(survey: Survey, sample: Sample) -> str:
    """The cause and the remedy if a tile's heights are in large steps, by header or content; else blank."""
    steps = {tile.name: tile.z_step * (tile.z_unit or 1) for tile in survey.tiles}
    for piece in sample.pieces:
        name = piece.part.tile.name
        if steps[name] <= COARSEST_STEP:
            steps[name] = _step_in(piece.cloud)
    name = max(steps, key=steps.__getitem__)
    if steps[name] <= COARSEST_STEP:
        return ""
    return (
        f"{name}: its heights are in steps of {steps[name]:.2g} m, which is too coarse to show damage. "
        "Export it again with heights to 0.1 m or finer, as in Float32; or give its true unit with --z-unit."
    )


def _step_in(cloud: Cloud) -> float:
    """The step that heights were rounded to, if it is over the limit; else 0."""
    z = cloud.xyz[:: max(len(cloud) // 50_000, 1), 2]
    values, counts = np.unique(z.round(3), return_counts=True)
    crowded = counts > max(_LEVEL_SHARE * len(z), 1)
    if crowded.sum() < 3 or counts[crowded].sum() < _ON_LEVELS * len(z):
        return 0.0
    # Resampling leaves a few points between the levels, so only the well filled ones set the step.
    full = values[crowded & (counts >= np.quantile(counts[crowded], 0.9) / 20)]
    step = float(np.quantile(np.diff(full), 0.25, method="lower")) if len(full) > 1 else 0.0
    if not step > COARSEST_STEP:
        return 0.0
    stairs = sum(_stairs(patch.tops, step) for patch in patches_of(cloud, np.empty(0, object)))
    return step if stairs >= _FEWEST_STAIRS else 0.0


def _stairs(tops: np.ndarray, step: float) -> int:
    count = 0
    for rises in (np.abs(np.diff(tops, axis=0)), np.abs(np.diff(tops.T, axis=0))):
        level, riser = rises < step / 100, np.abs(rises - step) < step / 100
        count += int((level[:-2] & riser[1:-1] & level[2:]).sum())
    return count


def height_ratio(sample: Sample, earlier: Cloud) -> float:
    """The ratio of two units by which roofs in ``earlier`` are higher than in ``sample``; else 1.

    Roofs that fell keep no one ratio, so they cannot pass for a unit.
    """
    ratios = []
    for patch in sample.patches:
        then = Patch(earlier, patch.grid, patch.outlines).raised
        both = (np.fmax(then, patch.raised) > STANDING) & (then > 0) & (patch.raised > 0)
        ratios.append(then[both] / patch.raised[both])
    found = pooled(ratios)
    units = [HEIGHT_UNITS[name] for name in ("foot", "decimetre", "centimetre")]
    candidates = [1.0, *units, *(1 / unit for unit in units)]
    agreeing = [int((np.abs(found / ratio - 1) < _RATIO_TOLERANCE).sum()) for ratio in candidates]
    clear = max(agreeing) > max(_FEWEST_CELLS, _AGREEING * len(found), 3 * agreeing[0])
    return candidates[int(np.argmax(agreeing))] if clear else 1.0
