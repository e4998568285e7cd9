"""An area that was flown twice, before and after a change. Merged, a ruin would keep its old roof."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import scipy
import shapely

from gpu_roof.cloud.alignment import commonest
from gpu_roof.cloud.index import box_overlap, box_round, grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.io.surveys.gps_time import day_of, is_dated
from gpu_roof.journal import listing
from gpu_roof.pipeline.audit.patch import owners_of
from gpu_roof.streaming.point_cache import BIN, BlockPoints, PointCache

PAUSE = 3
"""Hours with no point after which another flight begins."""
CHANGE = 0.8
"""Metres by which one flight must lie over all that the other has nearby. Sound lines differ by less."""
_FEWEST_CELLS, _SHARE, _MANY_CELLS = 6, 0.15, 25
"""Cells of a square metre that must change in a footprint: a few that are this share of it, or else many."""
_WEEK_HOURS = 7 * 24
_NARROWEST = 3.0
"""Metres of overlap under which two files only share a seam."""
_COVER_CELL, _WIDEST_GAP = 2.0, 11
"""A flight's cover is kept in cells of so many metres. A gap of up to so many cells counts as covered."""


@dataclass(frozen=True)
class Flight:
    """Points that are known to be of one time: by their GPS time, or else by being in one file."""

    caches: list[PointCache]
    hour: float
    """Its first GPS hour, or NaN."""

    @classmethod
    def of(cls, caches: list[PointCache], hour: float) -> Self:
        """The flight of those ``caches`` that hold points."""
        return cls([cache for cache in caches if len(cache.bins)], hour)

    @property
    def name(self) -> str:
        """Its files, and its day if that is known."""
        files = listing(list(dict.fromkeys(cache.source for cache in self.caches)))
        if is_dated(self.hour):
            return f"{files} (flown {day_of(self.hour)})"
        return files if np.isnan(self.hour) else f"{files} (from hour {self.hour:.0f} of its GPS week)"

    @property
    def box(self) -> np.ndarray:
        """Its bounds (4,)."""
        bins = np.vstack([cache.bins for cache in self.caches])
        files = box_round(np.array([cache.box for cache in self.caches]))
        return box_overlap(np.r_[bins.min(axis=0), bins.max(axis=0) + 1] * BIN, files)

    def clouds(self, box: np.ndarray) -> Iterator[Cloud]:
        """At least its points in ``box``."""
        return BlockPoints(self.caches, []).clouds(box)

    def lead_over(self, other: "Flight") -> float:
        """How much later it is than ``other``, by GPS time or else by file date; 0 if that is unknown."""
        both_dated = is_dated(self.hour) and is_dated(other.hour)
        one_file = self.caches[0].source == other.caches[0].source
        if both_dated or (one_file and abs(self.hour - other.hour) < _WEEK_HOURS):
            return self.hour - other.hour
        own, others = ([cache.made for cache in flight.caches if cache.made] for flight in (self, other))
        return (max(own) - max(others)).days if own and others else 0


@dataclass(frozen=True)
class Conflict:
    """Two flights that show a building differently."""

    newer: str
    older: str
    settled: bool
    """Whether it is known which is the newer."""

    def message(self) -> str:
        """The warning if it is settled; else the cause and the remedy."""
        if self.settled:
            return (
                f"Buildings changed between {self.older} and {self.newer}, so the newer is used where they "
                "overlap. Where only the older reaches, a verdict is of its day. --before compares the two."
            )
        return (
            f"{self.newer} and {self.older} cover the same buildings, but show them differently, and "
            "neither GPS time nor file date says which is the newer. Give only the later one as the survey; "
            "an earlier one goes with --before, and a terrain model with --dem."
        )


def newest_only(points: BlockPoints, outlines: np.ndarray) -> tuple[BlockPoints, list[Conflict]]:
    """``points``, less those of any flight where a newer one covers it and shows ``outlines`` changed."""
    flights = _flights(points)
    if len(flights) < 2 or len(outlines) == 0:
        return points, []
    built = grown(shapely.total_bounds(outlines), BIN)
    boxes = np.array([flight.box for flight in flights])
    conflicts, covers = [], defaultdict(list)
    for first, second in shapely.STRtree(shapely.box(*boxes.T)).query(shapely.box(*boxes.T)).T.tolist():
        box = box_overlap(box_overlap(boxes[first], boxes[second]), built)
        if first >= second or (box[2:] - box[:2]).min() < _NARROWEST:
            continue
        if _differ(flights[first], flights[second], box, outlines):
            lead = flights[first].lead_over(flights[second])
            newer, older = (first, second) if lead >= 0 else (second, first)
            conflicts.append(Conflict(flights[newer].name, flights[older].name, settled=lead != 0))
            if lead:
                covers[older].append(_cover(flights[newer], box))
    if not covers:
        return points, conflicts
    caches = [
        replace(cache, keep=partial(_uncovered, covers[number])) if number in covers else cache
        for number, flight in enumerate(flights)
        for cache in flight.caches
    ]
    return replace(points, caches=caches), conflicts


