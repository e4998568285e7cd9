"""Working through a survey a block at a time, in bounded memory.

Each tile is read once, ahead of the blocks that need it, and its points are dropped when the last of those
is done. Blocks lie on a fixed grid, so a result does not depend on how the survey was cut into files.
"""

from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gpu_roof.cloud.index import box_centres, cell_key, cell_of
from gpu_roof.errors import GpuRoofError
from gpu_roof.streaming.checkpoints import Arrays, fingerprint
from gpu_roof.streaming.point_cache import BIN, BlockPoints, PointCache, cache_part, touching
from gpu_roof.streaming.threads import BackendThreads
from gpu_roof.streaming.tile_index import IndexedPart, TileIndex
from gpu_roof.streaming.workers import WorkerPool, return_free_memory

BLOCK = 400.0
"""Side of a block, in metres: a few hundred houses and a few million points, which fit in any memory."""
FEWEST_POINTS = 50
"""A block with fewer points holds no building."""


@dataclass(frozen=True, eq=False)
class Task:
    """The work of one block."""

    key: str
    """A fingerprint of all that it depends on but the points."""
    window: np.ndarray
    """(4,) it may ask for any point in here."""
    size: int
    """Its share of the progress bar."""
    work: Callable[[list[BlockPoints], BackendThreads], Arrays]
    """It is given the survey being assessed, then the earlier one."""


def block_box(block: tuple[int, int]) -> np.ndarray:
    """The bounds of a block, from its column and row."""
    column, row = block
    return np.array([column, row, column + 1, row + 1]) * BLOCK


