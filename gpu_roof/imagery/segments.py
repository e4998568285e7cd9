"""Whole segments: parting a mask into buildings, and measuring how much like a building each one is."""

import numpy as np
from scipy import ndimage
from scipy.special import expit
from skimage.segmentation import watershed

from gpu_roof.imagery.cues import CUES, STEPS_OF_ONE
from gpu_roof.imagery.evidence import EDGE, ROOF
from gpu_roof.imagery.fitting import edges_of
from gpu_roof.imagery.layers import PIXEL

POSSIBLE = -0.5
"""The log-odds of a roof from which a pixel is in a segment."""
CORE = 0.25
"""The chance of an edge under which a pixel is in a building's core. Lower splits more, at fainter edges."""
SMALLEST_CORE = 6.0
"""Square metres. A smaller core is a dormer or a porch, and goes to the building round it."""
MEASURES = {
    "roof": 1,
    "area": 1,
    "filled": 1,
    "elongation": -1,
    "edge": 1,
    "straight": 1,
    "square": 1,
    "shadow_beside": 1,
}
"""What is measured of a segment, and whether more of it can only speak for a building (1) or against (-1)."""


def part_buildings(mask: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """A raster that numbers the buildings in ``mask``: each core grows out to the chances of an ``edge``."""
    mask = ndimage.binary_opening(mask, np.ones((3, 3)))
    cores = ndimage.label(ndimage.binary_opening(mask & (edge < CORE)))[0]
    cores *= (np.bincount(cores.ravel()) * PIXEL**2 >= SMALLEST_CORE)[cores]
    labels = watershed(edge, cores, mask=mask)
    coreless = ndimage.label(mask & (labels == 0))[0]
    return np.where(coreless > 0, coreless + labels.max(), labels)


def measure_segments(odds: np.ndarray, cues: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A raster that numbers from 1 the buildings in the network's ``odds``, and their (S, measures)."""
    roof, edge = expit(odds[ROOF]), expit(odds[EDGE])
    labels = part_buildings(odds[ROOF] > POSSIBLE, edge)
    inside = labels > 0
    numbers, owner = np.unique(labels[inside], return_inverse=True)
    labels[inside] = owner + 1
    rim = edges_of(labels)[inside]

    def mean(values: np.ndarray, where: np.ndarray | slice = slice(None)) -> np.ndarray:
        sums = np.bincount(owner[where], values[where], len(numbers))
        return sums / np.bincount(owner[where], minlength=len(numbers)).clip(1)

    def cue(name: str) -> np.ndarray:
        return cues[..., CUES.index(name)][inside] / STEPS_OF_ONE

    rows, columns = np.nonzero(inside)
    places, pixels = columns + 1j * rows, np.bincount(owner, minlength=len(numbers))
    places -= (mean(columns) + 1j * mean(rows))[owner]
    # The spreads along a segment's own axes give the sides of the rectangle that would spread as it does.
    spread, lean = mean(np.abs(places) ** 2), np.hypot(mean((places**2).real), mean((places**2).imag))
    length, width = (np.sqrt(6 * (spread + sign * lean) + 1) for sign in (1, -1))
    measures = {
        "roof": mean(roof[inside]),
        "area": pixels * PIXEL**2,
        "filled": pixels / (length * width),
        "elongation": length / width,
        "edge": mean(edge[inside], rim),
        "straight": mean(cue("straight"), rim),
        "square": mean(cue("square")),
        "shadow_beside": mean(cue("shadow_beside")),
    }
    return labels, np.column_stack([measures[name] for name in MEASURES]).astype(np.float32)


def cut_shares(labels: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The share (S,) of each segment's rim that is within two pixels of where the ``valid`` data ends."""
    rim, count = edges_of(np.pad(labels, 1))[1:-1, 1:-1], labels.max() + 1
    at_the_end = ~ndimage.minimum_filter(valid, 5, mode="constant")
    return (
        np.bincount(labels[rim], at_the_end[rim], count) / np.bincount(labels[rim], minlength=count).clip(1)
    )[1:]