def _flights(points: BlockPoints) -> list[Flight]:
    caches = [cache for cache in points.caches if len(cache.bins)]
    dated = [cache.runs(is_dated(cache.hours)) for cache in caches]
    by_file = defaultdict(list)
    for cache in caches:
        by_file[cache.source].append(cache.runs(~is_dated(cache.hours)))
    return [flight for group in (dated, *by_file.values()) for flight in _part_at_pauses(group)]


def _part_at_pauses(caches: list[PointCache]) -> Iterator[Flight]:
    """The flights among caches whose hours are on one clock. Points with no time are one more flight."""
    hours = np.unique(np.concatenate([[], *(cache.hours for cache in caches)]))
    timed = hours[np.isfinite(hours)]
    for span in np.split(timed, np.flatnonzero(np.diff(timed) > PAUSE) + 1) if len(timed) else []:
        yield Flight.of([cache.runs(np.isin(cache.hours, span)) for cache in caches], span[0])
    if len(timed) < len(hours):
        yield Flight.of([cache.runs(np.isnan(cache.hours)) for cache in caches], np.nan)


def _differ(one: Flight, other: Flight, box: np.ndarray, outlines: np.ndarray) -> bool:
    """Whether a building in ``box`` has changed. A shift in height between the two is no change."""
    grid = Grid.over(box, 1.0)
    (low, high), (other_low, other_high) = (
        _height_range(grid, flight.clouds(box)) for flight in (one, other)
    )
    shared = np.isfinite(low) & np.isfinite(other_low)
    if shared.sum() < _FEWEST_CELLS:
        return False
    offset = commonest((low - other_low)[shared])
    changed = shared & ((low - offset > other_high + CHANGE) | (other_low + offset > high + CHANGE))
    if changed.sum() < _FEWEST_CELLS:
        return False
    owners = owners_of(grid, outlines[shapely.intersects(outlines, shapely.box(*box))])
    cells, seen = (np.bincount(owners[mask], minlength=owners.max() + 1)[1:] for mask in (changed, shared))
    return bool((cells >= np.clip(_SHARE * seen, _FEWEST_CELLS, _MANY_CELLS)).any())


def _height_range(grid: Grid, clouds: Iterable[Cloud]) -> tuple[np.ndarray, np.ndarray]:
    """The lowest point in each cell, NaN in foliage, which comes and goes; and the highest about it."""
    low, high, leafy = np.full(grid.shape, np.inf), np.full(grid.shape, -np.inf), np.zeros(grid.shape, bool)
    for cloud in clouds:
        row, column = grid.cells(cloud.xyz)
        on = (row >= 0) & (row < grid.shape[0]) & (column >= 0) & (column < grid.shape[1])
        cell = row[on] * grid.shape[1] + column[on]
        np.minimum.at(low.ravel(), cell, cloud.xyz[on, 2])
        np.maximum.at(high.ravel(), cell, cloud.xyz[on, 2])
        leafy.ravel()[cell[cloud.early[on]]] = True
    return np.where(np.isinf(low) | leafy, np.nan, low), scipy.ndimage.maximum_filter(high, 3)


def _cover(flight: Flight, box: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """What tells which of some points (N, 3) lie where ``flight`` covers ``box``."""
    grid = Grid(box.reshape(2, 2), _COVER_CELL, rim=_WIDEST_GAP)
    seen = np.isfinite(grid.tops(flight.clouds(grown(box, _WIDEST_GAP * _COVER_CELL))))
    covered = np.pad(seen | scipy.ndimage.binary_closing(seen, np.ones((_WIDEST_GAP, _WIDEST_GAP), bool)), 1)

    def covers(xyz: np.ndarray) -> np.ndarray:
        row, column = grid.cells(xyz)
        return covered[(row + 1).clip(0, len(covered) - 1), (column + 1).clip(0, covered.shape[1] - 1)]

    return covers


def _uncovered(covers: list[Callable[[np.ndarray], np.ndarray]], cloud: Cloud) -> Cloud:
    return cloud.take(~np.any([cover(cloud.xyz) for cover in covers], axis=0))
