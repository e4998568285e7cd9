"""Version 0.2.0, from this repository's history, to measure beside the present code."""

import atexit
import compileall
import io
import shutil
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

RELEASE = "f4a20eb"
CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("gpu_roof", "cpu_fallback")


def with_bytecode(folder: Path) -> Path:
    """Compile the packages in ``folder``, as installing them would."""
    for package in PACKAGES:
        compileall.compile_dir(folder / package, quiet=1)
    return folder


@cache
def release_folder() -> Path:
    """A folder that holds its packages. ``python -m gpu_roof``, run there, is that version."""
    folder = Path(tempfile.mkdtemp(prefix="gpu-roof-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    archive = subprocess.run(
        ["git", "archive", RELEASE, *PACKAGES], cwd=CHECKOUT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return with_bytecode(folder)
