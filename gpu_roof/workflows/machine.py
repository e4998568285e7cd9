"""What ``doctor`` and ``parity`` say of this machine. None of it names a user or a place."""

import platform
from typing import Any

from gpu_roof.backends.cuda.devices import NoDevice, list_devices
from gpu_roof.pipeline.versions import library_versions
from gpu_roof.streaming.thread_limits import available_cores


def describe_machine() -> dict[str, Any]:
    """The versions, the system, its cores and its GPUs."""
    try:
        devices = list_devices()
    except NoDevice:
        devices = []
    return {
        "versions": {"python": platform.python_version()} | library_versions(),
        "system": f"{platform.system()} {platform.machine()}",
        "cores": available_cores(),
        "devices": devices,
    }
