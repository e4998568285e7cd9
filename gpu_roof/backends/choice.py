"""The one place that chooses a backend."""

from collections.abc import Callable

from gpu_roof.backends.protocol import Backend
from gpu_roof.errors import GpuRoofError

SelfTest = Callable[[Backend], object]
"""Runs a job on a GPU backend, and raises if that goes wrong."""


def choose_backend(name: str, self_test: SelfTest) -> tuple[Backend, str]:
    """The backend called ``name``, or for "auto" the best that works; and why, on one line."""
    from cpu_fallback import NumpyBackend
    from gpu_roof.backends.cuda.devices import INSTALL, NoDevice, first_line, list_devices

    if name == "numpy":
        return NumpyBackend(), "Running on the CPU, as asked."
    try:
        device = list_devices()[0]["name"]
        from gpu_roof.backends.cuda.backend import CudaBackend

        backend = CudaBackend()
        self_test(backend)
    except NoDevice as error:
        cause = str(error)
    except Exception as error:
        cause = f"the GPU failed a test job ({first_line(error)})"
    else:
        return backend, f"Running on the {device}, which matched the CPU on a test job."
    if name == "cuda":
        raise GpuRoofError(f"The GPU cannot be used: {cause}. It needs an NVIDIA driver, and {INSTALL}.")
    return NumpyBackend(), f"Running on the CPU: {cause}."