def blocks_of(boxes: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    """The rows of ``boxes`` (B, 4) whose middles lie in each block, by its column and row, south first."""
    column, row = cell_of(box_centres(boxes), BLOCK).T
    order = np.lexsort((column, row))
    starts = np.flatnonzero(np.diff(cell_key(column, row)[order])) + 1
    return {(int(column[own[0]]), int(row[own[0]])): own for own in np.split(order, starts) if len(own)}


def survey_blocks(tile_index: TileIndex) -> list[np.ndarray]:
    """The bounds of each block that has points, or may, from south to north."""
    blocks = set()
    for entry in tile_index.entries:
        if entry.survey == 0 and entry.bins is not None:
            blocks |= set(map(tuple, cell_of(entry.bins[:, ::-1] * BIN, BLOCK).tolist()))
        elif entry.survey == 0 and not entry.failed and np.isfinite(entry.declared).all():
            west, south, east, north = cell_of(entry.declared, BLOCK).tolist()
            if (east - west) * (north - south) * FEWEST_POINTS <= entry.part.tile.count:
                blocks |= set(product(range(south, north + 1), range(west, east + 1)))
    return [block_box((column, row)) for row, column in sorted(blocks)]


def stream(
    plan: Callable[[], list[Task]], tile_index: TileIndex, workers: WorkerPool, name: str
) -> dict[Task, Arrays]:
    """The result of each task of ``plan``.

    The first pass trusts the headers. If points turn up elsewhere, a second redoes their blocks.
    """
    done: dict[str, Arrays] = {}
    try:
        with tile_index.store.one_pass() as folder:
            while True:
                tasks = plan()
                sweep = _Sweep(tasks, tile_index, workers, folder, done)
                if not sweep.waiting and not sweep.to_read:
                    return {task: done[key] for task, key in sweep.keys.items()}
                sweep.run(name)
    except OSError as error:
        shared = (
            "" if workers.local else " Every worker must see this folder and the clouds at the same paths."
        )
        raise GpuRoofError(
            f"{tile_index.checkpoints.folder or 'The temporary folder'}: cannot keep working files "
            f"({error.strerror or error}). Check the free space, then run again with --resume.{shared}"
        ) from None


class _Sweep:
    """One pass over the tasks that are not yet done."""

    def __init__(
        self,
        tasks: list[Task],
        tile_index: TileIndex,
        workers: WorkerPool,
        folder: Path,
        done: dict[str, Arrays],
    ) -> None:
        self.tile_index, self.workers, self.folder, self.done = tile_index, workers, folder, done
        self.needs = dict(
            zip(tasks, tile_index.needs(np.reshape([t.window for t in tasks], (-1, 4))), strict=True)
        )
        self.keys = {task: self._key(task) for task in tasks}
        self.waiting = deque(task for task in tasks if not self._recall(task))
        self.users = Counter(entry for task in self.waiting for entry in self.needs[task] if not entry.failed)
        # If the headers show nothing to do, one tile is tried first: the plan may then refuse the whole job.
        idle = tasks and not any(self.needs.values()) and not any(e.points for e in tile_index.entries)
        self.caches = tile_index.store.caches
        unread = [entry for entry in self.users if entry not in self.caches]
        self.to_read = deque(dict.fromkeys([*unread, *tile_index.unchecked()[: 1 if idle else None]]))
        self.reads: dict[Future[PointCache], IndexedPart] = {}
        self.jobs: dict[Future[Arrays], Task] = {}

    def _key(self, task: Task) -> str:
        """The fingerprint of the task, and of the tiles that reach into it."""
        entries = [e for e in self.needs[task] if e.bins is None or touching(e.bins, task.window).any()]
        return fingerprint(
            task.key, sorted((e.key, e.failed, e.bins is None and not e.failed) for e in entries)
        )

    def _recall(self, task: Task) -> bool:
        key = self.keys[task]
        if key not in self.done and (saved := self.tile_index.checkpoints.load(key)) is not None:
            self.done[key] = saved
            self.tile_index.checkpoints.reused += 1
        return key in self.done

    def run(self, name: str) -> None:
        return_free_memory()  # What the audit, or an earlier pass, has let go.
        journal = self.tile_index.journal
        read = journal.stage("Reading points", sum(entry.part.tile.count for entry in self.to_read))
        advance = journal.stage(name, sum(task.size for task in self.waiting))
        while self.waiting or self.to_read or self.reads or self.jobs:
            while self.waiting and self._ready(self.waiting[0]) and len(self.jobs) < self.workers.most_tasks:
                self._start(self.waiting.popleft())
            # Read only a little ahead, or the disk would fill with points that are not needed yet.
            ahead = len(self.waiting) > self.workers.most_tasks and all(
                self._ready(self.waiting[number]) for number in range(self.workers.most_tasks + 1)
            )
            while self.to_read and not ahead and len(self.reads) < self.workers.most_reads:
                entry = self.to_read.popleft()
                arguments = entry.part, self.folder, entry in self.users, read if self.workers.local else None
                self.reads[self.workers.readers.submit(cache_part, *arguments)] = entry
            running: list[Future[Any]] = [*self.reads, *self.jobs]
            for future in self.workers.finished(running):
                if future in self.jobs:
                    advance(self.jobs[future].size)
                    self._finish(self.jobs.pop(future), future.result())
                else:
                    entry = self.reads.pop(future)
                    read(0 if self.workers.local else entry.part.tile.count)
                    self._take_in(entry, future.result())

    def _take_in(self, entry: IndexedPart, cache: PointCache) -> None:
        self.tile_index.learn(entry, cache)
        return_free_memory()
        if self.users[entry]:
            self.caches[entry] = cache

    def _ready(self, task: Task) -> bool:
        return all(entry.failed or entry in self.caches for entry in self.needs[task])

    def _start(self, task: Task) -> None:
        surveys = [BlockPoints([], []), BlockPoints([], [])]
        for entry in self.needs[task]:
            if entry.failed:
                surveys[entry.survey].unreadable.append(entry.box())
            else:
                surveys[entry.survey].caches.append(self.caches[entry].within(task.window))
        self.keys[task] = self._key(task)
        self.jobs[self.workers.blocks.submit(task.work, surveys, self.workers.threads)] = task

    def _finish(self, task: Task, result: Arrays) -> None:
        self.done[self.keys[task]] = result
        self.tile_index.checkpoints.save(self.keys[task], result)
        self.tile_index.checkpoints.computed += 1
        return_free_memory()
        for entry in self.needs[task]:
            self.users[entry] -= 1
            if self.users[entry] <= 0:
                self.tile_index.store.release(entry)
