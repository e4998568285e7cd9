"""Labelled supervoxels, which a topic model is fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.methods.topics.facades import Facades
from gpu_roof.methods.topics.square import Square
from gpu_roof.methods.topics.summary import summarise
from gpu_roof.methods.topics.wall_features import WIDTH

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
    is_wall: np.ndarray
    """(S,) mask of the pieces of standing wall."""
    wall_features: np.ndarray
    """(S, WIDTH), and 0 for what is not one."""

    @classmethod
    def of(cls, square: Square, tally: np.ndarray, backend: Backend) -> Self:
        """From the ``tally`` (N, 2) of each sample. The margin's labels belong to the next square."""
        label = backend.to_host(square.supervoxel)
        own = (tally * square.own[:, None])[square.rows]
        tally = np.column_stack([np.bincount(label, column, square.supervoxels) for column in own.T])
        kept, order = tally.sum(axis=1) >= _FEWEST_LABELS, np.argsort(label, kind="stable")
        features = backend.to_host(square.features)[order[kept[label[order]]]].astype(np.float16)
        facades = Facades.of(square, backend)
        is_wall, wall_features = np.zeros(len(kept), bool), np.zeros((len(kept), WIDTH), np.float32)
        is_wall[facades.supervoxel], wall_features[facades.supervoxel] = True, facades.features
        parts = np.bincount(label), summarise(square, backend), tally, is_wall, wall_features
        return cls(features, *(part[kept] for part in parts))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """One or more ``parts`` as one."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, chosen: np.ndarray) -> Self:
        """The supervoxels in the mask ``chosen`` (S,)."""
        others = (getattr(self, field.name)[chosen] for field in fields(self)[1:])
        return type(self)(self.features[chosen[self.supervoxel]], *others)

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
