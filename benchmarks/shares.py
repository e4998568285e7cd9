"""How much of a city run could be on a device, and how much holds the GIL: python -m benchmarks.shares

It runs the default command on the NumPy backend. Each thread's own clock gives the CPU time of each stage,
and py-spy, from the `benchmarks` extra, samples who holds the GIL.
"""

import functools
import importlib
import inspect
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.release import CHECKOUT, with_bytecode
from benchmarks.timing import print_table

TOWNS, SAMPLES_A_SECOND = 10, 100
LEAST_ON_DEVICE, MOST_IN_GIL = 0.85, 0.08

DECODING, DEVICE, OTHER = "Decoding", "On the backend", "Scheduling, judging and writing"
STAGES = {
    DECODING: ["io.surveys.survey:Part.chunks"],
    DEVICE: ["streaming.workers:BackendThreads.on_device", "streaming.workers:BackendThreads.map"],
    "Reading footprints, and the audit": ["pipeline.inputs:read_inputs", "pipeline.inputs:audit_inputs"],
    "The point cache on disk": ["streaming.scheduler:cache_part", "streaming.point_cache:BlockPoints.load"],
    "Outlines, probes and plans of batches": [
        "pipeline.measure_survey:measure_block",
        "cloud.walls:Walls.__init__",
        "surface.batch:Buildings.take",
        "surface.filing:Runs.of_members",
        "surface.filing:_rows_of_cells",
    ],
}
"""The functions of each. Time counts for the innermost, so host work within a device's job is the host's."""
_NOT_COUNTED = r"importlib\._bootstrap|io/surveys/survey\.py"
"""Stacks of imports and of decoding."""


class Clocks(threading.local):
    """CPU seconds by stage."""

    seconds, lock = Counter[str](), threading.Lock()

    def __init__(self) -> None:
        self.stages, self.since = [OTHER], time.thread_time()

    @contextmanager
    def stage(self, name: str):
        self._book()
        self.stages.append(name)
        try:
            yield
        finally:
            self._book()
            self.stages.pop()

    def _book(self) -> None:
        now = time.thread_time()
        with self.lock:
            self.seconds[self.stages[-1]] += now - self.since
        self.since = now

    def timed(self, function: Callable, name: str) -> Callable:
        def call(*arguments, **options):
            with self.stage(name):
                return function(*arguments, **options)

        def iterate(*arguments, **options):
            return iter(
                self.timed(functools.partial(next, function(*arguments, **options), None), name), None
            )

        def send(threads, work, *arguments):
            return function(threads, self.timed(work, name), *arguments)

        if getattr(function, "__qualname__", "").startswith("BackendThreads."):
            return send
        return iterate if inspect.isgeneratorfunction(function) else call


def run_with_clocks(report: str, words: list[str]) -> None:
    """Run the command in this process, and write its seconds by stage."""
    from gpu_roof.cli.main import main

    importlib.import_module("gpu_roof.pipeline.assess")
    clocks, start = Clocks(), time.process_time()
    for name, places in STAGES.items():
        for module, path in (place.split(":") for place in places):
            *owners, function = path.split(".")
            owner = functools.reduce(getattr, owners, importlib.import_module(f"gpu_roof.{module}"))
            setattr(owner, function, clocks.timed(getattr(owner, function), name))
    with suppress(SystemExit):
        main(words)
    seconds = {name: clocks.seconds[name] for name in STAGES}
    Path(report).write_text(
        json.dumps(seconds | {OTHER: time.process_time() - start - sum(seconds.values())})
    )


def main() -> int:
    from benchmarks import surveys

    with tempfile.TemporaryDirectory() as folder:
        stacks, report = Path(folder, "stacks.txt"), Path(folder, "seconds.json")
        spy = [Path(sys.executable).with_name("py-spy"), "record", "--gil", "--nonblocking", "--format=raw"]
        spy += ["--full-filenames", f"--rate={SAMPLES_A_SECOND}", f"--output={stacks}", "--"]
        job = [sys.executable, "-m", __spec__.name, report, *surveys.assess(surveys.city(TOWNS))]
        subprocess.run([*spy, *job], cwd=with_bytecode(CHECKOUT), capture_output=True)
        seconds, lines = json.loads(report.read_text()), stacks.read_text().splitlines()
    held = (
        sum(int(line.split()[-1]) for line in lines if not re.search(_NOT_COUNTED, line)) / SAMPLES_A_SECOND
    )
    del seconds[DECODING]
    total = sum(seconds.values())
    print_table(
        ("Stage", "CPU seconds", "Share"), [(n, f"{s:.1f}", f"{s / total:.0%}") for n, s in seconds.items()]
    )
    on_device, in_gil = seconds[DEVICE] / total, held / total
    print(
        f"After imports and decoding, {on_device:.0%} is on the backend (target: {LEAST_ON_DEVICE:.0%}), "
        f"and {in_gil:.0%} holds the GIL (target: at most {MOST_IN_GIL:.0%})."
    )
    return int(on_device < LEAST_ON_DEVICE or in_gil > MOST_IN_GIL)


if __name__ == "__main__":
    sys.exit(run_with_clocks(sys.argv[1], sys.argv[2:]) if sys.argv[1:] else main())
