"""How much each pixel looks like a roof. The paper asks the building index alone, which finds bright things.

Here a network weighs that index with the other cues. It looks twice: the roofs of its first look show which
way shadows fall, and its second look is told of that.
"""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter

from gpu_roof.backends.host import HOST
from gpu_roof.imagery.cues import as_inputs, pixel_cues, with_shadows
from gpu_roof.imagery.layers import Layers, resized
from gpu_roof.imagery.shadows import shadow_direction
from gpu_roof.learning.network import Network

ROOF, EDGE = 0, 1
"""The network's outputs: the pixel is in a building; and, if it is, it lies on that building's edge."""
OUTPUTS = 2
VIEWS = ((1, 1, False), (-1, -1, False), (1, -1, True), (-1, 1, True))
"""The four quarter turns of an image, as for ``turned``. Their mean errs less than any one."""
PIECE, CONTEXT = 384, 32
"""Pixels along the side of a piece that the network reads at once, and round it that it is shown too."""
FAR, FAR_SHARE = 0.75, 0.4
"""The image is also read at this scale, which brings more of a large roof into view; and that look's say."""
MULTIPLE = 32
"""Pixels. Sides that are multiples of this suit the network at both scales."""
HEEDED = 0.3
"""From this length, a shadow direction counts in full. The rough roofs of the first look understate it."""
SURE, SMOOTHING = 4.0, 1.0
"""Log-odds past which a pixel has no more say over its neighbours, and the pixels over which it has any."""


def weigh_cues(
    network: Network, layers: Layers, known: np.ndarray | bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The log-odds (outputs, H, W), and the cues that they rest on. The sides must suit ``MULTIPLE``.

    ``known`` is a mask of any roofs that are certain, which help to find the sun.
    """
    cues = pixel_cues(layers)
    first_look = log_odds(network, cues, layers.valid, views=1)[ROOF] > 0
    shadows = shadow_direction(layers, first_look | known)
    shadows /= max(abs(shadows), HEEDED)
    cues, far = with_shadows(cues, layers, shadows), layers.shrunk(FAR)
    from_afar = log_odds(network, pixel_cues(far, shadows), far.valid, views=2)[ROOF]
    odds = log_odds(network, cues, layers.valid)
    roof = (1 - FAR_SHARE) * odds[ROOF] + FAR_SHARE * resized(from_afar, layers.valid.shape)
    odds[ROOF] = np.where(layers.valid, gaussian_filter(roof.clip(-SURE, SURE), SMOOTHING), -SURE)
    return odds, cues


def log_odds(network: Network, cues: np.ndarray, valid: np.ndarray, views: int = len(VIEWS)) -> np.ndarray:
    """(outputs, H, W), for ``cues`` whose sides are multiples of 8. It is ``-SURE`` if not ``valid``."""
    odds = np.zeros((*valid.shape, OUTPUTS), np.float32)
    for row, column in product(*(range(0, side, PIECE) for side in valid.shape)):
        own = np.s_[row : row + PIECE, column : column + PIECE]
        if not valid[own].any():
            continue
        low, left = min(row, CONTEXT), min(column, CONTEXT)
        seen = cues[row - low : row + PIECE + CONTEXT, column - left : column + PIECE + CONTEXT]
        for north, east, swapped in VIEWS[:views]:
            view = network.log_odds(as_inputs(turned(seen, north, east, swapped)), HOST)[0]
            upright = (view.swapaxes(0, 1) if swapped else view)[::north, ::east]
            odds[own] += upright[low : low + PIECE, left : left + PIECE] / views
    return np.where(valid, np.moveaxis(odds, -1, 0), np.float32(-SURE))


def turned(raster: np.ndarray, north: int, east: int, swapped: bool) -> np.ndarray:
    """``raster`` (H, W, ...) with rows and columns each in order (1) or reversed (-1), and then swapped."""
    mirrored = raster[::north, ::east]
    return mirrored.swapaxes(0, 1) if swapped else mirrored
