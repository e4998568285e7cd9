"""From a painted scene to an image: sun and sky, cast shadows, and a camera that may look from the side."""

import numpy as np
from scipy import ndimage

from gpu_roof.imagery.layers import PIXEL
from gpu_roof.imagery.lines import along, mean, shifted
from gpu_roof.imagery.picture import Picture
from gpu_roof.simulation.overhead.canvas import CELL, CELLS, Canvas
from gpu_roof.simulation.overhead.districts import paint_district
from gpu_roof.simulation.overhead.houses import SLABS

OVERCAST, SLANTED = 0.17, 0.5
"""The shares of the images that have next to no sun, and that show walls."""
GAMMA = 2.2
"""From the values of a photograph to amounts of light."""
LONGEST_SHADOW, LONGEST_LEAN = 128, 12
"""Cells."""
TWIG_HEIGHT = 9.0
"""Metres."""


def simulate_picture(seed: int) -> Picture:
    """A random scene, in red, green, blue and near infrared."""
    rng = np.random.default_rng(seed)
    canvas = paint_district(rng)
    shadows, elevation = canvas.any_heading(), np.radians(rng.uniform(22, 72))
    overcast = rng.random() < OVERCAST
    sky = rng.uniform(0.7, 1) if overcast else np.exp(rng.uniform(np.log(0.06), np.log(0.4)))
    bands, buildings = _lit(canvas, shadows, elevation, sky), canvas.buildings
    if rng.random() < SLANTED:
        bands, buildings = _from_the_side(canvas, bands, shadows, sky)
    pixels = round(CELLS * CELL / PIXEL)
    places = (np.arange(pixels) + 0.5) * PIXEL / CELL - 0.5
    low, share = places.astype(int), (places % 1).astype(np.float32)
    for _ in range(2):
        bands = (bands[..., low] * (1 - share) + bands[..., low + 1] * share).swapaxes(1, 2)
    bands = bands.clip(1e-4) ** np.float32(rng.uniform(1 / GAMMA, 0.8))
    bands -= np.float32(
        rng.uniform(0.3, 0.8) * np.quantile(bands[:3, ::4, ::4], 0.002)
    )  # As haze is taken off.
    nearest = np.rint(places).astype(int)
    seen = shadows * np.exp(1j * rng.normal(0, 0.25)) * rng.uniform(*((0, 0.5) if overcast else (0.6, 1)))
    return Picture(bands.clip(0) / bands[:3].mean(), buildings[np.ix_(nearest, nearest)], complex(seen))


def _lit(canvas: Canvas, shadows: complex, elevation: float, sky: float) -> np.ndarray:
    """The light (4, H, W) that each cell sends up. ``sky`` is the share that does not come from the sun."""
    rng, height, sunward = canvas.rng, canvas.height, float(np.angle(-shadows))
    horizon, step = height, 1
    while step < LONGEST_SHADOW:
        drop = np.float32(step * CELL * np.tan(elevation))
        horizon, step = np.maximum(horizon, shifted(horizon, step, sunward) - drop), 2 * step
    sunlit = (1 - (horizon - height - 0.25) / (0.3 + 1.5 * canvas.plants * (height > 2))).clip(0, 1)
    if canvas.twigs.any():
        streaks = along(canvas.twigs, 8, sunward, mean)
        sunlit *= 1 - shifted(streaks, TWIG_HEIGHT / np.tan(elevation) / CELL, sunward)
    facing = (1 + (canvas.slope * np.conj(shadows)).real / float(np.tan(elevation))).clip(0)
    sun = (1 - sky) * sunlit * facing / np.sqrt(1 + np.abs(canvas.slope) ** 2)
    hemmed_in = (ndimage.uniform_filter(ndimage.uniform_filter(height, 7), 9) - height).clip(0)
    ambient = sky * (0.35 + 0.65 * np.exp(-rng.uniform(0.2, 0.7) * hemmed_in))
    ambient *= 1 + 0.25 * np.tanh((canvas.slope * np.conj(shadows)).real)
    colour = np.moveaxis(canvas.colour, -1, 0).clip(0.02, 1)
    twigs = canvas.twigs * rng.uniform(0.4, 1)
    colour = (colour + twigs * (np.array([0.5, 0.46, 0.4], np.float32)[:, None, None] - colour)) ** GAMMA
    infrared = colour[:1] + canvas.plants * colour[1] * rng.uniform(0.8, 2.5)
    blue_sky = np.exp(rng.uniform(0, 0.3) * (1 - sky) * np.array([-1, 0, 1, -1]))[:, None, None]
    return (np.concatenate([colour, infrared]) * (sun + ambient * blue_sky)).astype(np.float32)


def _from_the_side(
    canvas: Canvas, bands: np.ndarray, shadows: complex, sky: float
) -> tuple[np.ndarray, np.ndarray]:
    """The bands and the buildings when high things lean away from the camera, and show their walls."""
    lean, angle = canvas.rng.uniform(0.05, 0.4), canvas.rng.uniform(0, 2 * np.pi)
    cells = np.arange(CELLS**2, dtype=np.int32).reshape(CELLS, CELLS)
    reach = np.minimum(canvas.height * lean / CELL, LONGEST_LEAN)
    source, wall = cells, reach >= 1
    for step in range(1, LONGEST_LEAN + 1):
        past = shifted(reach, step, angle) - step
        source = np.where(past >= 0, shifted(cells, step, angle), source)
        wall = np.where(past >= 0, past >= 1, wall)
    seen, buildings = bands.reshape(4, -1)[:, source], canvas.buildings.ravel()[source]
    wall &= (buildings > 0) & (canvas.plants.ravel()[source] == 0)
    sun = (1 - sky) * max(-(np.exp(1j * angle) * np.conj(shadows)).real, 0)
    paint = canvas.pick(SLABS)[[0, 1, 2, 0], None] ** GAMMA
    seen[:, wall] = paint * (sun + sky / 2) * np.exp(0.3 * canvas.noise(0.25)[wall])
    return seen, buildings * ~wall
