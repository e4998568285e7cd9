"""Keeping the linear algebra libraries to one thread each, as our own pools fill the cores."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def limit_before_loading() -> None:
    """For the rest of this process, if NumPy is not loaded yet. That spares ``limited`` a slow search."""
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_VARIABLES, "1"))


def limited() -> AbstractContextManager[object]:
    """A context in which they have one thread each."""
    if all(os.environ.get(name) == "1" for name in _VARIABLES):
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1)
