"""Roof holes, by the franchise and KL divergence (section 3.3.2).

Pixels share a table by colour and depth. Tables share a dish by the words of their rims, which say how far
the height drops there, and how dark it is inside. The paper takes the dish nearest to an example for the
holes, so it finds some on any roof. Here a dish must be nearer to the example than to what is no hole.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import scipy
import shapely

from gpu_roof.imagery.franchise import Menu, choose_dishes, grid_links, quantise, seat_neighbours
from gpu_roof.methods.heights.relief import PIXEL, RoofImage
from gpu_roof.methods.heights.rims import RIM_WIDTH, Box, Rim

DROPS, DARKNESSES = np.array([0.05, 0.1, 0.18]), np.array([0.1, 0.4, 0.7])
"""The edges of the words: in metres, and in logarithms of brightness."""
HOLE = np.outer([0.06, 0.1, 0.3, 0.54], [0.06, 0.14, 0.25, 0.55]).ravel()
"""The built-in description: a drop all round, into the dark."""
UNSUNK = np.outer([0.5, 0.2, 0.12, 0.18], [0.2, 0.25, 0.25, 0.3]).ravel()
"""A stain or a panel; or the shadow of a chimney, which has a drop on one side."""
RECESS = np.outer([0.06, 0.1, 0.3, 0.54], [0.75, 0.17, 0.05, 0.03]).ravel()
"""A terrace or a light well: sunk, but as bright as the roof."""
SMALLEST, LARGEST = 0.3, 25.0
"""Square metres."""
SUNK, SHALLOWEST = 0.2, 0.1
"""This share of a hole must lie this many metres under the roof on every side."""
ROUGHEST = (0.055, 0.13)
"""Metres by which the roof round a shallow and a deep hole may be uneven. A gap in a tree has more."""
_SEATINGS = ((4, 2.0), (0, 4.0))  # The weight of depth against colour, and the price of a table.
_NOVELTY, _LIGHT_WEIGHT, _DEEPEST = 0.15, 0.35, 0.3
"""How unlike the others a kind of surface must be; the say of shade; and the most depth, in metres."""


def describe_hole(image: RoofImage, hole: shapely.Geometry) -> np.ndarray:
    """How often each word occurs on the rim of ``hole``."""
    inside = image.roof & shapely.contains_xy(hole, *image.grid.centres())
    return _words(Rim.of(image, np.s_[0:, 0:], inside))


def example_of(counts: np.ndarray) -> np.ndarray | None:
    """A description from the words of the user's holes, loosened to suit others. None if they are level."""
    table = counts.reshape(len(DROPS) + 1, -1) / max(counts.sum(), 1)
    if table[2:].sum() < 0.4:
        return None
    table[0] = 0  # A drawn outline strays from the rim.
    # A few holes do not show how deep or dark the rest may be, so a deeper or a darker one always fits.
    drop, dark = (np.maximum.accumulate(table.sum(axis=axis)) / table.sum() + 0.06 for axis in (1, 0))
    table = np.outer(drop, dark)
    return (table / table.sum()).ravel()


def find_holes(image: RoofImage, example: np.ndarray | None = None) -> np.ndarray:
    """Mask of the holes that have points in them. ``example`` takes the place of the built-in description."""
    rims = [(box, table, Rim.of(image, box, table)) for box, table in _tables(image)]
    rims = [entry for entry in rims if in_a_roof(entry[2])]
    if not rims:
        return np.zeros_like(image.roof)
    histograms = np.array([_words(rim) for *_, rim in rims])
    menu = choose_dishes(histograms, novelty=_NOVELTY)
    known, mask = _kinds(example), np.zeros_like(image.roof)
    # A dark panel can share a dish with a hole, so each table must pass as well as its dish.
    wanted = (known.serve(menu.dishes)[menu.serve(histograms)] == 0) & (known.serve(histograms) == 0)
    for box, table, _ in compress(rims, wanted):
        mask[box] |= table
    return mask


def outline_patches(image: RoofImage, mask: np.ndarray) -> np.ndarray:
    """The polygons of those patches of ``mask`` that are of a hole's size."""
    if not mask.any():
        return np.empty(0, dtype=object)
    holes = image.grid.polygons(scipy.ndimage.binary_fill_holes(scipy.ndimage.binary_closing(mask)))[0]
    return shapely.simplify(holes[shapely.area(holes) >= SMALLEST], 0.7 * PIXEL)


def _kinds(example: np.ndarray | None) -> Menu:
    """A hole, and then what is not one. The user's example may itself be a bright recess."""
    if example is None:
        return Menu(np.array([HOLE, UNSUNK, RECESS]))
    dark = example[:: len(DARKNESSES) + 1].sum() < 0.2  # Few of its words are as bright as the roof.
    return Menu(np.array([example, UNSUNK, RECESS] if dark else [example, UNSUNK]))


def _tables(image: RoofImage) -> Iterator[tuple[Box, np.ndarray]]:
    """Each table that is of a hole's size, and is sunk, as a mask within a box.

    A hole may be one table with the shadow beside it, or be many, so the pixels are seated in two ways.
    """
    roof, links = image.roof, grid_links(image.roof)
    light, depth = _LIGHT_WEIGHT * image.light[roof], image.depth[roof]
    for weight, price in _SEATINGS:
        tables = seat_neighbours(np.column_stack([light, weight * depth.clip(0, _DEEPEST)]), links, price)
        size, labels = np.bincount(tables), np.zeros(roof.shape, np.int32)
        sunk = np.bincount(tables, depth > SHALLOWEST) > SUNK * size
        labels[roof] = (tables + 1) * (sunk & (size * PIXEL**2 <= LARGEST))[tables]
        for number, found in enumerate(scipy.ndimage.find_objects(labels), 1):
            if found is not None and size[number - 1] * PIXEL**2 >= SMALLEST:
                rows, columns = (
                    slice(max(side.start - RIM_WIDTH, 0), side.stop + RIM_WIDTH) for side in found
                )
                table = scipy.ndimage.binary_fill_holes(labels[rows, columns] == number)
                table = scipy.ndimage.binary_opening(table, np.ones((3, 3)))
                if table.sum() * PIXEL**2 >= SMALLEST:
                    yield (rows, columns), table


def in_a_roof(rim: Rim) -> bool:
    """Whether what lies round a rim is as even as a roof."""
    return bool(rim.roughness < np.clip(0.2 * np.quantile(rim.drop, 0.3), *ROUGHEST))


def _words(rim: Rim) -> np.ndarray:
    words = quantise(rim.drop, DROPS) * (len(DARKNESSES) + 1) + quantise(rim.darkness, DARKNESSES)
    return np.bincount(words, minlength=len(HOLE))
