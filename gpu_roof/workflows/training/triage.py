"""Measuring the towns that triage is fitted on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from gpu_roof.journal import Journal
from gpu_roof.methods.base import RAZED, SIMULATED, Job, Method
from gpu_roof.methods.triage.fitting import fit_model
from gpu_roof.methods.triage.method import TRIAGE
from gpu_roof.methods.triage.model import TriageModel
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.measure_survey import Measured, measure_survey
from gpu_roof.pipeline.self_test.run import self_test_of
from gpu_roof.pipeline.verdicts import abstentions
from gpu_roof.simulation.damage import KIND_OF, WHOLE_COLLAPSES
from gpu_roof.simulation.town import Town
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.triage_towns import (
    SURVEYS,
    UNKNOWN,
    damaged_copies,
    known_damage,
    simulated_sources,
)


def train_triage(
    scenes: Sequence[RealScene], buildings: int, running: Running, journal: Journal
) -> tuple[TriageModel, int]:
    """The model of the simulated towns and the ``scenes``, and the number of its examples."""
    sources = {SIMULATED: simulated_sources(buildings)} | {
        scene.name: damaged_copies(scene) for scene in scenes
    }
    advance, tables = journal.stage("Damaging and measuring", len(sources)), []
    for name, towns in sources.items():
        tables.append(examples(name, towns, running))
        advance(1)
    journal.stage("Fitting", 1)
    table = pd.concat(tables, ignore_index=True)
    return fit_model(table), len(table)


def town_inputs(town: Town) -> Inputs:
    """A town as the inputs of a job."""
    reading = Reading(crs=town.buildings.crs, force=True)
    return open_inputs(town.cloud, town.buildings.geometry, reading, Journal(quiet=True))


def measure_towns(
    towns: Iterable[Town], running: Running, method: Method = TRIAGE
) -> Iterator[tuple[Town, Measured]]:
    """Each town with its measures, which depend on no model."""
    journal, job = Journal(quiet=True), Job(method, method.settings())
    with start_workers(running, journal, self_test_of("survey", "triage")) as workers:
        for town in towns:
            inputs = town_inputs(town)
            yield (
                town,
                measure_survey(inputs, job, TileIndex(inputs.surveys, Checkpoints(), journal), workers),
            )


def examples(source: str, towns: Iterable[Town], running: Running) -> pd.DataFrame:
    """The measures and the truth of each building of ``towns`` that the method would be asked about."""
    tables, method = [], replace(TRIAGE, examine=None)  # What it examines is no input of the model.
    for number, (town, found) in enumerate(measure_towns(towns, running, method)):
        table, damage = pd.DataFrame(found.measures), pd.Series(known_damage(town))
        if "n_points" not in table:
            continue
        assessed = (found.refusals == "") & (abstentions(found.measures, method.settings()) == "")
        standing = (table["height"] >= RAZED) | (table["hemmed_in"] == 1)
        truth = {
            "kind": damage.map(KIND_OF),
            "whole": damage.isin(WHOLE_COLLAPSES),
            "town": number // SURVEYS,
        }
        tables.append(table.assign(source=source, **truth)[assessed & standing & (damage != UNKNOWN)])
    return pd.concat(tables, ignore_index=True)
