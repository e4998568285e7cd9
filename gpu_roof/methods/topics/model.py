"""A trained vocabulary, its topics and its forest (section 3.3), and the trees that find spalling."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.topics.examples import Examples
from gpu_roof.methods.topics.facades import WALL, Facades
from gpu_roof.methods.topics.forest import Forest
from gpu_roof.methods.topics.lda import fit_topics, topic_shares
from gpu_roof.methods.topics.square import FEATURES, Square
from gpu_roof.methods.topics.summary import SUMMARY, summarise
from gpu_roof.methods.topics.wall_features import RISING, WIDTH
from gpu_roof.methods.topics.words import Vocabulary

FOREST_ONLY, WITH_SPALLING = 1, 2
"""The formats of a model file. Each covers the features too: a change to them needs a new one."""
WEIGHTS = np.array([1 / 3 if name.startswith("fpfh") else 1 for name in FEATURES])
"""The weight of each feature in a word. The 33 bins of the histogram would outweigh all the rest."""
INTACT_SOURCE = "intact: "
"""What comes before the name of a survey from which a model learnt only what is sound."""
FEWEST_WALLS = 100
"""Pieces of sound wall, and of spalled, that spalling is learnt from. With fewer the forest judges walls."""
_WALL_VOTES = 0.4
"""Share of the forest's votes that marks a wall. Spalling is rare and faint, and a majority misses more."""
_SPALLED_ODDS = 0.4
"""Log-odds of the boosted trees that mark a wall: a chance of 60%. Bare stone often reaches a half."""
_TREES, _DEPTH, _RATE, _SMALLEST_LEAF = 300, 5, 0.08, 40
"""Of the boosted trees. They were chosen by cross-validation between the simulated training scenes."""


@dataclass(frozen=True)
class TopicModel:
    """Plain arrays, so that its file is data."""

    vocabulary: Vocabulary
    topics: np.ndarray
    forest: Forest
    sources: tuple[str, ...]
    """What it was fitted on."""
    spalling: BoostedTrees | None = None
    """Judges the standing walls, in place of the forest."""

    @classmethod
    def fit(cls, examples: Examples, sources: Sequence[str], backend: Backend) -> Self:
        """``examples`` must hold both classes. The same examples always give the same model."""
        spalling = _fit_spalling(examples)
        if spalling and len(set(examples.damaged[~examples.is_wall])) == 2:
            examples = examples.take(~examples.is_wall)
        rng = np.random.default_rng(0)
        vocabulary = Vocabulary.fit(examples.features, WEIGHTS, rng)
        features, supervoxel = map(backend.to_device, (examples.features, examples.supervoxel))
        counts = vocabulary.count(features, supervoxel, len(examples.size), backend)
        topics = fit_topics(backend.to_host(counts), rng)
        evidence = _evidence(counts, topics, examples.summary, backend)
        forest = Forest.fit(evidence, examples.damaged, examples.weight)
        return cls(vocabulary, topics, forest, (*sources,), spalling)

    def damaged(self, square: Square, facades: Facades, backend: Backend) -> np.ndarray:
        """Mask (S,) of the damaged supervoxels of a square that has some, and whose walls are ``facades``."""
        counts = self.vocabulary.count(square.features, square.supervoxel, square.supervoxels, backend)
        summary = summarise(square, backend)
        votes = self.forest.votes(_evidence(counts, self.topics, summary, backend))
        if self.spalling is None:
            return votes > np.where(summary[:, FEATURES.index("upright")] < WALL, _WALL_VOTES, 0.5)
        damaged = votes > 0.5
        damaged[facades.supervoxel] = self.spalling.log_odds(facades.features, HOST) > _SPALLED_ODDS
        return damaged

    @property
    def format(self) -> int:
        """The oldest format that can hold it."""
        return FOREST_ONLY if self.spalling is None else WITH_SPALLING

    def warnings(self) -> list[str]:
        """What its user should know."""
        if [source for source in self.sources if not source.startswith(INTACT_SOURCE)] != [SIMULATED]:
            return []
        advice = "Label a few buildings of this survey, and fit one with gpu-roof train topics."
        return [f"The model has seen only simulated damage. {advice}"]

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The contents of its file."""
        head = {"format": self.format, "method": "topics", "sources": self.sources, "topics": self.topics}
        trees = {f"spalling_{name}": v for name, v in vars(self.spalling).items()} if self.spalling else {}
        parts = head | vars(self.vocabulary) | vars(self.forest) | trees
        return {name: np.asarray(part) for name, part in parts.items()}

    def to_json(self) -> dict[str, Any]:
        """What a result records of it: enough to tell it from any other."""
        digest = hashlib.sha256(b"".join(array.tobytes() for array in self.to_arrays().values())).hexdigest()
        return {"format": self.format, "method": "topics", "sources": [*self.sources], "sha256": digest}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Raises ValueError, or KeyError for a missing part, unless they are a whole and sound model."""
        if str(arrays["method"]) != "topics":
            raise ValueError("it is not a topics model")
        if int(arrays["format"]) > WITH_SPALLING:
            raise ValueError(f"it has format {arrays['format']}, from a newer gpu-roof")
        vocabulary = Vocabulary(*(arrays[field.name].astype(np.float32) for field in fields(Vocabulary)))
        forest, topics = Forest(*(arrays[field.name] for field in fields(Forest))), arrays["topics"]
        if not (
            topics.ndim == 2
            and topics.size
            and vocabulary.middle.shape == vocabulary.scale.shape == (len(FEATURES),)
            and vocabulary.words.shape == (topics.shape[1], len(FEATURES))
            and all(np.isfinite(array).all() for array in (*vars(vocabulary).values(), topics, forest.value))
            and (topics > 0).all()
            and forest.is_sound(len(topics) + SUMMARY)
        ):
            raise ValueError("its parts do not fit together")
        spalling = None
        if int(arrays["format"]) == WITH_SPALLING:
            trees = {field.name: arrays[f"spalling_{field.name}"] for field in fields(BoostedTrees)}
            spalling = BoostedTrees.from_json(trees, WIDTH)
        sources = (*map(str, arrays["sources"].ravel()),)
        return cls(vocabulary, topics.astype(np.float32), forest, sources, spalling)


def _fit_spalling(examples: Examples) -> BoostedTrees | None:
    """The trees that tell spalled walls from sound ones, if there are enough of each."""
    walls = examples.is_wall
    if np.bincount(examples.damaged[walls], minlength=2).min() < FEWEST_WALLS:
        return None
    return BoostedTrees.fit(
        examples.wall_features[walls],
        examples.damaged[walls],
        examples.weight[walls],
        trees=_TREES,
        depth=_DEPTH,
        rate=_RATE,
        smallest_leaf=_SMALLEST_LEAF,
        signs=RISING,
    )


def _evidence(counts: Array, topics: np.ndarray, summary: np.ndarray, backend: Backend) -> np.ndarray:
    return np.hstack([backend.to_host(topic_shares(counts, backend.to_device(topics), backend.xp)), summary])
