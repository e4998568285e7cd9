"""A batch of buildings on the backend."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.colour import GREEN, vegetation_index
from gpu_roof.cloud.points import HIGH_VEGETATION, Cloud
from gpu_roof.surface.frames import Frames, outline_edges


@dataclass(frozen=True)
class RoofBatch:
    """B footprints and the N points round them, each in its building's frame."""

    xy: Array
    """(N, 2) metres."""
    z: Array
    """(N,) metres above the building's ground."""
    roof: Array
    """(N,) the building that each point was gathered for."""
    early: Array
    """(N,) the pulse went on to a later return."""
    green: Array
    """(N,) high vegetation, by its class or its colour."""
    edges: Array
    """(E, 4) the outlines."""
    edge_offsets: Array
    size: Array
    """(B, 2) length and width of each frame."""
    thickness: Array
    """(B,) area over perimeter: a quarter of the side of a square, half the width of a strip."""
    extent: tuple[float, float]
    """The largest length and width, which all grids are padded to."""

    def __len__(self) -> int:
        return len(self.size)


def make_batch(
    points: Cloud,
    roof: np.ndarray,
    footprints: np.ndarray,
    frames: Frames,
    ground: np.ndarray,
    backend: Backend,
) -> RoofBatch:
    """Move points into their buildings' frames and upload them: the batch's one trip to the device."""
    edges, edge_offsets = outline_edges(footprints, frames)
    arrays = {
        "xy": frames.to_local(points.xyz, roof),
        "z": points.xyz[:, 2] - ground[roof],
        "roof": roof,
        "early": points.early,
        "green": _green(points, roof),
        "edges": edges,
        "edge_offsets": edge_offsets,
        "size": frames.size,
        "thickness": shapely.area(footprints) / shapely.length(footprints),
    }
    length, width = frames.size.max(axis=0).tolist()
    return RoofBatch(
        **{name: backend.to_device(array) for name, array in arrays.items()}, extent=(length, width)
    )


def _green(points: Cloud, roof: np.ndarray) -> np.ndarray:
    """Colour speaks only where no pulse split. In a LiDAR survey it is from a photograph, and misplaced."""
    classed = points.classes == HIGH_VEGETATION
    if points.colour is None:
        return classed
    return (
        classed | (vegetation_index(points.colour, np) > GREEN) & (np.bincount(roof, points.early) == 0)[roof]
    )
