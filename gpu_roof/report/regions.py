"""The damaged regions of a dense cloud, from above and from the side."""

from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import ndimage

from gpu_roof.cloud.points import Cloud
from gpu_roof.grades import COLOURS, DAMAGED, INTACT
from gpu_roof.report.figures import INK, save_figure

MOST_POINTS = 3_000_000
"""Kept for drawing: about two for each pixel."""
_PIXELS = 1300  # Along the longer side of a view.
_POINTS_A_PIXEL = 3  # With fewer, a sparse cloud would be full of pinholes.
_FINEST_PIXEL = 0.02  # Metres.
_TINTS = np.array([to_rgb(COLOURS[INTACT]), to_rgb(COLOURS[DAMAGED]), (0.62, 0.62, 0.62)])
"""By label, so the last is for -1."""
_NAMES = ("Intact", "Damaged", "Not a building, or not judged")
_VIEWS = (("From above", 0, 90), ("From the south-west", 45, 35))
"""The bearing looked along, and the angle looked down at, in degrees."""


class Preview:
    """Counts the labels of all the points that it is shown, and keeps enough of them to draw."""

    def __init__(self, points: int) -> None:
        self.counts = np.zeros(3, dtype=np.int64)
        """Intact, damaged and neither."""
        self._share, self._rng = MOST_POINTS / points, np.random.default_rng(0)
        self._clouds: list[Cloud] = []
        self._labels: list[np.ndarray] = []

    def add(self, cloud: Cloud, labels: np.ndarray) -> np.ndarray:
        """Count a chunk of points, and keep a share of them. Gives ``labels`` back, to be written."""
        self.counts += np.bincount(labels % 3, minlength=3)
        usable = np.isfinite(cloud.xyz).all(axis=1) & ~cloud.noise()
        kept = usable & (self._rng.random(len(cloud)) < self._share)
        self._clouds.append(cloud.take(kept))
        self._labels.append(labels[kept])
        return labels

    def draw(self, path: Path) -> None:
        """Each view in true colour, and beside it tinted by label."""
        cloud, labels = Cloud.join(self._clouds), np.concatenate(self._labels)
        true = np.vstack([cloud.rgb() / np.float32(255), np.ones(3)])
        light = true[:-1].mean(axis=1, keepdims=True)
        tinted = np.vstack([(_TINTS[labels] * (0.55 + 0.9 * light)).clip(0, 1), np.ones(3)])
        views = [_nearest_points(cloud.xyz, bearing, dip) for _, bearing, dip in _VIEWS]
        heights = [np.clip(len(seen) / seen.shape[1], 0.25, 1.5) for seen, _ in views]
        figure = Figure(figsize=(14, 7 * sum(heights) + 1), layout="constrained")
        rows = figure.subplots(2, 2, height_ratios=heights)
        for (title, *_), (seen, pixel), row in zip(_VIEWS, views, rows, strict=True):
            for axes, colours in zip(row, (true, tinted), strict=True):
                axes.imshow(colours[seen], origin="lower")
                axes.set_axis_off()
            row[0].set_title(f"{title}, {seen.shape[1] * pixel:,.0f} m across", loc="left", color=INK)
        keys = [Patch(color=tint, label=name) for tint, name in zip(_TINTS, _NAMES, strict=True)]
        figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=12)
        save_figure(figure, path)


def _nearest_points(xyz: np.ndarray, bearing: float, dip: float) -> tuple[np.ndarray, float]:
    """The point that each pixel shows, or -1; and the size of a pixel, in metres."""
    turn, tilt = np.radians([bearing, dip])
    right, ahead = np.array([np.cos(turn), -np.sin(turn), 0]), np.array([np.sin(turn), np.cos(turn), 0])
    up, back = ahead * np.sin(tilt) + [0, 0, np.cos(tilt)], [0, 0, np.sin(tilt)] - ahead * np.cos(tilt)
    view = (xyz - xyz[0]) @ np.column_stack([up, right, back])
    low, high = np.quantile(view[:, :2], [1e-4, 1 - 1e-4], axis=0)  # A stray point must not shrink the rest.
    size = high - low
    pixel = max(size.max() / _PIXELS, np.sqrt(_POINTS_A_PIXEL * size.prod() / len(xyz)), _FINEST_PIXEL)
    order = np.argsort(view[:, 2])
    order = order[((view[order, :2] >= low) & (view[order, :2] <= high)).all(axis=1)]
    seen = np.full((size / pixel).astype(int) + 1, -1)
    row, column = ((view[order, :2] - low) / pixel).astype(int).T
    seen[row, column] = order  # The nearest point is written last.
    return np.where(seen < 0, ndimage.maximum_filter(seen, 2), seen), float(pixel)
