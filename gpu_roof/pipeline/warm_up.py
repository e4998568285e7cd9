"""Compiling kernels on the idle cores, in the first run after installing.

Numba compiles one kernel at a time in a process. So while the run compiles those of its first steps, other
processes run its last steps on made-up roofs, and the run then finds those kernels in the cache.
This module loads no heavy library until it is run as one of those processes.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from gpu_roof.streaming.thread_limits import available_cores

_KERNELS = Path(__file__).parents[2] / "cpu_fallback"
_LAST_KERNELS = {"cues": _KERNELS / "roofs/cues.py", "contour": _KERNELS / "tracing.py"}
"""Each share of the work, and a file whose kernels it compiles late."""
_SHARES = {"triage": ("cues", "contour"), "contour": ("contour",)}
"""Those of each method, from its last steps to its first."""


def compile_ahead(method: str, workers: int | None) -> None:
    """Start the processes, if this is a new one and ``method`` has not been compiled. They end with it."""
    cores = available_cores()
    shares = [share for share in _SHARES.get(method, ()) if _is_uncompiled(_LAST_KERNELS[share])]
    count = 0 if "numba" in sys.modules else min(len(shares), min(workers or cores, cores) - 1)
    quiet, paths = subprocess.DEVNULL, {"PYTHONPATH": os.pathsep.join(sys.path)}
    for first in range(count):
        with suppress(OSError):  # The run compiles whatever they do not.
            command = [sys.executable, "-P", "-m", __name__, *shares[first::count]]
            process = subprocess.Popen(
                command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | paths
            )
            atexit.register(_stop, process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def _is_uncompiled(source: Path) -> bool:
    """False too if the install is read-only, as Numba then keeps its cache in a place of its own choosing."""
    if moved := os.environ.get("NUMBA_CACHE_DIR"):
        indexes = Path(moved).glob(f"{source.parent.name}_*/{source.stem}.*.nbi")
    elif os.access(source.parent, os.W_OK):
        indexes = source.parent.glob(f"__pycache__/{source.stem}.*.nbi")
    else:
        return False
    with suppress(OSError):
        return all(index.stat().st_mtime < source.stat().st_mtime for index in indexes)
    return False


def compile_shares(shares: list[str]) -> None:
    """Measure three made-up roofs."""
    import numpy as np

    from gpu_roof.backends.host import HOST
    from gpu_roof.contours.fourier import fourier_descriptors
    from gpu_roof.methods.contour import method as contour
    from gpu_roof.methods.triage.cues import roof_cues
    from gpu_roof.methods.triage.measures import physical_measures
    from gpu_roof.pipeline.self_test.made_up_roofs import three_roofs
    from gpu_roof.settings import Settings
    from gpu_roof.surface.cleaning import clean_roofs

    settings, batch = Settings(), three_roofs(layer_gap=0).cut(np.arange(3), HOST)
    roofs = clean_roofs(batch, settings.inset, HOST)
    if "cues" in shares:
        # The last kernels of the contour method come with these, which evens the work of two cores.
        one_cluster = np.arange(2), np.array([0, 2])
        HOST.group_contours(fourier_descriptors(np.eye(8).reshape(4, 8, 2), HOST), *one_cluster, 1.0)
        HOST.label_components(np.full((1, 2), -1))
        physical_measures(batch, roofs.knots, HOST)
        roof_cues(batch, HOST)
    if "contour" in shares:
        contour.measure(batch, roofs, settings, HOST)


if __name__ == "__main__":
    compile_shares(sys.argv[1:])
