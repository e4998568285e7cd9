"""Which way shadows fall, and what they say: a thing with its shadow beside it stands above the ground.

A direction is a complex number: its real part runs along the columns, and its imaginary part along the rows.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.lines import shifted, strongest_ahead

RIM = 2.0
"""Pixels outside a roof where its shadow is sought."""
PLAIN = 0.12
"""A lean of the rims' log brightness, from the sunny side to the shaded, that leaves no doubt of the sun."""
DOUBT = 60.0
"""Pixels of evenly lit rim, about two houses' worth, that are counted in, so that one roof decides little."""
REACH = 10.0
"""Pixels over which a shadow speaks for what lies sunward of it."""
DISTRICT = 65
"""Pixels across the surroundings that a shadow is darker than."""


def shadow_direction(layers: Layers, roofs: np.ndarray) -> complex:
    """The side on which the ground beside the mask ``roofs`` is darkest.

    Its length is 1 in plain sunshine, and falls to 0 under cloud, or with few roofs.
    """
    north, east = np.gradient(gaussian_filter(roofs.astype(np.float32), RIM))
    rim = layers.valid & ~roofs & ((north != 0) | (east != 0))
    outward, brightness = -(east[rim] + 1j * north[rim]), layers.brightness[rim]
    weight = np.abs(outward)
    darkness = (weight * brightness).sum() / (weight.sum() + 1e-9) - brightness
    lean = complex((darkness * outward).sum() / (weight.sum() + DOUBT))
    return lean / max(abs(lean), PLAIN)


def shadow_cues(brightness: np.ndarray, shadows: complex) -> list[np.ndarray]:
    """How the light falls off towards ``shadows``; and how much more shade lies that way than sunward."""
    if shadows == 0:
        return [np.zeros_like(brightness)] * 2
    angle, smooth = float(np.angle(shadows)), uniform_filter(brightness, 3)
    fall = shifted(smooth, -2, angle) - shifted(smooth, 2, angle)
    shade = (uniform_filter(brightness, DISTRICT) - smooth).clip(0)
    beside = strongest_ahead(shade, REACH, angle) - strongest_ahead(shade, REACH, angle + np.pi)
    return [abs(shadows) * fall, abs(shadows) * beside]
