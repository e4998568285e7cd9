"""The versions that a result depends on."""

import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution

from gpu_roof import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "laspy", "lazrs", "shapely", "pyproj", "pyogrio", "rasterio")
_OPTIONAL = ("cupy", "cupy-cuda12x", "cupy-cuda13x", "cuspatial-cu12")


def library_versions() -> dict[str, str]:
    """Of gpu-roof and of each installed library that it computes with."""
    versions = {"gpu-roof": __version__}
    for name in (*_LIBRARIES, *_OPTIONAL):
        with suppress(PackageNotFoundError):
            found = distribution(name)
            # Its own ``version`` would first parse the whole of a long description.
            line = re.search(r"^Version: (.+)", found.read_text("METADATA") or "", re.MULTILINE)
            versions[name] = line[1].strip() if line else found.version
    return versions
