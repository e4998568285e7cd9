"""``gpu-roof simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.simulation.plan import TownPlan


def simulate(
    *,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Gets cloud.laz, footprints.gpkg and truth.csv.")
    ],
    overwrite: Overwrite = False,
    town: TownPlan,
) -> None:
    """Make a labelled town, and a LiDAR survey of it."""
    from gpu_roof.simulation.files import TownFiles, write_town
    from gpu_roof.simulation.town import simulate_town

    files = TownFiles.inside(folder, overwrite)
    say(f"Simulating {town.buildings:,} buildings...")
    made = simulate_town(town)
    write_town(made, files)
    say(f"Wrote {len(made.cloud):,} points, with footprints and truth, in {folder}.")
