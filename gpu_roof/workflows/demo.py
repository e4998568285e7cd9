"""The demo: a simulated town's first night, and its next day, with labels and a late tile."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.grades import DAMAGED, INTACT
from gpu_roof.io.atomic import check_output, staged
from gpu_roof.io.results.formats import write_layer
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.analyst import open_analyst_inputs
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.assessment import Assessment
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import DEMO_TOWN
from gpu_roof.simulation.response import reviewed_states, town_sectors, town_streets
from gpu_roof.simulation.town import Town, simulate_town

NEXT_DAY = "next-day"
"""The folder of the second result, inside the demo's."""
LATE_BUILDINGS, LATE_DAMAGE = 120, 0.9
"""The buildings of the tile that comes on the next day, and the share of them that fell: it is a hotspot."""
LABELS = 150
"""About a quarter of an hour's review."""
OUTPUTS: dict[str, Callable[..., None]] = {
    "result.gpkg": Assessment.write,
    "worksites.csv": Assessment.write_worksites,
    "worksites.kml": Assessment.write_worksites,
    "summary.csv": Assessment.write_summary,
    "blocked.gpkg": Assessment.write_blocked_streets,
    "map.png": Assessment.write,
    "report.html": Assessment.write,
}
_TILE_MARGIN = 1.5  # Metres that the first tile reaches past its last building.


class Demo:
    """The files of the demo, in one folder. Making one checks that they can all be written."""

    def __init__(self, folder: Path, overwrite: bool, running: Running, journal: Journal) -> None:
        self.folder, self.overwrite, self.running, self.journal = folder, overwrite, running, journal
        self.first, self.later = (TownFiles.inside(place, overwrite) for place in (folder, folder / NEXT_DAY))
        self.sectors, self.streets = folder / "sectors.gpkg", folder / "streets.gpkg"
        self.labels = folder / NEXT_DAY / "labels.csv"
        outputs = [place / name for place in (folder, folder / NEXT_DAY) for name in OUTPUTS]
        for path in [self.sectors, self.streets, self.labels, *outputs]:
            check_output(path, overwrite, [path.suffix])

    def simulate(self) -> None:
        """Write the town: first its south, and for the next day the rest, and all footprints."""
        advance = self.journal.stage("Simulating a town", 1)
        # Plans that differ only in their damage give the same buildings, so two can be joined between rows.
        plan = replace(DEMO_TOWN, buildings=DEMO_TOWN.buildings + LATE_BUILDINGS)
        town, hard_hit = simulate_town(plan), simulate_town(replace(plan, damage_share=LATE_DAMAGE))
        early = town.buildings.iloc[: DEMO_TOWN.buildings]
        seam = early.total_bounds[3] + _TILE_MARGIN
        is_late = town.buildings.centroid.y > seam
        buildings = pd.concat([town.buildings[~is_late], hard_hit.buildings[is_late]]).sort_index()
        write_town(Town(town.cloud.take(town.cloud.xyz[:, 1] < seam), early), self.first)
        write_town(Town(hard_hit.cloud.take(hard_hit.cloud.xyz[:, 1] >= seam), buildings), self.later)
        write_layer(town_sectors(town.buildings), "sectors", self.sectors)
        write_layer(town_streets(town.buildings), "streets", self.streets)
        advance(1)

    def first_night(self) -> Assessment:
        """Assess the first tile."""
        return self._assess(self.folder, [self.first.cloud], self.first.footprints)

    def next_day(self, first: Assessment) -> Assessment:
        """Have a simulated reviewer label the head of the queue, then assess both tiles with those labels."""
        rows = first.review_queue().index[:LABELS]
        shown, truth = first.table.loc[rows], pd.read_csv(self.first.truth)["damaged"].to_numpy()
        says_damaged = reviewed_states(np.random.default_rng(0), truth[rows])
        grade = np.where(says_damaged, shown["grade"].where(shown["damaged"].fillna(0) == 1, DAMAGED), INTACT)
        with staged(self.labels) as draft:
            pd.DataFrame({"id": shown["id"], "grade": grade}).to_csv(draft, index=False)
        known = {
            "labels": self.labels,
            "adapt": True,
            "previous": self.folder / "result.gpkg",
        }
        clouds = [self.first.cloud, self.later.cloud]
        return self._assess(self.folder / NEXT_DAY, clouds, self.later.footprints, **known)

    def _assess(self, folder: Path, clouds: list[Path], footprints: Path, **known: Any) -> Assessment:
        job = make_job()
        analyst = open_analyst_inputs(job, self.journal, areas=self.sectors, roads=self.streets, **known)
        inputs = open_inputs(clouds, footprints, Reading(id_field="id"), self.journal)
        assessment = run_assessment(inputs, job, self.running, self.journal, analyst=analyst)
        for name, write in OUTPUTS.items():
            write(assessment, folder / name, overwrite=self.overwrite)
        return assessment
