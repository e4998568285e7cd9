"""The rasters that a scene is painted on, before it is lit.

Places and directions are complex numbers, in metres: x along the columns and y along the rows.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage

CELL = 1 / 3
"""Metres. It is finer than an image's pixel, so that edges come out smooth."""
CELLS = 384
SIDE = CELLS * CELL
"""Of a scene, in cells and in metres."""
_PLACES = ((np.arange(CELLS) + 0.5) * CELL).astype(np.float32)
_NOISE_CELLS = 2 * CELLS

Palette = list[tuple[float, tuple[int, int, int]]]
"""Colours as 8-bit red, green and blue, each after its weight."""


@dataclass(frozen=True)
class Box:
    """A rectangle, whose length lies along ``heading``, a direction of length 1."""

    middle: complex
    heading: complex
    length: float
    width: float

    def part(self, along: float, across: float, length: float, width: float) -> "Box":
        """A rectangle of the same heading, whose middle is so many metres from this one's."""
        return Box(self.middle + complex(along, across) * self.heading, self.heading, length, width)

    def turned(self) -> "Box":
        """The same rectangle, with its length and its width swapped."""
        return Box(self.middle, self.heading * 1j, self.width, self.length)


class Patch:
    """The cells round a box: their ``window``, their metres ``along`` and ``across`` it, and its mask."""

    def __init__(self, box: Box) -> None:
        cosine, sine = float(box.heading.real), float(box.heading.imag)
        rows = _span(box.middle.imag, abs(sine) * box.length + abs(cosine) * box.width)
        columns = _span(box.middle.real, abs(cosine) * box.length + abs(sine) * box.width)
        x, y = _PLACES[columns] - float(box.middle.real), _PLACES[rows, None] - float(box.middle.imag)
        self.window = rows, columns
        self.along, self.across = x * cosine + y * sine, y * cosine - x * sine
        self.inside = (np.abs(self.along) <= box.length / 2) & (np.abs(self.across) <= box.width / 2)


class Canvas:
    """A scene from above."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, shape = rng, (CELLS, CELLS)
        self.colour = np.zeros((*shape, 3), np.float32)
        """0 to 1, as a photograph in even light would show it."""
        self.height = np.zeros(shape, np.float32)
        self.slope = np.zeros(shape, np.complex64)
        """The way that the surface rises, and by how much in a metre."""
        self.plants = np.zeros(shape, np.float32)
        """1 where leaves are on top."""
        self.twigs = np.zeros(shape, np.float32)
        """The share of the light that bare branches stop."""
        self.buildings = np.zeros(shape, np.int16)
        """The number of the building, from 1, even where a tree hides it."""
        self.taken = np.zeros(shape, bool)
        """Roads and buildings, where nothing more may be built or planted."""
        self._grain = 0.6 * self.noise(0.25) + 0.6 * self.noise(0.7) + 0.6 * self.noise(2)

    def noise(self, metres: float) -> np.ndarray:
        """A new random raster of deviation 1, whose blotches have about this radius."""
        row, column = self.rng.integers(_NOISE_CELLS - CELLS, size=2)
        return _noise(metres)[row : row + CELLS, column : column + CELLS]

    def pick(self, palette: Palette, spread: float = 0.15) -> np.ndarray:
        """A colour (3,) near one of the palette's. ``spread`` is that of the log of its brightness."""
        weights = np.cumsum([weight for weight, _ in palette])
        _, colour = palette[np.searchsorted(weights, self.rng.random() * weights[-1])]
        change = np.exp(self.rng.normal(0, spread) + self.rng.normal(0, spread / 6, 3))
        return np.minimum(np.array(colour) / 255 * change, 1).astype(np.float32)

    def anywhere(self) -> complex:
        """A random place."""
        return complex(*self.rng.uniform(0, SIDE, 2))

    def any_heading(self) -> complex:
        """A random direction."""
        return complex(np.exp(2j * np.pi * self.rng.random()))

    def is_free(self, box: Box, allowed: float = 0.0) -> bool:
        """Whether ``box`` reaches into the scene, with at most the share ``allowed`` of it taken."""
        patch = Patch(box)
        taken = self.taken[patch.window][patch.inside]
        return taken.size > 0 and np.count_nonzero(taken) <= allowed * taken.size

    def paint(
        self,
        patch: Patch,
        colour: np.ndarray,
        grain: float = 0.03,
        height: float | np.ndarray = 0.0,
        slope: complex | np.ndarray = 0j,
        leafy: bool = False,
    ) -> np.ndarray:
        """Lay a surface over ``patch``, wherever nothing higher is there. Returns the mask of those cells."""
        window = patch.window
        shown = patch.inside & (height >= self.height[window])
        mottled = colour * (1 + grain * self._grain[window])[..., None]
        np.copyto(self.colour[window], mottled, where=shown[..., None])
        for raster, value in ((self.height, height), (self.slope, slope), (self.plants, float(leafy))):
            np.copyto(raster[window], value, where=shown)
        return shown

    def block(self, box: Box, colour: np.ndarray, height: float = 0.0, grain: float = 0.03) -> None:
        """A level rectangle."""
        self.paint(Patch(box), colour, grain, height)


def _span(middle: float, extent: float) -> slice:
    return slice(max(int((middle - extent / 2) / CELL), 0), max(int((middle + extent / 2) / CELL) + 1, 0))


@cache
def _noise(metres: float) -> np.ndarray:
    white = np.random.default_rng(round(100 * metres)).normal(size=(_NOISE_CELLS, _NOISE_CELLS))
    smooth = fft.ifft2(ndimage.fourier_gaussian(fft.fft2(white), metres / CELL)).real
    return ((smooth - smooth.mean()) / smooth.std()).astype(np.float32)
