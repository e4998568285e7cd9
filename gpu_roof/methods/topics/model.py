"""A trained vocabulary, its topics and its forest (section 3.3)."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.topics.forest import Forest
from gpu_roof.methods.topics.lda import fit_topics, topic_shares
from gpu_roof.methods.topics.square import FEATURES, Square
from gpu_roof.methods.topics.summary import SUMMARY, summarise
from gpu_roof.methods.topics.words import Vocabulary

FORMAT_VERSION = 1
"""The version of the model file. It covers the features too: a change to them needs a new version."""
WEIGHTS = np.array([1 / 3 if name.startswith("fpfh") else 1 for name in FEATURES])
"""The weight of each feature in a word. The 33 bins of the histogram would outweigh all the rest."""
WALL = 0.35
"""The most that a wall's normal points up."""
_WALL_VOTES = 0.4
"""Share of the forest's votes that marks a wall. Spalling is rare and faint, and a majority misses more."""
_FEWEST_LABELS = 5
"""Labelled points that make a supervoxel an example. Fewer may have strayed from its neighbour."""


@dataclass(frozen=True)
class Examples:
    """S labelled supervoxels, and their M samples, which are in order of supervoxel."""

    features: np.ndarray
    """(M, len(FEATURES)) float16."""
    size: np.ndarray
    """(S,) samples in each."""
    summary: np.ndarray
    tally: np.ndarray
    """(S, 2) how many of its points are labelled intact, and damaged."""

    @classmethod
    def of(cls, square: Square, tally: np.ndarray, backend: Backend) -> Self:
        """From the ``tally`` (N, 2) of each sample. The margin's labels belong to the next square."""
        label = backend.to_host(square.supervoxel)
        own = (tally * square.own[:, None])[square.rows]
        tally = np.column_stack([np.bincount(label, column, square.supervoxels) for column in own.T])
        kept, order = tally.sum(axis=1) >= _FEWEST_LABELS, np.argsort(label, kind="stable")
        features = backend.to_host(square.features)[order[kept[label[order]]]].astype(np.float16)
        return cls(features, np.bincount(label)[kept], summarise(square, backend)[kept], tally[kept])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """One or more ``parts`` as one."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def supervoxel(self) -> np.ndarray:
        """The number (M,) of each sample's supervoxel."""
        return np.repeat(np.arange(len(self.size)), self.size)

    @property
    def damaged(self) -> np.ndarray:
        """Whether each supervoxel (S,) is damaged, by the majority of its points."""
        return self.tally[:, 1] > self.tally[:, 0]

    @property
    def weight(self) -> np.ndarray:
        """Weights (S,). A large supervoxel counts for more, but not so much that small damage is lost."""
        return np.sqrt(self.tally.sum(axis=1))


@dataclass(frozen=True)
class TopicModel:
    """Plain arrays, so that its file is data."""

    vocabulary: Vocabulary
    topics: np.ndarray
    forest: Forest
    sources: tuple[str, ...]
    """What it was fitted on."""

    @classmethod
    def fit(cls, examples: Examples, sources: Sequence[str], backend: Backend) -> Self:
        """``examples`` must hold both classes. The same examples always give the same model."""
        rng = np.random.default_rng(0)
        vocabulary = Vocabulary.fit(examples.features, WEIGHTS, rng)
        features, supervoxel = map(backend.to_device, (examples.features, examples.supervoxel))
        counts = vocabulary.count(features, supervoxel, len(examples.size), backend)
        topics = fit_topics(backend.to_host(counts), rng)
        evidence = _evidence(counts, topics, examples.summary, backend)
        return cls(vocabulary, topics, Forest.fit(evidence, examples.damaged, examples.weight), (*sources,))

    def damaged(self, square: Square, backend: Backend) -> np.ndarray:
        """Mask (M,) of the building samples of ``square`` that are damaged."""
        if len(square.rows) == 0:
            return np.empty(0, dtype=bool)
        counts = self.vocabulary.count(square.features, square.supervoxel, square.supervoxels, backend)
        summary = summarise(square, backend)
        votes = self.forest.votes(_evidence(counts, self.topics, summary, backend))
        needed = np.where(summary[:, FEATURES.index("upright")] < WALL, _WALL_VOTES, 0.5)
        return (votes > needed)[backend.to_host(square.supervoxel)]

    def warnings(self) -> list[str]:
        """What its user should know."""
        advice = "Label a few buildings of this survey, and fit one with gpu-roof train topics."
        return [f"The model has seen only simulated damage. {advice}"] if self.sources == (SIMULATED,) else []

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The contents of its file."""
        head = {"format": FORMAT_VERSION, "method": "topics", "sources": self.sources, "topics": self.topics}
        return {name: np.asarray(v) for name, v in (head | vars(self.vocabulary) | vars(self.forest)).items()}

    def to_json(self) -> dict[str, Any]:
        """What a result records of it: enough to tell it from any other."""
        digest = hashlib.sha256(b"".join(array.tobytes() for array in self.to_arrays().values())).hexdigest()
        return {"format": FORMAT_VERSION, "method": "topics", "sources": [*self.sources], "sha256": digest}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Raises ValueError, or KeyError for a missing part, unless they are a whole and sound model."""
        if str(arrays["method"]) != "topics":
            raise ValueError("it is not a topics model")
        if int(arrays["format"]) > FORMAT_VERSION:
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
        return cls(vocabulary, topics.astype(np.float32), forest, (*map(str, arrays["sources"].ravel()),))


def _evidence(counts: Array, topics: np.ndarray, summary: np.ndarray, backend: Backend) -> np.ndarray:
    return np.hstack([backend.to_host(topic_shares(counts, backend.to_device(topics), backend.xp)), summary])
