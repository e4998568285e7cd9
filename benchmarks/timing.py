"""Clocks and tables for the benchmarks."""

import subprocess
import sys
import time
import timeit
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.release import CHECKOUT


class Stopwatch:
    """Seconds spent under each name."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] += time.perf_counter() - start


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs, which leaves out compiling and a cold cache."""
    return min(timeit.repeat(work, number=1, repeat=repeats))


def run_command(*arguments: object, code: Path = CHECKOUT, cores: int = 0) -> tuple[float, float]:
    """Seconds and peak gigabytes of one gpu-roof command, with the packages in ``code``."""
    return run_python("-m", "gpu_roof", *arguments, code=code, cores=cores)


def run_python(*arguments: object, code: Path = CHECKOUT, cores: int = 0) -> tuple[float, float]:
    """The same for any program, which Linux can hold to some ``cores``. Memory is its largest process's."""
    # Linux passes a parent's peak on to its child, so a small process stands between.
    watcher = (
        "import os, resource, subprocess, sys, time; start = time.perf_counter();"
        f"{cores} and os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}]);"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", watcher, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=code)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def run_trials(*trials: Callable[[], None]) -> None:
    """Those that the command line names, or all."""
    names = {trial.__name__: trial for trial in trials}
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"No such trial: {', '.join(unknown)}. Choose from {', '.join(names)}.")
    for name in sys.argv[1:] or names:
        names[name]()
