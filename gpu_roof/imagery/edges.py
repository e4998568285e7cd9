"""What straight edges say about a pixel: walls round it, or a road through it.

None of this is in the paper, whose index cannot tell a roof from a yard or a road of the same brightness.
Lengths are in pixels.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from gpu_roof.imagery.lines import along, mean, strongest_ahead

DIRECTIONS = 16
"""In half a turn."""
BLUR = 0.8
"""Pixels. Enough to make gradients the same in every direction."""
FAINT = 0.05
"""A gradient of log brightness, per pixel, that is as likely texture as an edge."""


@dataclass(frozen=True)
class Edges:
    """The gradients of some channels, each (C, H, W). They are zero where there is no data."""

    right: np.ndarray
    down: np.ndarray
    valid: np.ndarray

    @classmethod
    def of(cls, channels: np.ndarray, valid: np.ndarray) -> Self:
        """``channels`` must be filled in where they are not ``valid`` (H, W)."""
        right, down = (gaussian_filter(channels, BLUR, order, axes=(1, 2)) for order in ((0, 1), (1, 0)))
        return cls(right * valid, down * valid, valid)

    def towards(self, angle: float) -> np.ndarray:
        """The rate of change (C, H, W) in one direction."""
        return self.right * np.float32(np.cos(angle)) + self.down * np.float32(np.sin(angle))


def enclosure(edges: Edges, wall: int, reach: float) -> np.ndarray:
    """0 to 1: how well edges, straight for ``wall`` and within about ``reach``, box each pixel in."""
    best = np.zeros(edges.valid.shape, np.float32)
    for angle in np.arange(DIRECTIONS // 2) * np.pi / DIRECTIONS:
        box = np.ones_like(best)
        for run in (angle, angle + np.pi / 2):
            across = run + np.pi / 2
            step = _norm(along(edges.towards(across), wall, run, mean))
            wobble = along(_norm(edges.towards(run)), wall, run, mean)
            straight = np.maximum(step - 1.5 * wobble, 0) / (step + wobble + FAINT)
            box *= strongest_ahead(straight, reach, across) + strongest_ahead(straight, reach, across + np.pi)
        best = np.maximum(best, box)
    return np.sqrt(best) / 2


def obstruction(edges: Edges, length: int) -> np.ndarray:
    """The mean gradient along the smoothest line of ``length`` through each pixel. It is low on a road."""
    least = np.full(edges.valid.shape, np.inf, np.float32)
    for angle in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        change = np.where(edges.valid, _norm(edges.towards(angle)), np.float32(FAINT))
        least = np.minimum(least, along(along(change, length, angle, mean), length, angle, np.minimum))
    return least


def _norm(channels: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("cij,cij->ij", channels, channels))
