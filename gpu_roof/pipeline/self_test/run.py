"""Small real jobs that a device must get right before it is trusted.

A missing NVRTC, cuBLAS, cuSOLVER or cuFFT shows only when it is first called, so each job is tried in full.
"""

import hashlib
import logging
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gpu_roof.backends.cuda.devices import list_devices
from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Backend
from gpu_roof.pipeline.versions import library_versions
from gpu_roof.streaming.code_stamp import code_stamp

_LIBRARY_PATHS = ("CUDA_PATH", "LD_LIBRARY_PATH", "CONDA_PREFIX")
"""They choose the CUDA libraries that are loaded."""


@dataclass(frozen=True)
class DeviceTest:
    """Called with a backend, it raises unless that agrees with the CPU at every step of some jobs."""

    jobs: tuple[str, ...] | None = None
    """None for all."""
    remember: bool = False
    """Whether a job that has passed on this device, with this code and these libraries, is skipped."""

    def __call__(self, backend: Backend) -> None:
        jobs = self.jobs or tuple(_trials())
        passes = {job: _pass_file(job) if self.remember else None for job in jobs}
        unproved = {job: file for job, file in passes.items() if not (file and file.exists())}
        if not unproved:
            return
        from gpu_roof.pipeline.self_test.comparison import Comparison

        say_compiling()
        for job, file in unproved.items():
            comparison = Comparison(HOST, backend)
            comparison.add(_trials().get(job, _trials()["roofs"]))
            for row in comparison.rows():
                if not row["ok"]:
                    raise ArithmeticError(f"its {row['stage']} stage differs from the CPU's")
            if file:
                with suppress(OSError):
                    file.parent.mkdir(parents=True, exist_ok=True)
                    file.touch()


self_test = DeviceTest()
"""Every job, afresh."""


def self_test_of(*jobs: str) -> DeviceTest:
    """The test for a run that does these ``jobs``, which are keys of ``trials.TRIALS``."""
    return DeviceTest(jobs, remember=True)


def say_compiling() -> None:
    """Explain the wait."""
    logging.getLogger("gpu_roof.compiling").info(
        "Compiling kernels for the GPU, and testing it against the CPU."
    )


def _trials() -> dict:
    from gpu_roof.pipeline.self_test.trials import TRIALS  # A run on the CPU need not load every method.

    return TRIALS


def cache_folder() -> Path:
    """Where passes are remembered: with Numba's cache if the user has moved that, else with the user's."""
    parents = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    return Path(next(filter(None, parents), None) or os.path.expanduser("~/.cache"), "gpu-roof")  # noqa: PTH111


def _pass_file(job: str) -> Path:
    """The empty file whose presence says that ``job`` has passed."""
    paths = [os.environ.get(name) for name in _LIBRARY_PATHS]
    facts = repr([list_devices()[0], library_versions(), code_stamp(), paths])
    return cache_folder() / f"passed-{job}-{hashlib.sha256(facts.encode()).hexdigest()[:16]}"
