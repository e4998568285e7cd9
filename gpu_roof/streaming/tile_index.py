"""Where the points of each tile are: by its header until it has been read, and in truth from then on."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpu_roof.cloud.index import cell_key, grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import file_stamp
from gpu_roof.io.surveys.survey import Part, Survey, has_sound_bounds
from gpu_roof.journal import Journal, listing
from gpu_roof.streaming.checkpoints import Checkpoints, fingerprint
from gpu_roof.streaming.point_cache import BIN, PointCache, touching
from gpu_roof.streaming.point_store import PointStore


@dataclass(eq=False)
class IndexedPart:
    """What is known of one part of a survey."""

    part: Part
    survey: int
    """0 for the survey being assessed, 1 for an earlier one."""
    key: str
    declared: np.ndarray
    bins: np.ndarray | None = None
    """(n, 2) the bins that hold its points, once it has been read."""
    points: int = 0
    dropped: int = 0
    failed: bool = False

    def box(self) -> np.ndarray:
        """The best bounds (4,) known; NaN if there are none."""
        if self.bins is None:
            return self.declared
        return (
            np.r_[self.bins.min(axis=0), self.bins.max(axis=0) + 1] * BIN
            if len(self.bins)
            else np.full(4, np.nan)
        )


class TileIndex:
    """The parts of one or two surveys."""

    def __init__(self, surveys: list[Survey], checkpoints: Checkpoints, journal: Journal) -> None:
        self.checkpoints, self.journal, self.entries = checkpoints, journal, list[IndexedPart]()
        self.store = PointStore(checkpoints)
        for number, survey in enumerate(surveys):
            for part in survey.parts():
                tile = part.tile
                reading = tile.crs, tile.z_unit, part.working_crs.crs, part.ortho and file_stamp(part.ortho)
                key = fingerprint(number, tile.stamp, tile.bounds, tile.swapped, part.voids, *reading)
                self.entries.append(entry := IndexedPart(part, number, key, part.box()))
                if saved := checkpoints.load(key):
                    entry.bins, (entry.points, entry.dropped) = saved["bins"], saved["counts"].tolist()

    def learn(self, entry: IndexedPart, cache: PointCache) -> None:
        """Take in what reading ``entry`` showed. A failure is not saved, so that it is tried again."""
        if cache.error:
            entry.failed, self.journal.unreadable[entry.part.tile.name] = True, cache.error
        elif entry.bins is None:
            entry.bins, entry.points, entry.dropped = (
                cache.bins[np.unique(cell_key(*cache.bins.T), return_index=True)[1]],
                int(cache.length.sum()),
                cache.dropped,
            )
            self.checkpoints.save(
                entry.key, {"bins": entry.bins, "counts": np.array([entry.points, entry.dropped])}
            )

    def needs(self, windows: np.ndarray) -> list[list[IndexedPart]]:
        """For each of ``windows`` (T, 4), the entries that have points in it, or may."""
        boxes = shapely.box(*np.transpose([entry.box() for entry in self.entries]))
        found: list[list[IndexedPart]] = [[] for _ in windows]
        pairs = shapely.STRtree(boxes).query(shapely.box(*grown(windows, BIN).T)).T
        for window, number in sorted(pairs.tolist()):
            entry = self.entries[number]
            if entry.bins is None or touching(entry.bins, windows[window]).any():
                found[window].append(entry)
        return found

    def unchecked(self) -> list[IndexedPart]:
        """The entries whose bounds are only a header's word."""
        return [e for e in self.entries if e.bins is None and not e.failed and not e.part.indexed]

    def extent(self) -> np.ndarray:
        """Bounds (4,) of the survey being assessed."""
        return shapely.total_bounds(shapely.box(*np.transpose([self._best_box(e) for e in self._own()])))

    def readable_boxes(self) -> np.ndarray:
        """Bounds (T, 4) of each part of the survey being assessed that has not failed."""
        return np.reshape([self._best_box(entry) for entry in self._own() if not entry.failed], (-1, 4))

    def any_lost(self) -> bool:
        """Whether a part of it has failed whose header does not say where it lies."""
        return any(entry.failed and not has_sound_bounds(entry.part.tile) for entry in self._own())

    def headers_hold(self) -> bool:
        """Whether some tile has been read, and each that has lies where its header says."""
        read = [entry for entry in self._own() if entry.bins is not None]
        return bool(read) and all(map(self._truthful, read))

    def report(self) -> None:
        """Note the points that were read; an error if every tile was read and gave none."""
        own, journal = self._own(), self.journal
        points, dropped = sum(entry.points for entry in own), sum(entry.dropped for entry in own)
        if points == 0 and all(entry.failed or entry.bins is not None for entry in own):
            empty = (
                f"{own[0].part.tile.name}: the cloud is empty: every point is withheld or classed as noise."
            )
            raise GpuRoofError(next(iter(journal.unreadable.values()), f"{empty} Export it again."))
        journal.note(
            f"{points:,} points were read; {dropped:,} more were dropped as noise, withheld or void."
        )
        if wrong := self.misplaced():
            journal.warn(f"The bounds in the header of {listing(wrong)} are wrong. Every point was used.")

    def misplaced(self) -> list[str]:
        """The tiles that were found to have points outside the bounds in their headers."""
        return [e.part.tile.name for e in self._own() if e.bins is not None and not self._truthful(e)]

    def _own(self) -> list[IndexedPart]:
        return [entry for entry in self.entries if entry.survey == 0]

    def _best_box(self, entry: IndexedPart) -> np.ndarray:
        return entry.declared if entry.bins is None or self._truthful(entry) else entry.box()

    @staticmethod
    def _truthful(entry: IndexedPart) -> bool:
        """Whether each bin with points is within a metre of the declared bounds."""
        assert entry.bins is not None
        return bool(
            np.isfinite(entry.declared).all() and touching(entry.bins, grown(entry.declared, 1)).all()
        )
