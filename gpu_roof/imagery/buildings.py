"""Buildings by the franchise (Li and Tang 2020, doi:10.1155/2020/2930515, section 3.2, step 3).

Salient pixels share a table by their looks, and tables share one of two dishes by their evidence.
The words of that evidence mean the same in every image, which is why one sensor's dishes serve another's.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.special import expit

from gpu_roof.imagery.evidence import EDGE, ROOF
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
from gpu_roof.imagery.segments import part_buildings

STRIDE = 128
"""Pixels. Windows that begin on multiples of this agree on saliency."""
LEAST_SALIENCY = 0.15
"""Of a built-up candidate. It rules out water and fields, and next to no roofs."""
WORDS = np.array([-0.3, -0.1, 0.1, 0.3])
"""Edges, in log-odds. All that is plainly no roof is one word, so that it cannot take both dishes."""
HOPELESS = -3.0
"""Log-odds under which a pixel is no candidate. Most of an image is, so this saves most of the seating."""
TABLE_PRICE = 0.7
"""The sum of squares that a table may gain by joining another."""
TINT_WEIGHT, CHANCE_WEIGHT = 2.0, 2.0
"""Beside brightness. Shading changes the brightness within one roof, but not its tint or its chance."""
SMOOTHING = 1.0
"""Pixels over which the ragged edges of tables are evened out."""


@dataclass(frozen=True)
class Seating:
    """The local clusters of one window."""

    tables: np.ndarray
    """(H, W), -1 where a pixel is no candidate."""
    histograms: np.ndarray
    """(T, words)."""
    edge: np.ndarray
    """(H, W) the chance, in 255ths, that a pixel of a building is on its edge."""

    @classmethod
    def of(cls, layers: Layers, evidence: np.ndarray) -> Self:
        """Seat the candidates. ``evidence`` is from ``ImageModel.evidence``."""
        salient = saliency(layers.brightness, layers.valid, 4, STRIDE, 12) > LEAST_SALIENCY
        seated = layers.valid & salient & (evidence[ROOF] > HOPELESS)
        roof = evidence[ROOF, seated]
        looks = [
            layers.brightness[seated],
            *TINT_WEIGHT * layers.tint[:, seated],
            CHANCE_WEIGHT * expit(roof),
        ]
        tables = np.full(seated.shape, -1, np.int32)
        tables[seated] = seat_neighbours(np.column_stack(looks), grid_links(seated), TABLE_PRICE)
        histograms = table_histograms(tables[seated], quantise(roof, WORDS), len(WORDS) + 1)
        return cls(
            tables, histograms, (255 * expit(evidence[EDGE]) * seated + 255 * ~seated).astype(np.uint8)
        )

    def buildings(self, menu: Menu) -> np.ndarray:
        """A raster that numbers the buildings: the tables that are served their dish, parted along edges."""
        # The paper takes the higher dish for buildings, and so finds some in any forest.
        built = menu.dishes @ np.arange(len(WORDS) + 1) > len(WORDS) / 2
        mask = np.r_[built[menu.serve(self.histograms)], False][self.tables]
        smooth = ndimage.gaussian_filter(mask.astype(np.float32), SMOOTHING) > 0.5
        return part_buildings(smooth, self.edge / np.float32(255))


def two_dishes(histograms: np.ndarray) -> Menu:
    """The global clusters. A table of roof and one of ground are added as a prior, so both dishes exist."""
    prior = np.zeros((2, len(WORDS) + 1))
    prior[0, 0] = prior[1, -1] = max(0.05 * histograms.sum(), 1)
    return choose_dishes(np.vstack([histograms, prior]), count=2)
