"""A batch of buildings on the backend."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Self

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.colour import GREEN, vegetation_index
from gpu_roof.cloud.points import HIGH_VEGETATION, Cloud
from gpu_roof.surface.frames import Frames, outline_edges
from gpu_roof.surface.quality import Quality


@dataclass(frozen=True)
class Situation:
    """The ground's slope, and the survey's ``Quality``, at each of B buildings."""

    slope_east: Array
    """The gradient of the ground. In a batch, it is along the frame's x axis instead."""
    slope_north: Array
    hemmed_in: Array
    """1 where the ground may be a roof or canopy that was taken for it, else 0."""
    spacing: Array
    softness: Array
    noise: Array
    layer_gap: Array
    penetrates: Array

    @classmethod
    def of(cls, facts: Mapping[str, Array], rows: Array | slice = slice(None)) -> Self:
        """From some rows of columns that have its fields' names."""
        return cls(*(facts[entry.name][rows] for entry in fields(cls)))

    @classmethod
    def ideal(cls, count: int) -> Self:
        """Level ground, and a sound airborne survey."""
        facts = asdict(Quality()) | {"slope_east": 0.0, "slope_north": 0.0, "hemmed_in": 0.0}
        return cls.of({name: np.full(count, value) for name, value in facts.items()})

    def take(self, rows: Array) -> Self:
        """That of the buildings at ``rows``."""
        return self.of(vars(self), rows)


@dataclass(frozen=True)
class RoofBatch:
    """B footprints and the N points round them, each in its building's frame."""

    xy: Array
    """(N, 2) metres."""
    z: Array
    """(N,) metres above the building's ground."""
    roof: Array
    """(N,) the building that each point was gathered for."""
    depth: Array
    """(N,) metres inside that building's outline; negative outside it."""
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
    situation: Situation

    def __len__(self) -> int:
        return len(self.size)


def make_batch(
    points: Cloud,
    roof: np.ndarray,
    footprints: np.ndarray,
    frames: Frames,
    ground: np.ndarray,
    situation: Situation,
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
    (cos, sin), east, north = frames.axis.T, situation.slope_east, situation.slope_north
    turned = replace(situation, slope_east=east * cos + north * sin, slope_north=north * cos - east * sin)
    table = backend.to_device(np.stack(list(vars(turned).values())))
    held = {name: backend.to_device(array) for name, array in arrays.items()}
    return RoofBatch(
        **held,
        depth=backend.signed_distance(held["xy"], held["roof"], held["edges"], held["edge_offsets"]),
        extent=(length, width),
        situation=Situation(*(table[row] for row in range(len(table)))),
    )


def _green(points: Cloud, roof: np.ndarray) -> np.ndarray:
    """Colour speaks only where no pulse split. In a LiDAR survey it is from a photograph, and misplaced."""
    classed = points.classes == HIGH_VEGETATION
    if points.colour is None:
        return classed
    return (
        classed | (vegetation_index(points.colour, np) > GREEN) & (np.bincount(roof, points.early) == 0)[roof]
    )
