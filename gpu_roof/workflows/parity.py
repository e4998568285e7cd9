"""Checking a GPU against the CPU, step by step and then from end to end."""

import time
from typing import Any

from gpu_roof.backends.choice import choose_backend
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.methods.triage.method import TRIAGE
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.comparison import Comparison, compare_verdicts
from gpu_roof.pipeline.self_test.dense_steps import small_house
from gpu_roof.pipeline.self_test.run import warm_up
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import DEMO_TOWN
from gpu_roof.simulation.town import simulate_town

BACKENDS = ("numpy", "cuda")


def start_comparison(settings: Settings) -> Comparison:
    """A device that runs but fails the self-test is let through, as this is the command that shows where."""
    cpu, gpu = (choose_backend(name, warm_up)[0] for name in BACKENDS)
    return Comparison(settings, cpu, gpu)


def demo_inputs(journal: Journal) -> Inputs:
    """The demo town."""
    town = simulate_town(DEMO_TOWN)
    return open_inputs(town.cloud, town.buildings[["geometry"]], Reading(crs=town.buildings.crs), journal)


def check_parity(comparison: Comparison, inputs: Inputs, job: Job, journal: Journal) -> dict[str, Any]:
    """The report that ``gpu-roof parity --json`` prints."""
    advance = journal.stage("Comparing", 1 + len(BACKENDS))
    visit_groups(inputs, comparison.settings, TRIAGE.reach, lambda group: comparison.add(group.now))
    comparison.add_dense(small_house())
    tables, seconds, thresholds, stages = {}, {}, {}, comparison.rows()
    for name in BACKENDS:
        advance(1)
        start = time.perf_counter()
        result = run_assessment(inputs, job, Running(backend=name), Journal(quiet=True), self_test=warm_up)
        seconds[name] = time.perf_counter() - start
        tables[name], thresholds[name] = result.table, result.metadata["threshold"]
    verdicts = compare_verdicts(tables["numpy"], tables["cuda"], thresholds["numpy"])
    ok = verdicts["ok"] and all(stage["ok"] for stage in stages)
    return {"ok": ok, "stages": stages, "verdicts": verdicts, "seconds": seconds, "thresholds": thresholds}
