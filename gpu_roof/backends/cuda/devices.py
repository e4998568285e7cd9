"""What CuPy can see of this machine, and what to do when it sees nothing."""

import ctypes
import sys
import warnings
from importlib.util import find_spec
from typing import Any

INSTALL = "pip install 'gpu-roof[cuda12]' (or [cuda13], to match the CUDA version that nvidia-smi shows)"
OLDEST_CUPY = (14, 1)


class NoDevice(Exception):
    """The GPU cannot be used. The message gives the cause, on one line."""


def first_line(error: BaseException) -> str:
    """CuPy's errors can run to a page."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip("= ")]
    return (lines[0] if lines else type(error).__name__).rstrip(".")[:200]


def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def list_devices() -> list[dict[str, Any]]:
    """At least one device, or ``NoDevice``."""
    if "cupy" not in sys.modules and find_spec("cupy") and not _has_driver():
        raise NoDevice("no usable NVIDIA driver was found")  # Loading CuPy to learn that would take 0.2 s.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About toolkit paths; the proof that follows is the real test.
            import cupy
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        raise NoDevice(
            "CuPy is not installed" if missing else f"CuPy fails to load ({first_line(error)})"
        ) from None
    if tuple(map(int, cupy.__version__.split(".")[:2])) < OLDEST_CUPY:
        raise NoDevice(f"CuPy {cupy.__version__} is older than {OLDEST_CUPY[0]}.{OLDEST_CUPY[1]}")
    runtime = cupy.cuda.runtime
    try:
        found = [runtime.getDeviceProperties(number) for number in range(runtime.getDeviceCount())]
    except Exception as error:
        raise NoDevice(f"no usable NVIDIA driver or device ({first_line(error)})") from None
    if not found:
        raise NoDevice("no CUDA device is visible")
    return [
        {
            "name": device["name"].decode(),
            "capability": f"{device['major']}.{device['minor']}",
            "memory_gb": round(device["totalGlobalMem"] / 1e9, 1),
            "driver_cuda": "{}.{}".format(*divmod(runtime.driverGetVersion() // 10, 100)),
        }
        for device in found
    ]
