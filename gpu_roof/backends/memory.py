"""Going on when a device runs out of memory: with less at a time, and in the end on the CPU.

The ``work`` that these take is given the backend to use. It must upload what it needs, give its result on the
host, and be safe to start again.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Backend

Result = TypeVar("Result")
Warn = Callable[[str], object]

ON_THE_CPU = "Some of the work did not fit in the GPU's memory, and was done on the CPU."
_FAILED = object()


def or_on_cpu(work: Callable[[Backend], Result], backend: Backend, warn: Warn | None = None) -> Result:
    """``work`` on the backend, or on the CPU if it does not fit. The CPU may raise ``MemoryError``."""
    if backend.name == HOST.name:
        return work(backend)
    if (result := _attempt(work, backend)) is not _FAILED:
        return result
    if warn:
        warn(ON_THE_CPU)
    return work(HOST)


def in_halves(
    work: Callable[[Any, Backend], Result], items: Any, backend: Backend, warn: Warn | None = None
) -> list[Result]:
    """``work`` on an array or list of ``items``, halved until each run of them fits. Results come in order.

    One item that does not fit goes to the CPU.
    """
    if len(items) <= 1:
        return [or_on_cpu(lambda chosen: work(items, chosen), backend, warn)]
    if (result := _attempt(lambda chosen: work(items, chosen), backend)) is not _FAILED:
        return [result]
    middle = len(items) // 2
    return in_halves(work, items[:middle], backend, warn) + in_halves(work, items[middle:], backend, warn)


def _attempt(work: Callable[[Backend], Any], backend: Backend) -> Any:
    try:
        return work(backend)
    except Exception as error:
        if not backend.out_of_memory(error):
            raise
    backend.release_memory()  # Only here, past the handler, are the failed attempt's arrays let go.
    return _FAILED
