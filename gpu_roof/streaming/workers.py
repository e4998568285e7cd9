"""Who runs the tasks: threads of this process, or a Dask cluster."""

import ctypes
import sys
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.choice import SelfTest
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import Running
from gpu_roof.streaming.thread_limits import available_cores
from gpu_roof.streaming.threads import BackendThreads

PATIENCE = 30.0
"""Seconds to wait for a scheduler, or for a worker when it has none. A worker that restarts takes less."""
_GLANCE = 1.0
"""Seconds between looks at the cluster while nothing finishes. On Windows, Ctrl-C too must wait for one."""
_MOST_READS = 4
"""Tiles that are read at once. The decoder of each uses several cores itself."""


def return_free_memory() -> None:
    """glibc keeps what each thread frees, so a long run would creep upward. Elsewhere this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@dataclass(frozen=True)
class WorkerPool:
    """Who reads tiles, who works on blocks, and how many of each run at once."""

    threads: BackendThreads
    readers: Executor
    blocks: Executor
    most_reads: int
    most_tasks: int
    cluster: "_Cluster | None" = None

    @property
    def local(self) -> bool:
        """Whether all the work is done in this process."""
        return self.cluster is None

    def finished(self, running: list[Future[Any]]) -> set[Future[Any]]:
        """Those of ``running`` that are done, once one is. It is an error if the cluster can finish none."""
        while True:
            done = wait(running, _GLANCE, FIRST_COMPLETED).done
            if self.cluster:
                self.cluster.check(done)
            if done or not running:
                return done


class _Cluster:
    """Watches a Dask cluster, which would wait for a worker for ever."""

    def __init__(self, client: Any, address: str, journal: Journal) -> None:
        self.client, self.address, self.journal = client, address, journal
        self._last_alive = time.monotonic()

    def check(self, done: set[Future[Any]]) -> None:
        """Raise if the workers are gone, or if one of the tasks that are ``done`` was lost with them."""
        from distributed import KilledWorker

        if any(one.cancelled() or isinstance(one.exception(), KilledWorker | CancelledError) for one in done):
            raise self._error(
                "a block was lost with its workers or its scheduler, perhaps for want of memory"
            )
        if done or self._has_workers():
            self._last_alive = time.monotonic()
            return
        self.journal.warn(f"{self.address}: every worker is gone. Waiting {PATIENCE:g} s for another.")
        if time.monotonic() - self._last_alive > PATIENCE:
            raise self._error("the cluster has no workers left")

    def _has_workers(self) -> bool:
        try:
            return self.client.status == "running" and bool(self.client.nthreads())
        except OSError:
            return False

    def _error(self, cause: str) -> GpuRoofError:
        return GpuRoofError(f"{self.address}: {cause}. Start them again, then run again with --resume.")


@contextmanager
def start_workers(running: Running, journal: Journal, self_test: SelfTest) -> Iterator[WorkerPool]:
    """Threads of this process, or the workers of ``running.scheduler``."""
    threads = BackendThreads(running, self_test)
    with ExitStack() as stack:
        if running.scheduler is not None:
            client = stack.enter_context(_connect(running.scheduler))
            executor, slots = client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
            journal.tell(f"Running on the Dask cluster at {running.scheduler}, with {slots} threads.")
            cluster = _Cluster(client, running.scheduler, journal)
            yield WorkerPool(threads, executor, executor, slots, 2 * slots, cluster)
            return
        # One block is read and outlined while another computes. More would only hold more memory.
        cores = running.workers or available_cores()
        tasks, reads = cores // 2 + 1 if cores > 1 else 1, min(cores, _MOST_READS)
        readers, blocks = ThreadPoolExecutor(reads, "reader"), ThreadPoolExecutor(tasks, "block")
        for close in (readers.shutdown, blocks.shutdown):
            stack.callback(close, cancel_futures=True)
        stack.callback(threads.close)
        journal.tell(threads.reason)
        yield WorkerPool(threads, readers, blocks, reads, tasks)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GpuRoofError("--scheduler needs Dask. Install it: pip install 'gpu-roof[cluster]'") from None
    remedy = "Check the address, and that dask scheduler and at least one dask worker are running."
    try:
        client = Client(address or "no address", timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GpuRoofError(f"{address}: no Dask scheduler answers ({error}). {remedy}") from None
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        client.close()
        raise GpuRoofError(f"{address}: the cluster has no workers. {remedy}") from None
    return client
