"""The cores that our pools fill, and keeping the linear algebra libraries to one thread each meanwhile."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_before_loading() -> None:
    """Limit those libraries for good, if NumPy is not loaded yet. That spares ``limited`` a slow search."""
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_VARIABLES, "1"))


def limited() -> AbstractContextManager[object]:
    """A context in which they have one thread each."""
    if all(os.environ.get(name) == "1" for name in _VARIABLES):
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1)
