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
BASE = -1.8
"""The log-odds of a pixel with no cue. Every weight below is in log-odds for a unit of its cue."""
BRIGHT, DARK, SHADOW = 0.5, 3.0, -1.3
"""Of the building index, of that of the negative image, and of the pixel's own darkness."""
MOST_BRIGHT, MOST_DARK, SHADOW_BLUR = 0.4, 0.6, 6
"""Past these, an index says nothing new. A shadow speaks for the pixels within about this many of it."""
WALLS, TEXTURE, NEAR_EDGE = 16.0, -1.6, 2.9
"""Of being boxed in, of the log of the edges within a few metres, and of the log of those farther off."""
USUAL_TEXTURE, OPEN_GROUND = -3.5, -3.0
"""Those logs on an ordinary surface, and where nothing ends for as far as a road runs."""
WALL_PIXELS, TEXTURE_PIXELS, FAR_PIXELS = (12, 24), 8, 64
"""The scales of those three cues."""
WARM, YELLOW, GREEN, PLANT, COLOURLESS = 6.4, -14.7, -3.6, -3.0, -2.1
"""Of a red tint, a lack of blue and a green tint; of a plant; and for a pixel of an image with no colours."""


def roof_evidence(layers: Layers) -> np.ndarray:
    """(H, W), positive for a roof. A unit multiplies the odds by about e."""
    return _contrast(layers.brightness) + _shape(layers) + _colour(layers) + BASE


def _contrast(brightness: np.ndarray) -> np.ndarray:
    """A roof is bright, or is dark or has its shadow beside it; but it is not itself a shadow."""
    bright = building_index(brightness, *LENGTHS).clip(0, MOST_BRIGHT)
    dark = gaussian_filter(building_index(-brightness, *LENGTHS).clip(0, MOST_DARK), SHADOW_BLUR)
    return BRIGHT * bright + DARK * dark + SHADOW * (-brightness).clip(0)


def _shape(layers: Layers) -> np.ndarray:
    """A roof is boxed in by straight edges, and is smooth for some metres, but not for as far as a road."""
    edges = Edges.of(layers.channels(), layers.valid)
    walls = gaussian_filter(enclosure(edges, *WALL_PIXELS), 3)
    texture, far = (np.log(obstruction(edges, length) + 0.005) for length in (TEXTURE_PIXELS, FAR_PIXELS))
    return WALLS * walls + TEXTURE * (texture - USUAL_TEXTURE) + NEAR_EDGE * (far - OPEN_GROUND).clip(None, 0)


def _colour(layers: Layers) -> np.ndarray:
    """A roof is grey, blue or red. Plants and soil have more green than blue."""
    red, blue = gaussian_filter(layers.tint, 1, axes=(1, 2))
    warm, green = (red / 2 - blue).clip(-0.2, 0.8), (-(red + blue) / 4).clip(0, 0.2)
    seen = WARM * warm + YELLOW * (-blue).clip(0, 0.4) + GREEN * green
    return np.where(layers.coloured, seen, np.float32(COLOURLESS)) + PLANT * layers.plants
