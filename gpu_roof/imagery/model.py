"""The model of ``footprints``: a network that weighs the cues of each pixel, and trees that vet segments."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import ndimage

from gpu_roof.backends.host import HOST
from gpu_roof.imagery.cues import CUES
from gpu_roof.imagery.evidence import MULTIPLE, OUTPUTS, ROOF, SURE, weigh_cues
from gpu_roof.imagery.layers import PIXEL, Layers
from gpu_roof.imagery.segments import MEASURES, cut_shares, measure_segments
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network

FORMAT = 1
DOUBTFUL = -0.5
"""The log-odds of being a building under which a segment is struck out."""
STUMP, CUT_OFF = 120.0, 8.0
"""Cut off by the edge of the data, the end of a road is as square as a house. So the segments of a patch
under so many square metres need so much more log-odds, times the share of its rim that is on that edge."""
STRUCK_OUT = -1.0
"""The most evidence that is left to the pixels of such a segment."""


@dataclass(frozen=True)
class ImageModel:
    """A model of ``gpu-roof train footprints``."""

    network: Network
    vetting: BoostedTrees
    sources: tuple[str, ...]
    """What it was fitted on."""
    vets: bool = True
    """False once the network is adapted to a user's buildings, whose shapes the trees may never have seen."""

    def evidence(self, layers: Layers) -> np.ndarray:
        """The log-odds (outputs, H, W) of a roof and of its edge. The sides are as for ``weigh_cues``."""
        rows, columns = map(_span, np.nonzero(layers.valid))
        odds, cues = weigh_cues(self.network, layers.part(rows, columns))
        if self.vets:
            odds[ROOF, self._doubtful(odds, cues, layers.valid[rows, columns])] = STRUCK_OUT
        whole = np.full((OUTPUTS, *layers.valid.shape), -SURE, np.float32)
        whole[:, rows, columns] = odds
        return whole

    def _doubtful(self, odds: np.ndarray, cues: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Mask (H, W) of the segments to strike out."""
        segments, measures = measure_segments(odds, cues)
        patches = ndimage.label(segments > 0)[0]
        small = np.bincount(patches.ravel())[1:] * PIXEL**2 < STUMP
        needed = DOUBTFUL + CUT_OFF * np.r_[0, cut_shares(patches, valid) * small]
        least = ndimage.mean(needed[patches], segments, np.arange(len(measures)) + 1)
        return np.r_[False, self.vetting.log_odds(measures, HOST) < least][segments]

    def to_arrays(self) -> dict[str, Any]:
        """What its file holds."""
        header = {"method": "footprints", "format": FORMAT, "inputs": [*CUES, *MEASURES]}
        return header | {"sources": self.sources} | self.network.to_arrays() | vars(self.vetting)

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Raises ``ValueError`` with the cause, unless ``arrays`` is such a model."""
        if str(arrays.get("method")) != "footprints":
            raise ValueError("it is not a footprints model")
        if arrays["format"].tolist() != FORMAT:
            raise ValueError(f"its format is {arrays['format']}, and this release reads up to {FORMAT}")
        if arrays["inputs"].tolist() != [*CUES, *MEASURES]:
            raise ValueError("it reads other cues than this release makes")
        network = Network.from_arrays(arrays, len(CUES), OUTPUTS)
        return cls(network, BoostedTrees.from_json(arrays, len(MEASURES)), tuple(arrays["sources"].tolist()))


def _span(places: np.ndarray) -> slice:
    """The whole ``MULTIPLE``s of an axis that hold all ``places``."""
    first, last = places.min() // MULTIPLE, places.max() // MULTIPLE
    return slice(first * MULTIPLE, (last + 1) * MULTIPLE)
