"""The real kernels, built for the CPU under a sanitizer. See host.h."""

import atexit
import functools
import hashlib
import os
import platform
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np

ADDRESS, THREAD = "address,undefined", "thread"
_HEADER = Path(__file__).with_name("host.h")
_FOLDER = Path(os.environ.get("GPU_ROOF_HOST_BUILDS") or _HEADER.with_name("__pycache__") / "builds")
_ENVIRONMENT = os.environ | {
    "ASAN_OPTIONS": "detect_leaks=0 quarantine_size_mb=4",
    "TSAN_OPTIONS": "halt_on_error=1 atexit_sleep_ms=0",
}


class KernelFault(Exception):
    """A sanitizer stopped a kernel."""


@functools.cache
def _prefix():
    """Older sanitizers crash at random under the wide address randomisation of newer Linux kernels."""
    prefix = ["setarch", platform.machine(), "-R"]
    works = shutil.which("setarch") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else []


def _build(source, sanitizer):
    """The program is kept between runs, under a digest of all that it is made from."""
    names = re.findall(r"__global__ void (\w+)", source)
    offers = "".join(f'host::offer("{name}", {name}, wanted);' for name in names)
    serve = (
        f"int main(int count, char**) {{ host::serve([](const char* wanted) {{ {offers} }}, count > 1); }}"
    )
    main = "\n".join([_HEADER.read_text(), source, serve])
    # The GPU fuses multiplies and adds, so the host build does too where it can.
    flags = ["-std=c++17", "-O1", "-fexpensive-optimizations", "-ffp-contract=fast", "-g1", "-pthread"]
    flags += ["-Wall", "-Wextra", "-Werror", f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all"]
    flags += ["-march=native"] * (platform.machine() == "x86_64")
    program = _FOLDER / hashlib.sha256(repr([main, flags, platform.node()]).encode()).hexdigest()[:24]
    if not program.exists():
        _FOLDER.mkdir(parents=True, exist_ok=True)
        partial = program.with_suffix(f".{os.getpid()}")
        subprocess.run(["g++", *flags, "-x", "c++", "-", "-o", partial], input=main, text=True, check=True)
        partial.replace(program)
    return program


@functools.cache
class HostBuild:
    def __init__(self, source, sanitizer):
        self.command = [*_prefix(), _build(source, sanitizer)]
        listing = subprocess.run(self.command, capture_output=True, text=True, check=True, env=_ENVIRONMENT)
        self.signatures = {
            name: [(role, np.dtype(kind)) for role, kind in (word.split(":") for word in words)]
            for name, *words in map(str.split, listing.stdout.splitlines())
        }
        self._server, self._lock = None, threading.Lock()
        atexit.register(self._stop)

    def _stop(self):
        """End the program, and give what its sanitizer said."""
        server, self._server = self._server, None
        return server.communicate()[1].decode() if server else ""

    def launch(self, name, blocks, threads, values):
        """Run a kernel on NumPy arrays and scalars, and fill its outputs in place."""
        header = np.array([blocks, threads, *(value.nbytes for value in values)], dtype=np.uint64)
        roles = (role for role, _ in self.signatures[name])
        outputs = [value for role, value in zip(roles, values, strict=True) if role == "out"]
        size = sum(value.nbytes for value in outputs) + 1
        with self._lock:
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            self._server = self._server or subprocess.Popen(
                [*self.command, "serve"], env=_ENVIRONMENT, **pipes
            )
            self._server.stdin.writelines(
                [name.encode().ljust(64, b"\0"), *(v.tobytes() for v in [header, *values])]
            )
            self._server.stdin.flush()
            if len(data := memoryview(self._server.stdout.read(size))) < size:
                raise KernelFault(self._stop())
        for value in outputs:
            value.reshape(-1)[:], data = (
                np.frombuffer(data[: value.nbytes], value.dtype),
                data[value.nbytes :],
            )
