"""The point caches that are on disk, and the folder that they are in."""

import shutil
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.point_cache import PointCache

MOST_KEPT = 75_000_000
"""Points that are kept from one pass over a survey for the next: about 2 GB of disk."""


class PointStore:
    """A cache is removed once its last block is done, unless another pass is to come and there is room."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self.caches: dict[Hashable, PointCache] = {}
        self._checkpoints, self._stack, self._another_pass = checkpoints, ExitStack(), False
        self._folder: Path | None = None

    @contextmanager
    def before_another_pass(self) -> Iterator[None]:
        """The passes in here leave their caches behind. The caller must ``close`` the store in the end."""
        self._another_pass = True
        try:
            yield
        finally:
            self._another_pass = False

    @contextmanager
    def one_pass(self) -> Iterator[Path]:
        """The folder for new caches."""
        try:
            self._folder = self._folder or self._stack.enter_context(self._checkpoints.scratch())
            yield self._folder
        except BaseException:
            self.close()
            raise
        if not self._another_pass:
            self.close()

    def release(self, part: Hashable) -> None:
        """This pass has done with the cache of ``part``."""
        if self._another_pass and sum(cache.length.sum() for cache in self.caches.values()) <= MOST_KEPT:
            return
        cache = self.caches.pop(part, None)
        if cache and isinstance(cache.store, Path):
            shutil.rmtree(cache.store, ignore_errors=True)

    def close(self) -> None:
        """Remove the folder, which also stops any reading into it."""
        self.caches.clear()
        self._folder = None
        self._stack.close()
