"""Map collapsed buildings from a post-earthquake LiDAR survey.

The names in ``__all__`` are the public API. Everything else is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_roof.errors import GpuRoofError
from gpu_roof.settings import Settings

if TYPE_CHECKING:
    from gpu_roof.api import assess
    from gpu_roof.pipeline.assessment import Assessment
    from gpu_roof.workflows.evaluate import evaluate

__version__ = "0.4.0"
__all__ = ["Assessment", "GpuRoofError", "Settings", "assess", "evaluate"]

# Imported on first use, so that `gpu-roof --help` does not wait for NumPy and GDAL.
_LATE = {"Assessment": "pipeline.assessment", "assess": "api", "evaluate": "workflows.evaluate"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'gpu_roof' has no attribute {name!r}")
    return getattr(import_module(f"gpu_roof.{_LATE[name]}"), name)
