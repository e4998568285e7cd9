"""Checking a GPU against the CPU, step by step and then from end to end."""

import json
import time
from functools import partial
from pathlib import Path
from typing import Any

from gpu_roof.backends.choice import choose_backend
from gpu_roof.backends.protocol import Backend
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.methods.triage.method import TRIAGE
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.block import Group
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.comparison import Comparison, compare_verdicts
from gpu_roof.pipeline.self_test.lidar_steps import JOBS, LIDAR_TOLERANCES, lidar_steps
from gpu_roof.pipeline.self_test.run import say_compiling
from gpu_roof.pipeline.self_test.steps import StepRecorder, Trial
from gpu_roof.pipeline.self_test.trials import TRIALS
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import DEMO_TOWN
from gpu_roof.simulation.town import simulate_town
from gpu_roof.workflows.machine import describe_machine

BACKENDS = ("numpy", "cuda")
REPORT_FORMAT = 1
RUNS = 2
"""Of the whole job on each backend. The quicker counts, which leaves out compiling and a cold disk."""


def start_comparison() -> Comparison:
    """A device that runs but gives wrong numbers is let through, as this is the command that shows where."""
    cpu, gpu = (choose_backend(name, _warm_up)[0] for name in BACKENDS)
    _warm_up(cpu)
    return Comparison(cpu, gpu)


def _warm_up(backend: Backend) -> None:
    """Compile every kernel, so that no stage's time includes that."""
    if backend.name == "cuda":
        say_compiling()
    for trial in TRIALS.values():
        trial.run(StepRecorder(backend))


def _untested(backend: Backend) -> None:
    """The self-test of a timed run."""


def demo_inputs(journal: Journal) -> Inputs:
    """The demo town."""
    town = simulate_town(DEMO_TOWN)
    return open_inputs(town.cloud, town.buildings[["geometry"]], Reading(crs=town.buildings.crs), journal)


def check_parity(
    comparison: Comparison, inputs: Inputs, job: Job, settings: Settings, journal: Journal
) -> dict[str, Any]:
    """What ``gpu-roof parity --json`` prints."""
    advance = journal.stage("Comparing", 1 + RUNS * len(BACKENDS))
    _compare_stages(comparison, inputs, settings)
    advance(1)
    tables, thresholds, seconds = {}, {}, dict.fromkeys(BACKENDS, float("inf"))
    for name in BACKENDS * RUNS:
        start = time.perf_counter()
        result = run_assessment(inputs, job, Running(backend=name), Journal(quiet=True), self_test=_untested)
        seconds[name] = min(seconds[name], time.perf_counter() - start)
        tables[name], thresholds[name] = result.table, result.metadata["threshold"]
        advance(1)
    verdicts, stages = (
        compare_verdicts(tables["numpy"], tables["cuda"], thresholds["numpy"]),
        comparison.rows(),
    )
    return {
        "ok": verdicts["ok"] and all(stage["ok"] for stage in stages),
        "method": job.method.name,
        "stages": stages,
        "verdicts": verdicts,
        "seconds": seconds,
        "thresholds": thresholds,
        "roof_points": int(tables["numpy"]["n_points"].sum()),
    }


def _compare_stages(comparison: Comparison, inputs: Inputs, settings: Settings) -> None:
    """The steps of a batch are compared on the inputs, and all others on their own trials."""

    def visit(group: Group) -> None:
        # Half a batch, as the results of all steps are held at once.
        for members in group.now.plan(settings, comparison.theirs.backend.batch_bytes() // 2):
            comparison.add(Trial(partial(lidar_steps, JOBS, group.now, members, settings), LIDAR_TOLERANCES))

    visit_groups(inputs, settings, TRIAGE.reach, visit)
    for job, trial in TRIALS.items():
        if job not in JOBS:
            comparison.add(trial)


def write_report(findings: dict[str, Any], path: Path) -> None:
    """The ``findings`` and the machine, without anything that could name a place or a user."""
    verdicts = findings["verdicts"]
    differing = [
        {name: value for name, value in row.items() if name != "id"} for row in verdicts["differing"]
    ]
    report = {"format": REPORT_FORMAT} | findings | {"verdicts": verdicts | {"differing": differing}}
    try:
        path.write_text(json.dumps(report | describe_machine(), indent=2) + "\n", encoding="utf-8")
    except OSError as error:
        raise GpuRoofError(
            f"{path}: it cannot be written ({error.strerror}). Give another --report."
        ) from None
