"""The real kernels, built for the CPU under a sanitizer. See host.h."""

import functools
import os
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ADDRESS, THREAD = "address,undefined", "thread"
_FOLDER = tempfile.TemporaryDirectory()


class KernelFault(Exception):
    """A sanitizer stopped a kernel."""


@functools.cache
def _prefix():
    """Older sanitizers crash at random under the wide address randomisation of newer Linux kernels."""
    prefix = ["setarch", platform.machine(), "-R"]
    works = shutil.which("setarch") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else []


@functools.cache
class HostBuild:
    def __init__(self, source, sanitizer):
        names = re.findall(r"__global__ void (\w+)", source)
        offers = "".join(f'host::offer("{name}", {name}, argv[1]);' for name in names)
        program = Path(tempfile.mkdtemp(dir=_FOLDER.name), "kernels")
        # The GPU fuses multiplies and adds, so the host build does too where it can.
        flags = ["-std=c++17", "-O2", "-g", "-pthread", "-Wall", "-Wextra", "-Werror", "-ffp-contract=fast"]
        flags += ["-march=native"] * (platform.machine() == "x86_64")
        flags += [
            f"-fsanitize={sanitizer}",
            "-fno-sanitize-recover=all",
            "-include",
            Path(__file__).with_name("host.h"),
        ]
        main = f"{source}\nint main(int, char** argv) {{ {offers} }}"
        subprocess.run(["g++", *flags, "-x", "c++", "-", "-o", program], input=main, text=True, check=True)
        self.command = [*_prefix(), program]
        self.signatures = {
            name: [(role, np.dtype(kind)) for role, kind in (word.split(":") for word in words)]
            for name, *words in map(str.split, self._run().decode().splitlines())
        }

    def _run(self, *arguments, data=b""):
        options = {"ASAN_OPTIONS": "detect_leaks=0", "TSAN_OPTIONS": "halt_on_error=1 atexit_sleep_ms=0"}
        done = subprocess.run(
            [*self.command, *arguments], input=data, capture_output=True, env=os.environ | options
        )
        if done.returncode:
            raise KernelFault(done.stderr.decode())
        return done.stdout

    def launch(self, name, blocks, threads, values):
        """Run a kernel on NumPy arrays and scalars, and fill its outputs in place."""
        header = np.array([blocks, threads, *(value.nbytes for value in values)], dtype=np.uint64)
        output = memoryview(self._run(name, data=b"".join(part.tobytes() for part in [header, *values])))
        for (role, _), value in zip(self.signatures[name], values, strict=True):
            if role == "out":
                value.reshape(-1)[:], output = (
                    np.frombuffer(output[: value.nbytes], value.dtype),
                    output[value.nbytes :],
                )
