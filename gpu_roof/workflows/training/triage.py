"""Fitting triage on simulated towns and on real ones, each with damaged and intact roofs.

Both classes come from both sources, so the model gains nothing by telling real from simulated.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from gpu_roof.journal import Journal
from gpu_roof.methods.base import RAZED
from gpu_roof.methods.triage.fitting import fit_scorecard
from gpu_roof.methods.triage.scorecard import KIND_MEASURES, SIGNS, Scorecard
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.pipeline.measure_survey import measure_survey
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.pipeline.verdicts import abstentions
from gpu_roof.simulation.damage import KIND_OF
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers
from gpu_roof.workflows.scenes import RealScene

SURVEYS = ((3.4, 0.05), (2.0, 0.04), (8.0, 0.03), (4.2, 0.10), (5.0, 0.015), (4.0, 0.15))
"""The density and the noise of each simulated town."""
DENSITIES = (None, 3.4, None, 6.0, 3.4, 2.0)
"""Of each damaged copy of a real scene. None is as flown."""
FIRST_SEED = 1000
"""Fitting uses seeds from here up, so trials should use lower ones."""
_CLEARED = 0.3  # Share of the ruins that are given the surroundings of an intact building.
_FULL_WEIGHT = 100  # Buildings that a source needs, to count as much as any other.


def simulated_towns(buildings: int = 600) -> Iterator[Town]:
    """Towns with low sheds among their houses, over a range of surveys."""
    for number, (density, noise) in enumerate(SURVEYS):
        plan = {"density": density, "noise": noise, "slope": 0.02 + 0.01 * number, "shed_share": 0.12}
        yield simulate_town(TownPlan(buildings=buildings, seed=FIRST_SEED + number, **plan))  # type: ignore[arg-type]


def damaged_copies(scene: RealScene) -> Iterator[Town]:
    """The scene under several earthquakes and scanners."""
    for number, density in enumerate(DENSITIES):
        yield scene.damaged(0.4, FIRST_SEED + number, density)


def town_inputs(town: Town) -> Inputs:
    """A town as the inputs of a job."""
    return open_inputs(
        town.cloud, town.buildings.geometry, Reading(crs=town.buildings.crs), Journal(quiet=True)
    )


def examples(source: str, towns: Iterable[Town], running: Running, method: str = "triage") -> pd.DataFrame:
    """The measures and the truth of each standing building of ``towns`` that can be assessed."""
    tables, journal, job = [], Journal(quiet=True), make_job(method)
    with start_workers(running, journal, self_test) as workers:
        for town in towns:
            inputs = town_inputs(town)
            tile_index = TileIndex(inputs.surveys, Checkpoints(), journal)
            found = measure_survey(inputs, job, tile_index, workers)
            measures, refusals = found.measures, found.refusals
            usable = (
                (refusals == "") & (abstentions(measures, job.settings) == "") & (measures["height"] >= RAZED)
            )
            kind = town.buildings["damage"].map(KIND_OF).to_numpy(dtype=object)
            tables.append(pd.DataFrame(measures).assign(kind=kind, source=source, size=len(kind))[usable])
    return pd.concat(tables, ignore_index=True)


def fit_examples(table: pd.DataFrame, names: Sequence[str] = (*SIGNS,)) -> Scorecard:
    """Each source counts alike, unless it is small, and within it so does each class."""
    table = table.dropna(subset=list(KIND_MEASURES))
    peers = table.groupby(["source", table["kind"] != ""])["kind"].transform("size")
    weight = (np.minimum(table["size"] / _FULL_WEIGHT, 1) / peers).to_numpy()
    measures = {name: table[name].to_numpy() for name in KIND_MEASURES}
    # Simulated ruins nearly always spill. Real ones fall inward too, or have had their street cleared.
    rng, intact = np.random.default_rng(0), (table["kind"] == "").to_numpy()
    cleared, measures["debris"] = ~intact & (rng.random(len(table)) < _CLEARED), measures["debris"].copy()
    for source in table["source"].unique():
        own = (table["source"] == source).to_numpy()
        if (own & intact).any():
            measures["debris"][own & cleared] = rng.choice(
                measures["debris"][own & intact], (own & cleared).sum()
            )
    return fit_scorecard(
        measures, table["kind"].to_numpy(dtype=str), weight, list(table["source"].unique()), names
    )
