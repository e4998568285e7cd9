"""Whole scenes in memory, with known damage, for fitting and for trials."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import GridIndex, box_centres, grown
from gpu_roof.cloud.outlines import classified_outlines
from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import WorkingCrs, length_unit
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.ground import ground_heights
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.survey_quality import quality_of_points
from gpu_roof.simulation.damage import Quake, damage_building
from gpu_roof.simulation.injection import inject_damage, thin_pulses
from gpu_roof.simulation.town import Town
from gpu_roof.streaming.point_cache import BlockPoints, PointCache

MOST_POINTS = 30_000_000
"""Of a scene, which is held in memory."""
SURROUNDINGS = 20.0
"""Metres round a building that are kept with it: enough to hold its debris and some ground."""
WIDTHS_IN_A_RAMP = 2.5
"""A Gaussian smears a wall over this many of its own widths: the root of two pi."""
_VECTORS = (".gpkg", ".geojson", ".shp", ".parquet")


@dataclass(frozen=True)
class RealScene:
    """A survey of intact buildings, in metres."""

    name: str
    cloud: Cloud
    outlines: np.ndarray
    ground: np.ndarray
    crs: CRS
    blur: float = 0.0
    """How soft its surface is: the width of a Gaussian, in metres."""

    @classmethod
    def read(cls, clouds: Any, footprints: Path | None, reading: Reading, journal: Journal) -> Self:
        """With no footprints, outlines are drawn round the building class."""
        inputs = open_inputs(clouds, footprints, reading, journal)
        name, cloud = inputs.surveys[0].tiles[0].name, _whole_cloud(inputs)
        if footprints is None and not (cloud.classes == BUILDING).any():
            raise GpuRoofError(
                f"{name}: it has no footprints and no building class. Give footprints with it."
            )
        outlines = inputs.outlines[inputs.refusals == ""] if footprints else classified_outlines(cloud, 10)
        box = np.array(cloud.bounds())
        outlines = outlines[shapely.intersects(outlines, shapely.box(*box))]
        if len(outlines) == 0:
            raise GpuRoofError(f"{name}: no building lies in it. Check the footprints and the CRS.")
        points = BlockPoints([PointCache.of(cloud)], [])
        ground = ground_heights(points, grown(box, 1), outlines, None)["ground"]
        working_crs, known = inputs.surveys[0].working_crs, np.isfinite(ground)
        cloud, outlines, crs = _in_metric_crs(cloud, outlines[known], working_crs)
        quality = quality_of_points(points, box, NumpyBackend())
        soft = quality["softness"][1] > quality["density"][1] ** -0.5
        return cls(
            name, cloud, outlines, ground[known], crs, soft * quality["softness"][1] / WIDTHS_IN_A_RAMP
        )

    @classmethod
    def from_folder(cls, folder: Path, journal: Journal) -> Self:
        """A folder of tiles, with at most one file of footprints."""
        vectors = [path for path in sorted(folder.glob("*")) if path.suffix.lower() in _VECTORS]
        if len(vectors) > 1:
            raise GpuRoofError(
                f"{folder}: it holds {len(vectors)} vector files. Keep only the footprints in it."
            )
        scene = cls.read(folder, vectors[0] if vectors else None, Reading(), journal)
        return replace(scene, name=folder.resolve().name)

    def part(self, buildings: int, seed: int, reach: float = np.inf) -> Self:
        """Up to so many buildings within ``reach`` metres of a random one, with their ``SURROUNDINGS``."""
        centres = box_centres(shapely.bounds(self.outlines))
        middle = centres[np.random.default_rng(seed).integers(len(centres))]
        apart = np.abs(centres - middle).max(axis=1)
        rows = np.sort(np.argsort(apart, kind="stable")[: min(buildings, int((apart < reach).sum()))])
        near = np.zeros(len(self.cloud), dtype=bool)
        near[self._index.query(grown(shapely.bounds(self.outlines[rows]), SURROUNDINGS))[1]] = True
        return replace(
            self, cloud=self.cloud.take(near), outlines=self.outlines[rows], ground=self.ground[rows]
        )

    def density(self) -> float:
        """Last returns in a square metre, in the median cell that has any."""
        index = GridIndex(self.cloud.xyz[~self.cloud.early])
        return float(np.median(np.diff(index.starts(), append=len(index.keys)))) / index.size**2

    @cached_property
    def _index(self) -> GridIndex:
        return GridIndex(self.cloud.xyz)

    def damaged(
        self, share: float, seed: int, density: float | None = None, quake: Quake = damage_building
    ) -> Town:
        """The scene after an earthquake, seen by a scanner of ``density`` if that is given."""
        cloud = thin_pulses(self.cloud, density, seed) if density else self.cloud
        cloud, damage = inject_damage(cloud, self.outlines, self.ground, share, seed, quake, self.blur)
        labels = {"id": np.arange(len(damage)), "damaged": (damage != "none").astype(int), "damage": damage}
        return Town(cloud, gpd.GeoDataFrame(labels, geometry=self.outlines, crs=self.crs))


def _whole_cloud(inputs: Inputs) -> Cloud:
    chunks, count = [], 0
    for part in inputs.surveys[0].parts():
        for cloud, _ in part.chunks():
            chunks.append(cloud)
            count += len(cloud)
            if count > MOST_POINTS:
                raise GpuRoofError(
                    f"{inputs.name}: a scene is held in memory, up to {MOST_POINTS:,} points. "
                    "Give fewer tiles."
                )
    return Cloud.join(chunks)


def _in_metric_crs(
    cloud: Cloud, outlines: np.ndarray, working_crs: WorkingCrs
) -> tuple[Cloud, np.ndarray, CRS]:
    """A plane in scaled feet has no CRS to be written under, so such a scene moves to its UTM zone."""
    if length_unit(working_crs.crs) == 1:
        return cloud, outlines, working_crs.crs
    utm = WorkingCrs.near(
        CRS(4326), working_crs.from_metres(cloud.xyz[:1, :2], CRS(4326))[0], "the scene"
    ).crs
    xyz = np.column_stack([working_crs.from_metres(cloud.xyz[:, :2], utm), cloud.xyz[:, 2]])
    return replace(cloud, xyz=xyz), working_crs.shapes_from_metres(outlines, utm), utm
