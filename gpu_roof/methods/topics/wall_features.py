"""How each piece of wall differs from the facade that it is in. The paper has no such features.

Bare stone is as rough and as mottled as a spalled patch, and a window is as deeply recessed. What marks
spalling is that it is all of these at once, and that the wall round it is not.
"""

from dataclasses import dataclass

import numpy as np
import scipy

_TEXTURE = ("speckle", "bumps", "waves", "contrast")
"""Differences between adjacent samples, in brightness and in depth; then the same across the whole piece."""
_COLOUR = ("brightness", "redness", "blueness")
_SIGNS_OF_SPALLING = (
    *(f"{name}_{against}" for against in ("over_plain", "over_usual") for name in _TEXTURE),
    *(f"{name}_oddness" for name in (*_COLOUR, "recess")),
    "recess",
)
WALL_FEATURES = (
    *_SIGNS_OF_SPALLING,
    *_TEXTURE,
    *(f"{name}_difference" for name in _COLOUR),
    *("plainest", "unevenness", "level", "in_plane", "under_top", "wall_height"),
)
RISING = [int(name in _SIGNS_OF_SPALLING) for name in WALL_FEATURES] * 2
"""1 for each column of a description with which the chance of spalling may only rise, else 0."""
WIDTH = len(RISING)
"""The length of a description: a piece's own features, and their means over the pieces that adjoin it."""
ADJACENT = 6
"""Samples that each sample is compared with."""
_PIECES, _FACADE_RADIUS = 96, 10.0
"""The most pieces that stand for the facade round one, and how far off they may be, in metres."""
_ADJOINING = 5
"""Pieces, itself included, over which a piece's features are averaged."""
_SAME_BEARING, _SAME_PLANE = 0.85, 0.45
"""Pieces are in one plane if the cosine between their normals is more, and their metres apart are fewer."""
_PLAIN = 0.25
"""The quantile of texture that stands for the plain wall, though much of it may have spalled."""
_REFITS, _SUNK, _PROUD = 3, 0.03, 0.1
"""Fits of a facade's face; and the metres behind it, and before it, at which a piece loses half its say."""
_LOWEST_WALL = 0.25
"""Metres. A lower one is taken to be this high, so that a level on it is a number."""
_DARKEST = 8
"""Brightness, of 255, that is added before its logarithm is taken, so that noise in shadow is no speckle."""
_FAINTEST = 0.005
"""Added to a texture or a spread before it divides another, as a smooth wall may have none."""


@dataclass(frozen=True)
class Pieces:
    """P steep supervoxels, and their N samples."""

    xyz: np.ndarray
    colour: np.ndarray
    """(N, 3) from 0 to 255."""
    piece: np.ndarray
    """(N,) the number of each sample's piece."""
    centre: np.ndarray
    normal: np.ndarray
    outward: np.ndarray
    """(P, 2) the level direction in which each faces."""
    top: np.ndarray
    """(P,) the height of the surface just behind it."""
    foot: np.ndarray
    """(P,) that just before it."""


def describe_pieces(pieces: Pieces) -> np.ndarray:
    """The description (P, WIDTH) of each piece, as float32. There must be over ``ADJACENT`` samples."""
    centre, height = pieces.centre, pieces.top - pieces.foot
    distance, near = scipy.spatial.KDTree(centre).query(centre, _PIECES, distance_upper_bound=_FACADE_RADIUS)
    weight = np.r_[np.bincount(pieces.piece), 0][near]
    near = np.where(np.isfinite(distance), near, near[:, :1])
    level = (2 * (centre[:, 2] - pieces.foot) / height.clip(_LOWEST_WALL) - 1).clip(-1, 1)
    in_plane, recess, unevenness = _plane_of_facade(centre, pieces.outward, level, near, weight)
    own = _own_features(pieces)
    found = own | {
        "recess": recess,
        "recess_oddness": recess / (unevenness + _FAINTEST),
        "unevenness": unevenness,
        "level": level,
        "in_plane": (in_plane > 0).sum(axis=1),
        "under_top": pieces.top - centre[:, 2],
        "wall_height": height,
    }
    for name in _TEXTURE:
        texture = np.log(own[name] + _FAINTEST)
        found[f"{name}_over_plain"] = texture - _quantile(texture[near], weight, _PLAIN)
        found[f"{name}_over_usual"] = texture - _quantile(texture[near], in_plane, 0.5)
    for name in _COLOUR:  # Only in one plane is the light the same.
        apart = own[name][near] - _quantile(own[name][near], in_plane, 0.5)[:, None]
        found[f"{name}_difference"] = apart[:, 0]
        found[f"{name}_oddness"] = np.abs(apart[:, 0]) / (_quantile(np.abs(apart), in_plane, 0.5) + _FAINTEST)

    features = np.column_stack([found[name] for name in WALL_FEATURES])
    share = weight[:, :_ADJOINING] / weight[:, :_ADJOINING].sum(axis=1, keepdims=True)
    around = np.einsum("pk,pkf->pf", share, features[near[:, :_ADJOINING]])
    return np.hstack([features, around]).astype(np.float32)


