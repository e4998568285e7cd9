"""What the network is shown of each pixel. No cue changes when the image is turned or mirrored."""

import numpy as np
from scipy.ndimage import uniform_filter

from gpu_roof.imagery.building_index import building_index
from gpu_roof.imagery.edges import edge_cues
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.shadows import shadow_cues

SCALES = {
    "brightness": 1.5,
    "detail": 1.0,
    "red": 4.0,
    "blue": 4.0,
    "coloured": 0.5,
    "plants": 1.0,
    "bright_index": 2.0,
    "dark_index": 2.0,
    "gradient": 0.6,
    "straight": 2.0,
    "square": 3.0,
    "fall_of_light": 1.5,
    "shadow_beside": 2.5,
}
"""Each cue, and the factor that gives it a spread of about 1."""
CUES = tuple(SCALES)
SHADOW_CUES = slice(CUES.index("fall_of_light"), None)
STEPS_OF_ONE = 32
"""Cues are kept as bytes, in which this stands for 1."""
LENGTHS = (3, 42)
"""Of the building index, in metres. It is taken on pixels of a metre, for a quarter of the work."""
DETAIL, FLAT = 7, 0.04
"""Pixels across the window that detail stands out from, and the contrast there that is mere noise."""


def pixel_cues(layers: Layers, shadows: complex = 0j) -> np.ndarray:
    """Bytes (H, W, cues), for ``layers`` with even sides. ``shadows`` is 0 while the sun is unknown."""
    brightness = layers.brightness
    detail = brightness - uniform_filter(brightness, DETAIL)
    detail /= uniform_filter(np.abs(detail), DETAIL) + FLAT  # So a roof in the shade shows as one in the sun.
    coarse = (
        brightness[::2, ::2] + brightness[1::2, ::2] + brightness[::2, 1::2] + brightness[1::2, 1::2]
    ) / 4
    indices = [building_index(sign * coarse, *LENGTHS).repeat(2, 0).repeat(2, 1) for sign in (1, -1)]
    colours = [*layers.tint, layers.coloured, layers.plants]
    rasters = [brightness, detail, *colours, *indices, *edge_cues(brightness)]
    return _as_bytes(rasters + shadow_cues(brightness, shadows), CUES)


def with_shadows(cues: np.ndarray, layers: Layers, shadows: complex) -> np.ndarray:
    """``cues``, once it is known which way ``shadows`` fall."""
    lit = cues.copy()
    lit[..., SHADOW_CUES] = _as_bytes(shadow_cues(layers.brightness, shadows), CUES[SHADOW_CUES])
    return lit


def as_inputs(cues: np.ndarray) -> np.ndarray:
    """A batch of one raster, for the network."""
    return np.ascontiguousarray(cues[None]) * np.float32(1 / STEPS_OF_ONE)


def _as_bytes(rasters: list[np.ndarray], names: tuple[str, ...]) -> np.ndarray:
    scaled = (
        raster * np.float32(SCALES[name] * STEPS_OF_ONE) for raster, name in zip(rasters, names, strict=True)
    )
    return np.stack([np.rint(raster).clip(-127, 127).astype(np.int8) for raster in scaled], axis=-1)
