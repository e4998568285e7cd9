"""The model that finds buildings: a network that classifies cells, and trees that join and vet its parts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.candidates import MEASURES, candidate_measures, wells_and_fields
from gpu_roof.cloud.finding.classifier import OUTPUTS
from gpu_roof.cloud.finding.features import FEATURES, squeezed
from gpu_roof.cloud.finding.joining import PAIR_MEASURES, joined_parts
from gpu_roof.cloud.finding.segments import SMALLEST, split_parts
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network

FORMAT = 1
INPUTS = FEATURES + PAIR_MEASURES + MEASURES
LEAST_CHANCE = 0.45
"""That a candidate is a building or a ruin, for it to be kept."""
PLAIN_FOOTPRINT, WALL = 0.55, 1.8
"""One with this chance in its cells, and a drop of so many metres at its rim, is as likely as its cells say.
The trees alone would drop a small house for standing by itself."""
HEAP, LEAST_OF_HEAP, LEAST_IN_THE_CLEAR = 0.25, 0.25, 0.1
"""One with the first chance of damage needs less: a verdict can say that it is in doubt, but what is dropped
is lost in silence. Under the second it is always in doubt."""
LONE, CLEAR = 0.12, 0.6
"""A candidate is lone under this share of roofs in the land round it. It is in the clear if that land lies
under so many metres over its floor, as the flanks of spoil and of thickets do not."""
SURE_OF_LONE_HEAP = 0.7
"""The chance under which a lone heap that is not in the clear is in doubt."""
EVIDENCE = ("found_footprint", "found_ruin", "found_rubble", "found_free_share", "found_doubt")
"""What the finder saw in an outline: the mean chances of a building, of a damaged one and of rubble; the
share of its rim that touches no other; and 1 if it is in doubt."""
_TREES = {"joining": PAIR_MEASURES, "vetting": MEASURES}


@dataclass(frozen=True)
class Finder:
    """A model of ``gpu-roof train finder``."""

    network: Network
    joining: BoostedTrees
    vetting: BoostedTrees
    sources: tuple[str, ...]
    """What it was fitted on."""

    def buildings(self, chances: Array, features: Array, backend: Backend) -> tuple[np.ndarray, np.ndarray]:
        """A raster that numbers the buildings and ruins of a ``CoverMap`` from 1, and a row of ``EVIDENCE``
        for each number. Both are on the host.
        """
        parts = joined_parts(split_parts(chances, backend), chances, features, self.joining)
        table = candidate_measures(parts, chances, features)
        chance = self.vetting.chances(table, backend)
        measures = dict(zip(MEASURES, backend.to_host(table).T, strict=True))
        kept, measures["doubt"] = _kept_and_doubted(chance, measures)
        labels = backend.to_host(parts.relabelled(backend.to_device(np.arange(parts.count) * kept)).raster())
        return labels, np.column_stack([measures[name.removeprefix("found_")] for name in EVIDENCE])

    def to_arrays(self) -> dict[str, Any]:
        """What its file holds."""
        header = {
            "method": "finder",
            "format": FORMAT,
            "inputs": INPUTS,
            "sources": self.sources,
        }
        trees = {f"{name}_{key}": part for name in _TREES for key, part in vars(getattr(self, name)).items()}
        return header | self.network.to_arrays() | trees

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Raises ``ValueError`` with the cause, unless ``arrays`` is such a model."""
        if str(arrays.get("method")) != "finder":
            raise ValueError("it is not a finder model")
        if arrays["format"].tolist() != FORMAT:
            raise ValueError(f"its format is {arrays['format']}, and this release reads up to {FORMAT}")
        if arrays["inputs"].tolist() != list(INPUTS):
            raise ValueError("it reads other features than this release makes")
        network = Network.from_arrays(arrays, len(FEATURES), OUTPUTS)
        joining, vetting = (
            BoostedTrees.from_json(
                {key.removeprefix(f"{name}_"): part for key, part in arrays.items()}, len(reads)
            )
            for name, reads in _TREES.items()
        )
        return cls(network, joining, vetting, tuple(arrays["sources"].tolist()))


def _kept_and_doubted(chance: np.ndarray, measures: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the candidates, from the ``chance`` that the trees give each of being a building or a ruin."""
    plain = (measures["footprint"] > PLAIN_FOOTPRINT) & (measures["rim_drop"] > WALL)
    chance = np.maximum(chance, plain * measures["footprint"])
    heap, lone = measures["ruin"] > HEAP, measures["roofs_nearby"] < LONE
    clear = measures["height_outside"] < squeezed("over_middle_floor", CLEAR)
    likely = chance > np.select([heap & clear, heap], [LEAST_IN_THE_CLEAR, LEAST_OF_HEAP], LEAST_CHANCE)
    kept = likely & (measures["area"] >= SMALLEST) & ~wells_and_fields(measures)
    return kept, heap & (chance < np.where(lone & ~clear, SURE_OF_LONE_HEAP, LEAST_OF_HEAP))
