"""What does the work: a backend with its threads, and either this process or a Dask cluster to host tasks."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  Loads the BLAS that the kernels call, so that the thread limit reaches it.
from threadpoolctl import threadpool_limits

from gpu_roof.backends.choice import SelfTest, choose_backend
from gpu_roof.backends.protocol import Backend
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import Running

_PATIENCE = 30  # Seconds to wait for a scheduler, and then for its first worker.


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def return_free_memory() -> None:
    """glibc keeps what each thread frees, so a long run would creep upward. Elsewhere this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class BackendThreads:
    """The backend of one process, and the threads that its batches share. It opens on first use."""

    def __init__(self, running: Running, self_test: SelfTest) -> None:
        self.self_test = self_test
        self.running, self._lock, self._stack = running, threading.Lock(), ExitStack()
        self._opened: tuple[Backend, str, Executor] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _threads_of_worker, (self.running, self.self_test)

    def _open(self) -> tuple[Backend, str, Executor]:
        with self._lock:
            if self._opened is None:
                backend, reason = choose_backend(self.running.backend, self.self_test)
                pool = ThreadPoolExecutor(
                    min(self.running.workers or available_cores(), backend.most_workers)
                )
                self._stack.enter_context(threadpool_limits(limits=1))
                # Ctrl-C must not wait for the queue.
                self._stack.callback(pool.shutdown, cancel_futures=True)
                self._opened = backend, reason, pool
        return self._opened

    @property
    def backend(self) -> Backend:
        """The chosen backend. A GPU has passed its self-test."""
        return self._open()[0]

    @property
    def reason(self) -> str:
        """Why that backend was chosen."""
        return self._open()[1]

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """``work`` on each item. The backend is used only through here, so a GPU has one user at a time."""
        return list(self._open()[2].map(work, items))

    def close(self) -> None:
        """Drop the batches that have not begun."""
        self._stack.close()


@cache
def _threads_of_worker(running: Running, self_test: SelfTest) -> BackendThreads:
    return BackendThreads(running, self_test)


@dataclass(frozen=True)
class WorkerPool:
    """Who reads tiles, who works on blocks, and how many of each run at once."""

    threads: BackendThreads
    readers: Executor
    blocks: Executor
    most_reads: int
    most_tasks: int
    local: bool = True


@contextmanager
def start_workers(running: Running, journal: Journal, self_test: SelfTest) -> Iterator[WorkerPool]:
    """Threads of this process, or the workers of ``running.scheduler``."""
    threads = BackendThreads(running, self_test)
    with ExitStack() as stack:
        if running.scheduler is not None:
            client = stack.enter_context(_connect(running.scheduler))
            executor, slots = client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
            journal.tell(f"Running on the Dask cluster at {running.scheduler}, with {slots} threads.")
            yield WorkerPool(threads, executor, executor, slots, 2 * slots, local=False)
            return
        # A second block keeps the cores busy while the first is loaded and indexed.
        tasks = max(2, (running.workers or available_cores()) // 4)
        readers, blocks = ThreadPoolExecutor(1), ThreadPoolExecutor(tasks)
        for close in (readers.shutdown, blocks.shutdown):
            stack.callback(close, cancel_futures=True)
        stack.callback(threads.close)
        journal.tell(threads.reason)
        yield WorkerPool(threads, readers, blocks, 1, tasks)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GpuRoofError("--scheduler needs Dask. Install it: pip install 'gpu-roof[cluster]'") from None
    remedy = "Check the address, and that dask scheduler and at least one dask worker are running."
    try:
        client = Client(address or "no address", timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GpuRoofError(f"{address}: no Dask scheduler answers ({error}). {remedy}") from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        client.close()
        raise GpuRoofError(f"{address}: the cluster has no workers. {remedy}") from None
    return client
