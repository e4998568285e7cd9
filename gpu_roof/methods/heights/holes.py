"""Roof holes, by the franchise and KL divergence (section 3.3.2).

Pixels share a table by colour and depth. Tables share a dish by their words, which say how sunk and how
dark a pixel is. The paper takes the dish nearest to an example for the holes, so it finds some on any roof.
Here a dish must be nearer to the example than to a description of what is no hole.
"""

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.imagery.franchise import (
    Menu,
    choose_dishes,
    grid_links,
    quantise,
    seat_neighbours,
    table_histograms,
)
from gpu_roof.methods.heights.relief import PIXEL, RoofImage

DEPTHS, DARKNESSES = np.array([0.06, 0.11, 0.2, 0.4]), np.array([-0.15, 0.1, 0.3, 0.6])
"""The edges of the words: in metres, and in logarithms of brightness."""
HOLE = np.outer([0.01, 0.05, 0.24, 0.35, 0.35], [0.01, 0.05, 0.24, 0.35, 0.35]).ravel()
"""The built-in description: sunk, and dark."""
UNSUNK = np.outer([0.6, 0.34, 0.05, 0.005, 0.005], np.full(5, 0.2)).ravel()
"""Roof, shadow, stain or chimney, of any brightness."""
RECESS = np.outer([0.01, 0.05, 0.24, 0.35, 0.35], [0.45, 0.45, 0.08, 0.01, 0.01]).ravel()
"""A terrace or a light well: sunk, but as bright as the roof."""
SMALLEST, LARGEST = 0.25, 25.0
"""Square metres."""
UNEVEN, MOST_UNEVEN = 0.09, 0.25
"""A step in metres, and the share of a hole's surroundings that may have one. A gap in a tree has more."""
_PRICE, _NOVELTY = 0.5, 0.4
_LIGHT_WEIGHT, _DEPTH_WEIGHT, _DEEPEST = 0.6, 4.0, 0.3


def describe_hole(image: RoofImage, hole: shapely.Geometry) -> np.ndarray:
    """How often each word occurs in ``hole``."""
    inside = image.roof & shapely.contains_xy(hole, *image.grid.centres())
    return np.bincount(_words(image)[inside], minlength=len(HOLE))


def example_of(counts: np.ndarray) -> np.ndarray | None:
    """A description from the words of the user's holes, loosened to suit others. None if they are level."""
    table = counts.reshape(len(DEPTHS) + 1, -1) / max(counts.sum(), 1)
    if table[1:].sum() < 0.4:
        return None
    table[0] = 0  # A drawn outline takes in some roof.
    table = np.maximum.accumulate(ndimage.gaussian_filter(table, (0.5, 1), mode="nearest"), axis=0)
    return (table / table.sum()).ravel()


def find_holes(image: RoofImage, example: np.ndarray | None = None) -> np.ndarray:
    """Polygons. ``example`` takes the place of the built-in description."""
    roof = image.roof
    if (image.depth > DEPTHS[0]).sum() * PIXEL**2 < SMALLEST:
        return np.empty(0, dtype=object)
    features = [
        _LIGHT_WEIGHT * image.light[roof] / np.sqrt(3),
        _DEPTH_WEIGHT * image.depth[roof].clip(0, _DEEPEST),
    ]
    tables = seat_neighbours(np.column_stack(features), grid_links(roof), _PRICE)
    histograms = table_histograms(tables, _words(image)[roof], len(HOLE))
    menu = choose_dishes(histograms, novelty=_NOVELTY)
    known = np.array([HOLE, UNSUNK, RECESS] if example is None else [example, UNSUNK])
    wanted, mask = Menu(known, np.ones(len(known))).serve(menu.dishes) == 0, np.zeros_like(roof)
    mask[roof] = wanted[menu.serve(histograms)][tables]
    mask = ndimage.binary_opening(ndimage.binary_closing(mask), np.ones((3, 3)))
    labels = ndimage.label(ndimage.binary_fill_holes(mask))[0]
    kept = np.array(
        [False] + [_is_hole(image, labels, n, box) for n, box in enumerate(ndimage.find_objects(labels), 1)]
    )
    return shapely.simplify(image.grid.polygons(labels * kept[labels])[0], 0.7 * PIXEL)


def _words(image: RoofImage) -> np.ndarray:
    return quantise(image.depth, DEPTHS) * (len(DARKNESSES) + 1) + quantise(image.darkness, DARKNESSES)


def _is_hole(image: RoofImage, labels: np.ndarray, number: int, box: tuple[slice, ...]) -> bool:
    """Whether one patch is the size of a hole, and has plain roof round it."""
    box = tuple(slice(max(side.start - 7, 0), side.stop + 7) for side in box)
    distance = ndimage.distance_transform_edt(labels[box] != number)
    ring = (distance > 3) & (distance <= 7) & image.roof[box]
    return bool(
        SMALLEST <= (distance == 0).sum() * PIXEL**2 <= LARGEST
        and (image.unevenness[box][ring] > UNEVEN).sum() < MOST_UNEVEN * ring.sum()
    )
