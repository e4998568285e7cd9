"""Buildings by the franchise (Li and Tang 2020, doi:10.1155/2020/2930515, section 3.2, step 3).

Salient pixels share a table by brightness and tint, and tables share one of two dishes by their evidence.
The words of that evidence mean the same in every image, which is why one sensor's dishes serve another's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from gpu_roof.imagery.building_index import reconstruct
from gpu_roof.imagery.evidence import roof_evidence
from gpu_roof.imagery.franchise import (
    Menu,
    choose_dishes,
    grid_links,
    quantise,
    seat_neighbours,
    table_histograms,
)
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.saliency import saliency

STRIDE = 128
"""Pixels. Windows that begin on multiples of this agree on saliency."""
LEAST_SALIENCY = 0.3
"""Of a built-up candidate. It rules out water and fields, and next to no roofs."""
WORDS = np.array([-0.1, 0.1, 0.3, 0.5])
"""Edges, in evidence. All that is plainly no roof is one word, so that it cannot take both dishes."""
_PRICES = (0.7, 4.0)  # Of a table, and of the larger patches that evidence is pooled over.
_CHANNEL_WEIGHTS = np.array([1, 2, 2])
"""Of brightness and the two tints. Shading changes the brightness within one roof, but not its tint."""
_NECK = 3.0  # Pixels by which an outline must narrow on each side, to be two buildings.


@dataclass(frozen=True)
class Seating:
    """The local clusters of one window."""

    tables: np.ndarray
    """(H, W), -1 where a pixel is no candidate."""
    histograms: np.ndarray
    """(T, words)."""

    @classmethod
    def of(cls, layers: Layers) -> Self:
        """Seat the candidates."""
        salient = saliency(layers.brightness, layers.valid, 4, STRIDE, 12) > LEAST_SALIENCY
        seated, channels = layers.valid & salient, layers.channels()
        features, links = channels[:, seated].T * _CHANNEL_WEIGHTS[: len(channels)], grid_links(seated)
        small, large = (seat_neighbours(features, links, price) for price in _PRICES)
        evidence = roof_evidence(layers)[seated]
        pooled = (np.bincount(large, evidence) / np.bincount(large))[large]
        tables = np.full(seated.shape, -1, np.int32)
        tables[seated] = small
        return cls(
            tables, table_histograms(small, quantise((evidence + 2 * pooled) / 3, WORDS), len(WORDS) + 1)
        )

    def roofs(self, menu: Menu) -> np.ndarray:
        """Mask (H, W) of the tables that are served a dish of buildings, without specks and threads."""
        # The paper takes the higher dish for buildings, and so finds some in any forest.
        built = menu.dishes @ np.arange(len(WORDS) + 1) > len(WORDS) / 2
        mask = np.r_[built[menu.serve(self.histograms)], False][self.tables]
        return ndimage.gaussian_filter(mask.astype(np.float32), 2) > 0.45


def two_dishes(histograms: np.ndarray) -> Menu:
    """The global clusters. A table of roof and one of ground are added as a prior, so both dishes exist."""
    prior = np.zeros((2, len(WORDS) + 1))
    prior[0, 0] = prior[1, -1] = max(0.05 * histograms.sum(), 1)
    return choose_dishes(np.vstack([histograms, prior]), count=2)


def part_at_necks(mask: np.ndarray) -> np.ndarray:
    """``mask`` with a line of pixels cleared wherever two buildings meet by a narrow neck."""
    depth = ndimage.distance_transform_edt(mask).astype(np.float32)
    domes = reconstruct(depth - _NECK, depth)
    cores = mask & (domes - reconstruct(domes - np.float32(0.01), domes) > 0.005)
    labels = watershed(-depth, ndimage.label(cores, np.ones((3, 3)))[0], mask=mask)
    return mask & (ndimage.grey_dilation(labels, footprint=ndimage.generate_binary_structure(2, 1)) == labels)