def _own_features(pieces: Pieces) -> dict[str, np.ndarray]:
    """Each piece's texture and colour. Medians ignore the one sharp edge of a window."""
    xyz, piece, normal = pieces.xyz, pieces.piece, pieces.normal[pieces.piece]

    def quantile(values: np.ndarray, share: float = 0.5) -> np.ndarray:
        size = np.bincount(piece)
        return values[np.lexsort((values, piece))][np.cumsum(size) - size + (share * size).astype(int)]

    red, green, blue = np.log(pieces.colour.astype(np.float64) + _DARKEST).T
    light, depth = (red + green + blue) / 3, ((xyz - pieces.centre[piece]) * normal).sum(axis=1)
    adjacent = scipy.spatial.KDTree(xyz).query(xyz, ADJACENT + 1)[1][:, 1:]
    speckle = np.median(np.abs(light[adjacent] - light[:, None]), axis=1)
    steps = np.einsum("nkd,nd->nk", xyz[adjacent] - xyz[:, None], normal)
    return {
        "speckle": quantile(speckle),
        "plainest": quantile(speckle, _PLAIN),
        "bumps": quantile(np.median(np.abs(steps), axis=1)),
        "waves": quantile(np.abs(depth)),
        "contrast": quantile(np.abs(light - quantile(light)[piece])),
        "brightness": quantile(light),
        "redness": quantile(red - green),
        "blueness": quantile(blue - green),
    }


def _plane_of_facade(
    centre: np.ndarray, outward: np.ndarray, level: np.ndarray, near: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ``weight`` of the ``near`` pieces in each one's plane, its recess, and that plane's unevenness.

    The last two are in metres. ``level`` (P,) runs from -1 at the foot of a wall to 1 at its top.
    """
    offset = centre[near, :2] - centre[:, None, :2]
    parallel = weight * (np.einsum("pkd,pd->pk", outward[near], outward) > _SAME_BEARING)
    parallel[:, 0] = weight[:, 0]
    facing = np.einsum("pk,pkd->pd", parallel, outward[near])
    facing /= np.hypot(*facing.T).clip(1e-6)[:, None]
    depth, along = (np.einsum("pkd,pd->pk", offset, way) for way in (facing, facing[:, ::-1] * (-1, 1)))
    in_plane = parallel * (np.abs(depth) < _SAME_PLANE)
    # A degree of error in the bearing is 17 cm at the far end, and matching rounds a wall's top and foot.
    terms = np.stack([np.ones_like(along), along, level[near], level[near] ** 3], axis=2)
    trusted = in_plane
    for _ in range(_REFITS):
        weighted = (terms * trusted[..., None]).transpose(0, 2, 1)
        face = terms @ np.linalg.solve(weighted @ terms + np.eye(4), weighted @ depth[..., None])
        recess = face[..., 0] - depth
        trusted = in_plane / (1 + (recess / np.where(recess > 0, _SUNK, _PROUD)) ** 2)
    return in_plane, recess[:, 0], _quantile(np.abs(recess), in_plane, 0.5)


def _quantile(values: np.ndarray, weight: np.ndarray, share: float) -> np.ndarray:
    """The weighted quantile of each row of ``values``."""
    rows, order = np.arange(len(values))[:, None], np.argsort(values, axis=1)
    so_far = np.cumsum(weight[rows, order], axis=1)
    reached = (so_far >= share * so_far[:, -1:]).argmax(axis=1)
    return values[rows, order][rows[:, 0], reached]
