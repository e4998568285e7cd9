"""The model that finds buildings: a network that classifies cells, and trees that vet each candidate."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.finding.candidates import MEASURES, candidate_measures, light_wells
from gpu_roof.cloud.finding.classifier import OUTPUTS
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.cloud.finding.segments import split_candidates
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network

FORMAT = 1
LEAST_CHANCE, LEAST_CHANCE_OF_HEAP = 0.5, 0.75
"""That a candidate is a building or a ruin, for it to be kept. A small one with little roof needs the second:
real yards are full of such things, and each would be flagged and cost a visit."""
SMALL_HEAP = 120.0
"""Square metres under which such a candidate is small."""


@dataclass(frozen=True)
class Finder:
    """A model of ``gpu-roof train finder``."""

    network: Network
    vetting: BoostedTrees
    sources: tuple[str, ...]
    """What it was fitted on."""

    def buildings(self, chances: np.ndarray, features: np.ndarray, backend: Backend) -> np.ndarray:
        """A raster that numbers the buildings and ruins from 1, from the host arrays of a ``CoverMap``."""
        labels = split_candidates(chances)
        measures = candidate_measures(labels, chances, features)
        log_odds = backend.to_host(self.vetting.log_odds(backend.to_device(measures), backend))
        area, roof = (measures[:, MEASURES.index(name)] for name in ("area", "roof"))
        least = np.where((area < SMALL_HEAP) & (roof < 0.5), LEAST_CHANCE_OF_HEAP, LEAST_CHANCE)
        kept = (log_odds > np.log(least / (1 - least))) & ~light_wells(labels, features)
        return labels * kept[labels]

    def to_arrays(self) -> dict[str, Any]:
        """What its file holds."""
        header = {
            "method": "finder",
            "format": FORMAT,
            "inputs": FEATURES + MEASURES,
            "sources": self.sources,
        }
        return header | self.network.to_arrays() | vars(self.vetting)

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Raises ``ValueError`` with the cause, unless ``arrays`` is such a model."""
        if str(arrays.get("method")) != "finder":
            raise ValueError("it is not a finder model")
        if arrays["format"].tolist() != FORMAT:
            raise ValueError(f"its format is {arrays['format']}, and this release reads up to {FORMAT}")
        if arrays["inputs"].tolist() != list(FEATURES + MEASURES):
            raise ValueError("it reads other features than this release makes")
        network = Network.from_arrays(arrays, len(FEATURES), OUTPUTS)
        return cls(network, BoostedTrees.from_json(arrays, len(MEASURES)), tuple(arrays["sources"].tolist()))
