"""Bare land. Each kind gives the height, in metres, at some points (N, 2)."""

from collections.abc import Callable

import numpy as np

from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.drone.grain import grain

Land = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def plain(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """Nearly level ground, or now and then quite level."""
    relief = xy @ rng.normal(0, 0.02, 2) + waves(rng, 50, rng.uniform(0, 0.4))(*xy.T)
    return relief * (rng.random() < 0.85)


def hills(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """A slope with knolls, ridges and gullies."""
    steepness = rng.uniform(0.2, 1)
    rolling = waves(rng, rng.uniform(70, 160), 6)(*xy.T) + waves(rng, 22, rng.uniform(0, 0.8))(*xy.T)
    creases = rng.normal(0, 2) * np.abs(waves(rng, 60, 1)(*xy.T))
    return steepness * (xy @ rng.normal(0, 0.3, 2) + rolling + creases)


def crags(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """Hills with outcrops and scree."""
    outcrop = np.clip(waves(rng, rng.uniform(25, 70), 1)(*xy.T) + rng.uniform(-0.5, 1), 0, 1)
    rock = sum(np.abs(waves(rng, size, size * rng.uniform(0.02, 0.12))(*xy.T)) for size in (14, 7, 3))
    return hills(rng, xy) + outcrop * (rock + rng.uniform(0, 0.15) * grain(rng, xy, 1))


def terraces(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """Fields cut into a hill, behind walls or steep banks."""
    return _stepped(hills(rng, xy), rng.uniform(0.8, 3.5), rng.uniform(0.03, 0.4))


def banks(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """A plain crossed by dykes, embankments, ditches and canals."""
    height = plain(rng, xy)
    for _ in range(rng.integers(1, 5)):
        angle, bends = rng.uniform(0, np.pi), waves(rng, 120, rng.uniform(0, 8))(*xy.T)
        off_line = np.abs((xy - rng.choice(xy)) @ (np.cos(angle), np.sin(angle)) + bends)
        rise, half_width, slope = rng.uniform(0.7, 4), rng.uniform(0.3, 6), rng.choice([0.4, 0.7, 1.2])
        sunken = rng.random() < 0.4
        slope = 10 if sunken and rng.random() < 0.4 else slope  # A quay.
        height = height + (-1 if sunken else 1) * np.clip(rise - slope * (off_line - half_width), 0, rise)
    return height


def quarry(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """A pit with benches and ragged faces, and cones of spoil."""
    from_middle = np.hypot(*(xy - xy.mean(axis=0) - rng.normal(0, 15, 2)).T)
    ragged = waves(rng, 50, 4)(*xy.T) + waves(rng, 8, rng.uniform(0.1, 0.8))(*xy.T)
    depth = np.clip(rng.uniform(40, 75) - from_middle + ragged, 0, rng.uniform(20, 50)) * rng.uniform(
        0.3, 0.8
    )
    height = plain(rng, xy) - _stepped(depth, rng.uniform(3, 10), rng.uniform(0.1, 0.5))
    spoil, lumps = np.zeros(len(xy)), waves(rng, 9, rng.uniform(0, 0.3))(*xy.T)
    for centre in rng.choice(xy, rng.integers(2, 14)):
        cone = rng.uniform(1.5, 7) + lumps - rng.uniform(0.55, 0.8) * np.hypot(*(xy - centre).T)
        spoil = np.maximum(spoil, cone)
    return height + spoil + rng.uniform(0, 0.1) * grain(rng, xy, rng.uniform(0.7, 2))


def bluff(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """Level fields on top of a steep slope or a cliff."""
    inland = waves(rng, rng.uniform(90, 250), 30)(*xy.T) + waves(rng, 15, rng.uniform(0, 1.5))(*xy.T)
    below = np.clip((inland - np.median(inland)) * rng.uniform(0.3, 1.5), -rng.uniform(3, 30), 0)
    return plain(rng, xy) + below


def unevenness(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """What is added to any land, in patches: tufts, stones and furrows."""
    patches = np.clip(3 * waves(rng, rng.uniform(30, 150), 1)(*xy.T) + rng.normal(0, 2), 0, 1)
    tufts = 0.15 * rng.random() ** 2 * grain(rng, xy, rng.uniform(0.5, 3))
    furrows = 0.12 * rng.random() ** 3 * np.sin(xy @ rng.normal(0, 2.5, 2))
    return patches * (tufts + furrows + waves(rng, 8, 0.2 * rng.random() ** 2)(*xy.T))


def _stepped(height: np.ndarray, step: float, riser: float) -> np.ndarray:
    """A slope as level treads ``step`` metres apart. The share ``riser`` of it is left for the faces."""
    whole, part = np.divmod(height / step, 1)
    return step * (whole + np.minimum(part / riser, 1))


LAND_SHARES: dict[Land, float] = {
    plain: 0.4,
    hills: 0.13,
    crags: 0.08,
    terraces: 0.1,
    banks: 0.11,
    bluff: 0.1,
    quarry: 0.08,
}
"""Rugged land is commoner here than under real towns, as it is where mistakes are made."""
