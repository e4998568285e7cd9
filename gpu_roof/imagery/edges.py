"""What edges say about a pixel. Those of a building are straight, and square to each other.

None of this is in the paper, whose index cannot tell a roof from a yard or a tree of the same brightness.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

BLUR = 0.7
"""Pixels. Enough to make gradients the same in every direction."""
FAINT = 0.02
"""A gradient of log brightness, per pixel, that is as likely noise as an edge."""
WALL, HOUSE = 5, 13
"""Pixels across the windows in which edges are asked to be straight, and to be square."""


def edge_cues(brightness: np.ndarray) -> list[np.ndarray]:
    """The log of each pixel's gradient, in ``FAINT``s; and how straight, and how square, those near it are.

    Edges along one line agree when their angles are doubled, and those of a rectangle at four times.
    """
    east, north = (gaussian_filter(brightness, BLUR, order) for order in ((0, 1), (1, 0)))
    gradient = east + 1j * north
    strength = np.abs(gradient)
    doubled = (gradient / (strength + np.float32(1e-6))) ** 2
    weight = np.sqrt(strength)  # The root lets a faint wall be heard beside a black shadow.
    straight, square = (
        np.abs(_smoothed(weight * turned, side)) / (_smoothed(weight, side) + FAINT)
        for turned, side in ((doubled, WALL), (doubled**2, HOUSE))
    )
    return [np.log(strength / FAINT + 0.25), straight, square]


def _smoothed(image: np.ndarray, side: int) -> np.ndarray:
    return uniform_filter(uniform_filter(image, side), side // 4 * 2 + 1)
