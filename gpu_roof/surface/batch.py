"""A batch of buildings on the backend."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Self

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, offsets_of, ranges
from gpu_roof.cloud.colour import GREEN, vegetation_index
from gpu_roof.cloud.points import HIGH_VEGETATION
from gpu_roof.cloud.rings import ring_edges
from gpu_roof.surface.filing import FiledPoints
from gpu_roof.surface.frames import Frames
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


@dataclass(frozen=True)
class Buildings:
    """What is known of B buildings before their points are looked at. It is on the host."""

    frames: Frames
    ground: np.ndarray
    edges: np.ndarray
    """(E, 4) the outlines, each in its own frame."""
    edge_offsets: np.ndarray
    thickness: np.ndarray
    situation: Situation
    """With the slopes along and across each frame."""

    @classmethod
    def of(cls, footprints: np.ndarray, ground: np.ndarray, situation: Situation) -> Self:
        """From valid polygons in metres."""
        frames, (edges, offsets) = Frames.around(footprints), ring_edges(footprints)
        owner = np.repeat(np.arange(len(footprints)), 2 * np.diff(offsets))
        edges = frames.to_local(edges.reshape(-1, 2), owner).reshape(-1, 4)
        (cos, sin), east, north = frames.axis.T, situation.slope_east, situation.slope_north
        turned = replace(situation, slope_east=east * cos + north * sin, slope_north=north * cos - east * sin)
        return cls(
            frames, ground, edges, offsets, shapely.area(footprints) / shapely.length(footprints), turned
        )

    def take(self, rows: np.ndarray) -> Self:
        """Those at ``rows``."""
        counts = np.diff(self.edge_offsets)[rows]
        edges = self.edges[ranges(self.edge_offsets[rows], counts)], offsets_of(counts, np)
        return type(self)(
            self.frames.take(rows), self.ground[rows], *edges, self.thickness[rows], self.situation.take(rows)
        )


def make_batch(filed: FiledPoints, buildings: Buildings, backend: Backend) -> RoofBatch:
    """Gather the points of ``filed`` into their buildings' frames. Any that are on the host are uploaded."""
    held = _gather(filed, buildings)
    if filed.backend.name != backend.name:
        held = {name: backend.to_device(array) for name, array in held.items()}
    edges, edge_offsets = backend.to_device(buildings.edges), backend.to_device(buildings.edge_offsets)
    table = backend.to_device(np.stack([buildings.thickness, *vars(buildings.situation).values()]))
    length, width = buildings.frames.size.max(axis=0).tolist()
    return RoofBatch(
        **held,
        depth=backend.signed_distance(held["xy"], held["roof"], edges, edge_offsets),
        edges=edges,
        edge_offsets=edge_offsets,
        size=backend.to_device(buildings.frames.size),
        thickness=table[0],
        extent=(length, width),
        situation=Situation(*(table[row] for row in range(1, len(table)))),
    )


def _gather(filed: FiledPoints, buildings: Buildings) -> dict[str, Array]:
    backend, points, runs = filed.backend, filed.points, filed.runs
    frames = np.column_stack([buildings.frames.origin, buildings.ground, buildings.frames.axis])
    tables = np.column_stack([runs.start, runs.building]), offsets_of(runs.length, np), frames
    index, roof, xy, z = backend.gather_points(points.xyz, filed.order, *map(backend.to_device, tables))
    xp, early, green = backend.xp, points.early[index], points.classes[index] == HIGH_VEGETATION
    if points.colour is not None:
        # Colour speaks only where no pulse split. In a LiDAR survey it is from a photograph, and misplaced.
        opaque = count_by(roof[early], len(frames), xp) == 0
        green = green | (vegetation_index(xp.take(points.colour, index, axis=0), xp) > GREEN) & opaque[roof]
    return {"xy": xy, "z": z, "roof": roof, "early": early, "green": green}
