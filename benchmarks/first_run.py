"""What the first run after installing spends on compiling, beside 0.2.0: python -m benchmarks.first_run"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.release import CHECKOUT, release_folder, with_bytecode
from benchmarks.timing import print_table
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town

TARGET = 0.5
_COMMAND = (
    "import atexit, runpy, time; atexit.register(lambda: print(time.process_time()));"
    "runpy.run_module('gpu_roof', run_name='__main__')"
)
"""The command, which prints its own process's CPU seconds last."""


def seconds_of(job: list[object], code: Path, cache: Path) -> np.ndarray:
    """On the clock; of CPU in the command's own process; and of CPU in all its processes."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND, *map(str, job)],
        cwd=code,
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(code)},
        capture_output=True,
        check=True,
    )
    waited, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return np.array([waited, float(done.stdout.split()[-1]), spent])


def main() -> int:
    """Compiling is what a run with an empty cache takes more than the next one."""
    with tempfile.TemporaryDirectory() as name:
        folder, compiling = Path(name), []
        files = TownFiles.inside(folder, overwrite=False)
        write_town(simulate_town(TownPlan(buildings=200, seed=1)), files)
        job = ["assess", files.cloud, "--footprints", files.footprints, "--out", folder / "result.gpkg"]
        for number, code in enumerate([release_folder(), with_bytecode(CHECKOUT)]):
            first, second = (
                seconds_of([*job, "--backend=numpy", "--overwrite"], code, folder / f"cache{number}")
                for _ in range(2)
            )
            compiling.append(first - second)
    names = ("On the clock", "CPU, the command's own process", "CPU, all its processes")
    rows = [
        (what, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}")
        for what, old, new in zip(names, *compiling, strict=True)
    ]
    print_table(("Seconds compiling", "0.2.0", "Now", "Ratio"), rows)
    print(f"The target is {TARGET} on the clock, with two idle cores.")
    return int(compiling[1][0] > TARGET * compiling[0][0])


if __name__ == "__main__":
    sys.exit(main())
