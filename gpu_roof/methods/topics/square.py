"""The building samples of one square of a survey, and their features (sections 3.1 to 3.3.1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import number_keys
from gpu_roof.cloud.colour import hue_and_saturation
from gpu_roof.cloud.cover import Surface, find_building_points
from gpu_roof.cloud.features import Surroundings, eigen_features, survey_surroundings
from gpu_roof.cloud.index import cell_key, cell_of, grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.cloud.supervoxels import Supervoxels, grow_supervoxels
from gpu_roof.cloud.voxels import Samples, take_samples
from gpu_roof.methods.base import Source

SIDE, MARGIN = 50.0, 3.0
"""Metres: a square's side, and what is read round it. Squares lie on a fixed grid, which no tiling moves."""
FLAT_FEATURES = ("hue_cos", "hue_sin", "saturation", "asm", "entropy")
SOLID_FEATURES = ("linearity", "planarity", "scattering", "omnivariance", "upright", "voxels", "height")
FEATURES = (*FLAT_FEATURES, *SOLID_FEATURES, *(f"fpfh{number}" for number in range(33)))
"""The paper's 2D features, then its 3D ones."""
LEAST_DENSITY = 15
"""Samples in a square metre. A sparser square is not judged."""
_STOREY = 3.0  # Metres. Rubble lies low; how tall a standing building is says nothing.


@dataclass(frozen=True)
class Square:
    """N samples, of which M are of buildings, in S supervoxels."""

    samples: Samples
    own: np.ndarray
    """(N,) mask of those in the square itself, not its margin."""
    height: np.ndarray
    """(N,) over the terrain."""
    paved: np.ndarray
    """(N,) mask of what is smooth and not green: a roof, a road or a floor."""
    rows: np.ndarray
    """(M,) the building samples."""
    supervoxel: Array
    """(M,) from 0, on the backend."""
    features: Array
    """(M, len(FEATURES)) float32, on the backend."""
    normal: Array
    """(M, 3), on the backend."""
    smoothed: bool
    """Whether the cloud was so noisy that it was smoothed."""

    @cached_property
    def supervoxels(self) -> int:
        """S, if there are any."""
        return int(self.supervoxel.max()) + 1


def square_boxes(boxes: np.ndarray) -> np.ndarray:
    """The squares (P, 4) that any of ``boxes`` (B, 4) reaches into."""
    spans = np.hstack([cell_of(boxes[:, :2], SIDE), -cell_of(-boxes[:, 2:], SIDE)]).tolist()
    corners = {(x, y) for w, s, e, n in spans for x in range(w, e) for y in range(s, n)}
    return (np.tile(np.reshape(sorted(corners), (-1, 2)), 2) + np.array([0, 0, 1, 1])) * SIDE


def describe_square(
    source: Source, box: np.ndarray, terrain: Terrain, backend: Backend, refine: bool = True
) -> Square | None:
    """The square of ``box``, or None if its coloured points are too sparse."""
    window = grown(box, MARGIN)
    samples = take_samples(cloud.within(window) for cloud in source(window))
    x, y, _ = samples.xyz.T
    own = (x >= box[0]) & (y >= box[1]) & (x < box[2]) & (y < box[3])
    cells = cell_key(cell_of(x, 1.0), cell_of(y, 1.0))
    if not own.any() or np.median(np.unique(cells, return_counts=True)[1]) < LEAST_DENSITY:
        return None
    origin = np.r_[box[:2], np.round(np.median(samples.xyz[:, 2]), -1)]
    colour = backend.to_device(samples.colour)
    about = survey_surroundings(backend.to_device((samples.xyz - origin).astype(np.float32)), colour, backend)
    supervoxels = grow_supervoxels(about.points, colour, about, backend, refine)

    xyz = backend.to_host(about.points) + origin
    height, scatter = xyz[:, 2] - terrain.under(xyz), np.sqrt(backend.to_host(about.spread[:, 0]))
    surface = Surface(xyz, samples.colour, height, scatter, backend.to_host(supervoxels.label), about.noise)
    rows = np.flatnonzero(find_building_points(surface, terrain))

    xp, chosen = backend.xp, backend.to_device(rows)
    features = _features(about, supervoxels, colour, backend.to_device(height), chosen, xp)
    supervoxel = number_keys(supervoxels.label[chosen], xp)[1]
    paved, normal = surface.smooth & ~surface.green, about.normal[chosen]
    return Square(samples, own, height, paved, rows, supervoxel, features, normal, about.smoothed)


def _features(
    about: Surroundings, supervoxels: Supervoxels, colour: Array, height: Array, rows: Array, xp: Any
) -> Array:
    named = hue_and_saturation(colour[rows], xp) | eigen_features(about.spread[rows], xp)
    named |= {
        "asm": about.texture[rows][:, 0],
        "entropy": about.texture[rows][:, 1],
        "scattering": xp.sqrt(named["scattering"]),  # Or all but foliage would crowd at one end.
        "upright": about.normal[rows][:, 2],
        "voxels": supervoxels.voxels[supervoxels.label[rows]],
        "height": xp.minimum(height[rows], _STOREY),
    }
    columns = [named[name].astype(xp.float32)[:, None] for name in FLAT_FEATURES + SOLID_FEATURES]
    return xp.concatenate([*columns, xp.sqrt(about.histogram[rows])], axis=1)
