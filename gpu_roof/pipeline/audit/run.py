"""The audit: each question in turn, and its repair or its refusal."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.cloud.alignment import FEWEST_FOR_WIDE
from gpu_roof.io.crs import unit_name
from gpu_roof.io.surveys.gps_time import day_of, is_dated
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.io.surveys.tile import hour_of
from gpu_roof.journal import Journal, listing
from gpu_roof.pipeline.audit import heights, placement, terrain
from gpu_roof.pipeline.audit.flights import newest_only
from gpu_roof.pipeline.audit.sample import Sample, houses_among, sample_beside, take_sample
from gpu_roof.pipeline.audit.voids import find_voids
from gpu_roof.streaming.point_cache import BlockPoints, PointCache


@dataclass
class Audit:
    """The inputs of a job, which ``run`` repairs in place."""

    survey: Survey
    earlier: Survey | None
    dem: Path | None
    outlines: np.ndarray
    """The footprints in the working CRS, or None where one is not usable."""
    footprints_name: str
    align: bool
    force: bool
    journal: Journal
    shift: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """What the footprints have been moved by, in metres."""
    dem_refused: bool = False
    sample: Sample = field(init=False)

    def run(self) -> None:
        """Ask every question. A refusal raises ``GpuRoofError``, unless it is forced."""
        self.sample = take_sample(self.survey, self.outlines)
        if not self.sample.pieces:
            return
        self._note_days()
        self.survey, self.sample = self._without_voids(self.survey, self.sample)
        self._refuse(heights.impossible_heights(self.sample))
        self._part_surface_from_terrain()
        self._check_unit()
        self._refuse(heights.coarse_heights(self.survey, self.sample))
        self._refuse(terrain.terrain_as_survey(self.sample))
        self._place_footprints()
        self._compare_flights()
        if self.dem:
            fault = terrain.dem_off_ground(self.sample, self.dem, self.survey.working_crs)
            self.dem_refused = bool(fault)
            self._refuse(fault)
        if self.earlier:
            self._check_earlier(self.earlier)

    def _refuse(self, text: str) -> None:
        if text:
            self.journal.refuse(text, self.force)

    def _note_days(self) -> None:
        hours = {hour_of(chunk) for piece in self.sample.pieces for chunk in piece.chunks}
        days = sorted({day_of(hour) for hour in hours if is_dated(hour)})
        self.survey = replace(self.survey, flown=tuple(days))

    def _without_voids(self, survey: Survey, sample: Sample) -> tuple[Survey, Sample]:
        voids = find_voids(sample)
        for height, count in voids.items():
            if count:
                self.journal.warn(
                    f"{sample.name}: heights of exactly {height:g} m, {count / len(sample.cloud):.1%} of "
                    f"{'it' if sample.complete else 'a sample'}, were taken for voids and left out."
                )
        marks = tuple(sorted(voids))
        return replace(survey, voids=marks), sample.without_heights(marks) if any(voids.values()) else sample

    def _part_surface_from_terrain(self) -> None:
        found = terrain.surface_and_terrain(self.sample)
        if found is None:
            return
        upper, lower, bare = found[0].part.tile, found[1].part.tile, found[2]
        others = [tile for tile in self.survey.tiles if tile.name != lower.name]
        # With more rasters, some of the others may be terrain too.
        if (
            not bare
            or sum(tile.cell > 0 for tile in others) > (upper.cell > 0)
            or not isinstance(lower.file, Path)
        ):
            self._refuse(
                f"{upper.name} and {lower.name} cover the same place, and the second lies lower, so they "
                "cannot be merged. Give only the latest surface as the survey; a terrain model goes with "
                "--dem, and an earlier surface with --before."
            )
            return
        use = "left out, as --dem names another" if self.dem else "used as the DEM"
        self.journal.warn(f"{lower.name} is a terrain model under {upper.name}, so it is {use}.")
        self.survey, self.dem = replace(self.survey, tiles=others), self.dem or lower.file
        self.sample = take_sample(self.survey, self.outlines)

    def _check_unit(self) -> None:
        if any(piece.part.tile.z_assumed for piece in self.sample.pieces):
            text, certain = heights.wrong_unit(self.sample)
            if certain:
                self._refuse(text)
            elif text:
                self.journal.warn(text)

    def _place_footprints(self) -> None:
        found = placement.place_footprints(self.sample)
        if found.shift is not None and self.align:
            self.shift = found.shift
            self.outlines = shapely.transform(self.outlines, lambda xy: xy + self.shift)
            self.sample = replace(self.sample, outlines=houses_among(self.outlines))
        elif found.shift is not None or (found.astray and found.buildings >= FEWEST_FOR_WIDE):
            self._refuse(placement.beside_buildings(self.footprints_name, found.shift))
        elif found.astray:
            self.journal.warn(
                f"{self.footprints_name}: buildings seem to stand beside the footprints, but they are too "
                "few to be sure or to shift. Look at one with gpu-roof inspect."
            )

    def _compare_flights(self) -> None:
        """Each block does this too, and settles what can be. This only refuses early what cannot."""
        pieces = self.sample.pieces
        undated = [piece for piece in pieces if not is_dated(hour_of(piece.chunks[0]))]
        if not undated or not _any_overlap(self.sample):
            return
        caches = [
            PointCache.of(chunk).from_tile(piece.part.tile) for piece in pieces for chunk in piece.chunks
        ]
        for patch in self.sample.patches:
            for conflict in newest_only(BlockPoints(caches, []), patch.outlines)[1]:
                self._refuse("" if conflict.settled else conflict.message())

    def _check_earlier(self, earlier: Survey) -> None:
        then = sample_beside(earlier, self.sample)
        if not then.pieces:
            return
        self.earlier, then = self._without_voids(earlier, then)
        ratio = heights.height_ratio(self.sample, then.cloud)
        if ratio == 1:
            return
        names = listing([tile.name for tile in earlier.tiles])
        if self.survey.tiles[0].z_assumed or not all(tile.z_assumed for tile in earlier.tiles):
            self._refuse(
                f"{names}: its roofs are {ratio:.3g} times as high as the later survey's, so one of the two "
                "is in another height unit. Give --z-unit for the later one, or convert the earlier one."
            )
            return
        tiles = [replace(tile, z_unit=(tile.z_unit or 1) / ratio) for tile in earlier.tiles]
        self.earlier = replace(earlier, tiles=tiles, voids=tuple(void / ratio for void in self.earlier.voids))
        self.journal.warn(
            f"{names}: it declares no height unit, and its roofs match the later survey's only if that is "
            f"the {unit_name(tiles[0].z_unit or 1)}, so that was taken."
        )


def _any_overlap(sample: Sample) -> bool:
    """Whether the points of two different sources share more than a seam."""
    sources = np.array([piece.part.tile.whole or piece.part.tile.name for piece in sample.pieces])
    if len(set(sources)) < 2:
        return False
    boxes = shapely.buffer(shapely.box(*np.transpose([piece.cloud.bounds() for piece in sample.pieces])), -1)
    first, second = shapely.STRtree(boxes).query(boxes)
    return bool((sources[first] != sources[second]).any())
