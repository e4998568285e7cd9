"""Adapting the network to one image, from a few buildings that the user outlined in it.

The user marks some buildings, not all, so an unmarked pixel is not known to be ground. There the network is
only held, weakly, to what it said before; and not at all where the pixel looks like a drawn roof that it had
missed, or the many unmarked roofs of that kind would outvote the few marked ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit

from gpu_roof.backends.host import HOST
from gpu_roof.imagery.evidence import EDGE, FAR, ROOF, weigh_cues
from gpu_roof.imagery.fitting import EDGE_WEIGHT, Example, edges_of, fit_network
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.segments import part_buildings
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network

STEPS, RATE = 150, 0.005
"""Few and small, as there is little to learn from."""
UNMARKED_WEIGHT = 0.6
"""Of an unmarked pixel beside a marked one."""
DOUBT, SHARPENING = 0.4, 1.5
"""Unmarked pixels are held to their log-odds less the first, times the second. So what the network only
suspected fades, unless it is like something that was drawn."""
TURNS = ((22.5, 1.0), (45.0, FAR), (67.5, (1 + FAR) / 2))
"""Degrees and scales at which each square is also shown, so that the few outlines are not learnt by heart."""
BORDER = 4
"""Pixels round an outline that are no roof, unless another building seems to stand there."""
NEIGHBOUR = 0.3
"""A segment with less than this share of it in the outlines is another building."""
FEW_MISSED = 0.1
"""The share of the drawn pixels that may be missed by mere slips along the walls."""
LOOKS, SAMPLE = 3, 4000
"""Pixels across the window whose mean cues are a pixel's looks; and how many of each kind are compared."""
COMMONER = 8.0
"""Times as common on missed roofs as on the ground that some looks must be, to be left unknown."""


@dataclass(frozen=True)
class Marked:
    """A square of the image."""

    layers: Layers
    buildings: np.ndarray
    """(H, W) the number of each outline that the user drew there, or 0."""


def adapt_network(network: Network, squares: Sequence[Marked], advance: Callable[[int], None]) -> Network:
    """The network after ``STEPS`` more steps. ``advance`` is told of each square, and of each step."""
    weighed = []
    for square in squares:
        weighed.append(weigh_cues(network, square.layers, square.buildings > 0))
        advance(1)
    odds, cues = map(np.array, zip(*weighed, strict=True))
    examples = list(map(_example, squares, odds, cues, _like_missed_roofs(squares, odds, cues)))
    examples += [_turned(example, *turn) for example in examples for turn in TURNS]
    return fit_network(network, examples, STEPS, RATE, advance)


def _like_missed_roofs(squares: Sequence[Marked], odds: np.ndarray, cues: np.ndarray) -> np.ndarray:
    """Masks (squares, H, W) of the pixels whose looks are far commoner on missed roofs than on the ground."""
    drawn, valid = np.array([(square.buildings > 0, square.layers.valid) for square in squares]).swapaxes(
        0, 1
    )
    passed_over = valid & (odds[:, ROOF] < 0)
    missed, ground = np.flatnonzero(passed_over & drawn), np.flatnonzero(passed_over & ~drawn)
    if len(missed) <= FEW_MISSED * drawn.sum() or len(ground) == 0:
        return np.zeros_like(drawn)
    looks = ndimage.uniform_filter(cues, LOOKS, np.float32, axes=(1, 2)).reshape(-1, cues.shape[-1])
    rng = np.random.default_rng(0)
    sample = np.r_[rng.choice(missed, SAMPLE), rng.choice(ground, SAMPLE)]
    trees = BoostedTrees.fit(looks[sample], np.arange(len(sample)) < SAMPLE, trees=20, depth=3, rate=0.25)
    return passed_over & (trees.log_odds(looks, HOST).reshape(drawn.shape) > np.log(COMMONER))


def _example(square: Marked, odds: np.ndarray, cues: np.ndarray, unknown: np.ndarray) -> Example:
    layers, drawn = square.layers, square.buildings > 0
    segments = part_buildings(odds[ROOF] > 0, expit(odds[EDGE]))
    neighbour = np.bincount(segments.ravel(), drawn.ravel()) < NEIGHBOUR * np.bincount(segments.ravel())
    neighbour[0] = False
    marked = drawn | (ndimage.binary_dilation(drawn, iterations=BORDER) & ~neighbour[segments])
    roof = np.where(marked, drawn, expit(SHARPENING * (odds[ROOF] - DOUBT)))
    edge = np.where(drawn, edges_of(square.buildings), expit(odds[EDGE]))
    weight = np.where(marked, 1, UNMARKED_WEIGHT * ~unknown) * layers.valid
    weights = np.stack([weight, EDGE_WEIGHT * weight * roof], axis=-1)
    return Example(cues, np.stack([roof, edge], axis=-1), weights.astype(np.float32))


def _turned(example: Example, degrees: float, scale: float) -> Example:
    """About its middle. The corners that come into view have no weight."""
    cosine, sine = np.cos(np.radians(degrees)) / scale, np.sin(np.radians(degrees)) / scale
    matrix, middle = np.array([[cosine, sine], [-sine, cosine]]), (np.array(example.cues.shape[:2]) - 1) / 2

    def resampled(raster: np.ndarray) -> np.ndarray:
        planes = np.moveaxis(raster, -1, 0)
        return np.dstack(
            [ndimage.affine_transform(own, matrix, middle - matrix @ middle, order=1) for own in planes]
        )

    return Example(*map(resampled, vars(example).values()))
