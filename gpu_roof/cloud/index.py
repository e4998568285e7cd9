"""Finding the points in many boxes at once."""

import numpy as np

from gpu_roof.backends.ragged import expand, offsets_of, ranges

CELL = 2.0
"""Side of an index cell, in metres."""

_HALF_RANGE = 1 << 30  # Cells each side of the origin: enough for any coordinate, in cells of 0.1 m.


def cell_of(coordinate: np.ndarray, size: float = CELL) -> np.ndarray:
    """Cell numbers along one axis. They count from the CRS's origin, so no tiling can move them."""
    return np.floor(coordinate / size).astype(np.int64)


def cell_key(column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """One integer that sorts cells row by row."""
    return row * (2 * _HALF_RANGE) + (column + _HALF_RANGE)


def grown(box: np.ndarray, margin: float) -> np.ndarray:
    """Boxes (..., 4) with ``margin`` added all round."""
    return box + margin * np.array([-1, -1, 1, 1])


def box_centres(boxes: np.ndarray) -> np.ndarray:
    """The middle (..., 2) of each of ``boxes`` (..., 4)."""
    return (boxes[..., :2] + boxes[..., 2:]) / 2


def box_round(boxes: np.ndarray) -> np.ndarray:
    """The least box (4,) that holds all ``boxes`` (B, 4)."""
    return np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]


def box_overlap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The box (4,) that two share. It is inside out if they share none."""
    return np.concatenate([np.maximum(one[:2], other[:2]), np.minimum(one[2:], other[2:])])


def is_box(box: np.ndarray) -> bool:
    """Whether ``box`` (4,) is not inside out."""
    return bool((box[:2] <= box[2:]).all())


class GridIndex:
    """Points sorted by grid cell. Only occupied cells cost memory, however far apart the tiles are."""

    def __init__(self, xy: np.ndarray, size: float = CELL) -> None:
        self.size = size
        keys = cell_key(cell_of(xy[:, 0], size), cell_of(xy[:, 1], size))
        self.order = np.argsort(keys, kind="stable")  # Quick on the long runs of a scan line.
        self.keys = keys[self.order]

    def _runs(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Box, start and length of the run of sorted points in each row of cells of each box."""
        west, south, east, north = cell_of(boxes, self.size).T
        box, row = expand(offsets_of(north - south + 1, np), np)
        start = np.searchsorted(self.keys, cell_key(west[box], south[box] + row))
        stop = np.searchsorted(self.keys, cell_key(east[box], south[box] + row), side="right")
        return box, start, stop - start

    def query(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Box and point indices, by box, of the points in the cells that ``boxes`` (B, 4) touch."""
        box, start, length = self._runs(boxes)
        return np.repeat(box, length), self.order[ranges(start, length)]

    def starts(self) -> np.ndarray:
        """Where each occupied cell begins, in sorted order."""
        return np.flatnonzero(np.diff(self.keys, prepend=self.keys[:1] - 1))

    def lowest(self, z: np.ndarray) -> np.ndarray:
        """The height of the lowest point in each point's cell, in sorted order."""
        starts = self.starts()
        return np.repeat(np.minimum.reduceat(z[self.order], starts), np.diff(starts, append=len(z)))
