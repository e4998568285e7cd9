"""Holes that the survey left empty, and how they are told from gaps in matching. The paper has neither.

Matching often finds nothing in a dark loft. It also fails on glare, on glass and in shade, so a gap alone
proves nothing. But the roof sags into a hole from all sides, and runs level up to a mere gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.raster import Grid
from gpu_roof.methods.base import Source
from gpu_roof.methods.heights.holes import LARGEST, SMALLEST, in_a_roof
from gpu_roof.methods.heights.relief import PIXEL, RoofImage
from gpu_roof.methods.heights.rims import RIM_WIDTH, Box, Rim

EMPTY_SPACINGS, LEAST_RADIUS = 1.8, 0.2
"""A gap holds an empty circle of so many spacings, or metres. Chance leaves one at 1 place in 25,000."""
COLLAR = 4
"""Pixels of roof round a gap that must be well covered."""
LEAST_COLLAR, LEAST_COVER = 0.85, 0.7
"""Share of the collar that is on the roof and in no other gap; and its density against the whole roof's."""
SAG, SAG_ALL_ROUND = 0.03, 0.01
"""Metres by which half of a hole's rim, and three quarters of it, lie under the roof just outside."""
_CLEAR_SAG = 2.5
"""Times the roughness of that roof, by which the half must lie under it too."""
_LIP, _RING, _DISHED = 1.5, (3.5, RIM_WIDTH), 0.25
"""Pixels from a gap: its lip, and the ring that a plane is fitted to. Then the share of the ring's own
unevenness by which the lip must lie under that plane."""
OTHER_SURFACE = 0.35
"""Logarithm of the brightness by which a level rim differs from the roof, where the gap is in a panel."""
FRAME = 0.04
"""Metres by which a rim stands over the roof, where the gap is in a skylight or beside a chimney."""
SURROUNDINGS, GROUND_CELL, STOREY = 15.0, 0.2, 1.5
"""Metres: how far round a house gaps are sought on the ground, in what cells, how far under its roof."""


@dataclass(frozen=True)
class Gap:
    """An empty patch in a roof that is well covered all round it."""

    box: Box
    mask: np.ndarray
    """Within ``box``."""
    rim: Rim
    is_dished: bool
    """Whether its lip lies under the plane of the roof round it. On a ridge or at a step it does not."""

    def sags(self) -> bool:
        """Whether the roof dips into it."""
        quarter, half = np.quantile(self.rim.drop, [0.25, 0.5])
        return bool(
            self.is_dished and half > max(SAG, _CLEAR_SAG * self.rim.roughness) and quarter > SAG_ALL_ROUND
        )

    def has_other_cause(self) -> bool:
        """Whether it looks like a skylight or a panel, which matching often fails on."""
        return bool(np.median(self.rim.drop) < -FRAME or abs(np.median(self.rim.darkness)) > OTHER_SURFACE)


def empty_holes(image: RoofImage, outline: shapely.Geometry, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the gaps in ``image`` that are holes, and of those that may be.

    A gap with a level rim is a hole only where nothing explains it, and matching has not failed once on the
    ground round the house.
    """
    holes, doubtful, unexplained = np.zeros((3, *image.roof.shape), dtype=bool)
    for gap in find_gaps(image):
        if gap.sags():
            holes[gap.box] |= gap.mask
        else:
            (doubtful if gap.has_other_cause() else unexplained)[gap.box] |= gap.mask
    if unexplained.any() and not _fails_nearby(image, outline, source):
        return holes | unexplained, doubtful
    return holes, doubtful | unexplained


def find_gaps(image: RoofImage) -> Iterator[Gap]:
    """The gaps of a hole's size that are clear of the eaves, of trees and of thin cover."""
    empty = _empty(image.distance, _radius(image), PIXEL)
    cover = (image.distance == 0)[image.inside & ~empty].mean() if (image.inside & ~empty).any() else np.inf
    labels = scipy.ndimage.label(empty)[0]
    for number, found in enumerate(scipy.ndimage.find_objects(labels), 1):
        rows, columns = (slice(max(side.start - RIM_WIDTH, 0), side.stop + RIM_WIDTH) for side in found)
        box = rows, columns
        mask = scipy.ndimage.binary_fill_holes(labels[box] == number)
        if not SMALLEST <= mask.sum() * PIXEL**2 <= LARGEST or not image.inside[box][mask].all():
            continue
        outside = scipy.ndimage.distance_transform_edt(~mask)
        collar = (outside <= COLLAR) & ~mask
        whole = (image.inside & ~empty)[box][collar].mean() >= LEAST_COLLAR
        if whole and (image.distance[box][collar] == 0).mean() >= LEAST_COVER * cover:
            rim = Rim.of(image, box, mask)
            if in_a_roof(rim):
                yield Gap(box, mask, rim, _is_dished(image, box, outside))


def _is_dished(image: RoofImage, box: Box, outside: np.ndarray) -> bool:
    """``outside`` has each pixel's distance from the gap, in pixels. Only those with a point count."""
    height, seen = image.height[box], (image.distance[box] == 0) & image.inside[box]
    lip, ring = seen & (outside <= _LIP), seen & (outside >= _RING[0]) & (outside <= _RING[1])
    if not (lip.any() and ring.any()):
        return False
    terms = np.stack([*np.indices(height.shape), np.ones(height.shape)], axis=2)
    under = terms @ np.linalg.lstsq(terms[ring], height[ring], rcond=None)[0] - height
    return bool(np.median(under[lip]) > _DISHED * np.median(np.abs(under[ring])))


def _radius(image: RoofImage) -> float:
    """Metres of the least circle that is not empty by chance, by the share of pixels that have a point."""
    occupied = (image.distance[image.roof] == 0).mean() if image.roof.any() else 0.0
    density = -np.log1p(-np.clip(occupied, 0.01, 0.99)) / PIXEL**2
    return max(EMPTY_SPACINGS / np.sqrt(density), LEAST_RADIUS)


def _empty(distance: np.ndarray, radius: float, cell: float) -> np.ndarray:
    """Mask of all that circles of ``radius`` can cover, with no point in them. Distances are in metres."""
    centres = distance > radius
    return centres if not centres.any() else scipy.ndimage.distance_transform_edt(~centres) * cell <= radius


def _fails_nearby(image: RoofImage, outline: shapely.Geometry, source: Source) -> bool:
    """Whether the ground round a house has a gap of a hole's size, other than at the edge of the survey."""
    box = grown(shapely.bounds(outline), SURROUNDINGS)
    grid = Grid.over(box, GROUND_CELL)
    tops = grid.tops(source(box))
    distance, nearest = scipy.ndimage.distance_transform_edt(np.isnan(tops), GROUND_CELL, return_indices=True)
    radius = _radius(image) + GROUND_CELL / 2
    labels, count = scipy.ndimage.label(_empty(distance, radius, GROUND_CELL))
    low = tops[tuple(nearest)] < np.quantile(image.height[image.roof], 0.1) - STOREY
    on_ground = np.bincount(labels[low], minlength=count + 1) * GROUND_CELL**2 >= SMALLEST
    on_ground[np.r_[0, labels[0], labels[-1], labels[:, 0], labels[:, -1]]] = False
    return bool(on_ground.any())
