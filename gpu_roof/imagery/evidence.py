"""How much each pixel looks like a roof. The paper asks the building index alone, which finds bright things.

The weights were set on one part of each labelled set of images. docs/footprints.md reports on the rest.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from gpu_roof.imagery.building_index import building_index
from gpu_roof.imagery.edges import Edges, enclosure, obstruction
from gpu_roof.imagery.layers import Layers

LENGTHS = (5, 84)
"""Of the building index, in pixels: 2.5 to 42 m."""


def roof_evidence(layers: Layers) -> np.ndarray:
    """(H, W), positive for a roof. A unit multiplies the odds by about e."""
    return _contrast(layers.brightness) + _shape(layers) + _colour(layers) - 1.8


def _contrast(brightness: np.ndarray) -> np.ndarray:
    """A roof is bright, or is dark or has its shadow beside it; but it is not itself a shadow."""
    bright = building_index(brightness, *LENGTHS).clip(0, 0.4)
    dark = gaussian_filter(building_index(-brightness, *LENGTHS).clip(0, 0.6), 6)
    return 0.5 * bright + 3 * dark - 1.3 * (-brightness).clip(0)


def _shape(layers: Layers) -> np.ndarray:
    """It is boxed in by straight edges, and is smooth for some metres, but not for as far as a road."""
    edges = Edges.of(layers.channels(), layers.valid)
    walls = gaussian_filter(enclosure(edges, 12, 24), 3)
    texture, far = (np.log(obstruction(edges, length) + 0.005) for length in (8, 64))
    return 16 * walls - 1.6 * (texture + 3.5) + 2.9 * (far + 3).clip(None, 0)


def _colour(layers: Layers) -> np.ndarray:
    """It is grey, blue or red. Plants and soil have more green than blue."""
    red, blue = gaussian_filter(layers.tint, 1, axes=(1, 2))
    warm, green = (red / 2 - blue).clip(-0.2, 0.8), (-(red + blue) / 4).clip(0, 0.2)
    seen = 6.4 * warm - 14.7 * (-blue).clip(0, 0.4) - 3.6 * green
    return np.where(layers.coloured, seen, np.float32(-2.1)) - 3 * layers.plants
