"""Random views of a mapped site: turned, enlarged or shrunk, and with simulated buildings put in."""

import numpy as np
from scipy import ndimage

from gpu_roof.imagery.lines import shifted
from gpu_roof.imagery.picture import Picture

VIEW = 192
"""Pixels across a view."""
ZOOM = 1.25
"""The most that a view is enlarged or shrunk by."""
SOURCE = 344
"""Pixels across the picture that any view can be cut from."""
GARDEN, SHADOW = 3, 7
"""Pixels round a simulated building, and on from there away from the sun, that are put in with it."""
PUT_IN = 0.5
"""The share that is put in, of the simulated buildings for which there is room."""


def turned_view(rng: np.random.Generator, picture: Picture, shadows: complex) -> Picture:
    """The middle of ``picture``, turned so that its shadows fall the way of ``shadows``."""
    turn = np.exp(1j * (np.angle(picture.shadows) - np.angle(shadows)))
    rows, columns = np.indices((VIEW, VIEW)) - (VIEW - 1) / 2
    places = (columns + 1j * rows) * turn * ZOOM ** rng.uniform(-1, 1)
    source = np.array([places.imag, places.real]) + (len(picture.buildings) - 1) / 2
    bands = np.array([ndimage.map_coordinates(band, source) for band in np.nan_to_num(picture.bands, nan=1)])
    gaps = ndimage.map_coordinates(np.isnan(picture.bands[0]).astype(np.float32), source, order=1) > 0
    bands[:, gaps] = np.nan
    buildings = ndimage.map_coordinates(picture.buildings, source, order=0)
    return Picture(bands.clip(0), buildings, complex(picture.shadows / turn))


def with_simulated_buildings(rng: np.random.Generator, view: Picture, simulated: Picture) -> Picture:
    """``view`` with some of the buildings of ``simulated`` on its open land.

    Otherwise the network learns that real ground bears only the few kinds of roof that the sites have.
    """
    row, column = rng.integers(len(simulated.buildings) - VIEW + 1, size=2)
    window = np.s_[..., row : row + VIEW, column : column + VIEW]
    bands, buildings = simulated.bands[window], simulated.buildings[window]
    bands = bands[: len(view.bands)] if len(view.bands) > 1 else bands[:3].mean(axis=0, keepdims=True)
    crowded = ndimage.maximum_filter(view.buildings > 0, 2 * (GARDEN + SHADOW) + 1)
    numbers = np.setdiff1d(buildings, np.append(buildings[crowded], 0))
    chosen = np.isin(buildings, numbers[rng.random(len(numbers)) < PUT_IN])
    plot = ndimage.binary_dilation(chosen, iterations=GARDEN)
    plot |= shifted(plot, -SHADOW, float(np.angle(simulated.shadows)))
    share = ndimage.gaussian_filter(plot.astype(np.float32), GARDEN / 2)
    put_in = (share > 0.5) & (buildings > 0)
    numbered = np.where(put_in, buildings + view.buildings.max(), view.buildings)
    return Picture(view.bands + share * (bands - view.bands), numbered, view.shadows)
