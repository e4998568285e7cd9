"""The backend of one process, with a pool of threads for the device and another for the host."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

from gpu_roof.backends.choice import SelfTest, choose_backend
from gpu_roof.backends.protocol import Backend
from gpu_roof.options import Running
from gpu_roof.streaming.thread_limits import available_cores, limited

Result = TypeVar("Result")


class Threads(Protocol):
    """Where a task sends its work."""

    def on_device(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Run ``work``, which uses the backend, and wait for it."""

    def host_map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        """``work`` on each item, on the host's cores. It may itself call ``on_device``."""


class InThisThread:
    """``Threads`` for a caller that has no pools."""

    def on_device(self, work: Callable[..., Result], *arguments: Any) -> Result:
        return work(*arguments)

    def host_map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        return list(map(work, items))


class _Opened(NamedTuple):
    backend: Backend
    reason: str
    device_pool: Executor
    host_pool: Executor


class BackendThreads:
    """The backend of one process, and the two pools that its tasks share. It opens on first use.

    A GPU's pool has one thread, so that it has one user at a time. The host's has one for each core.
    """

    def __init__(self, running: Running, self_test: SelfTest) -> None:
        self.self_test = self_test
        self.running, self._lock, self._stack = running, threading.Lock(), ExitStack()
        self._opened: _Opened | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _threads_of_worker, (self.running, self.self_test)

    def _open(self) -> _Opened:
        with self._lock:
            if self._opened is None:
                backend, reason = choose_backend(self.running.backend, self.self_test)
                cores = self.running.workers or available_cores()
                device = ThreadPoolExecutor(min(cores, backend.most_workers), "device")
                host = ThreadPoolExecutor(cores, "host")
                self._stack.enter_context(limited())
                for pool in (host, device):  # Ctrl-C must not wait for the queue.
                    self._stack.callback(pool.shutdown, cancel_futures=True)
                self._opened = _Opened(backend, reason, device, host)
        return self._opened

    @property
    def backend(self) -> Backend:
        """The chosen backend. A GPU has passed its self-test."""
        return self._open().backend

    @property
    def reason(self) -> str:
        """Why that backend was chosen."""
        return self._open().reason

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """``work``, which uses the backend, on each item."""
        return list(self._open().device_pool.map(work, items))

    def on_device(self, work: Callable[..., Result], *arguments: Any) -> Result:
        return self._open().device_pool.submit(work, *arguments).result()

    def host_map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        return list(self._open().host_pool.map(work, items))

    def close(self) -> None:
        """Drop the batches that have not begun."""
        self._stack.close()


@cache
def _threads_of_worker(running: Running, self_test: SelfTest) -> BackendThreads:
    return BackendThreads(running, self_test)
