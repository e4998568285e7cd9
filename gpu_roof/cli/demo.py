"""``gpu-roof demo``."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.cli.tables import print_figures, print_summary
from gpu_roof.options import Reading, Running
from gpu_roof.simulation.plan import DEMO_TOWN


def demo(
    *,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where the files go.")] = Path("demo"),
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Simulate a damaged town, assess it, and check the result against the truth.

    gpu-roof demo
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.pipeline.assess import run_assessment
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import make_job
    from gpu_roof.simulation.files import TownFiles, write_town
    from gpu_roof.simulation.town import simulate_town
    from gpu_roof.workflows.evaluate import evaluate

    files, outputs = (
        TownFiles.inside(folder, overwrite),
        [folder / name for name in ("result.gpkg", "map.png", "report.html")],
    )
    for path in outputs:
        check_output(path, overwrite, [path.suffix])
    with LiveJournal() as journal:
        advance = journal.stage("Simulating a town", 1)
        write_town(simulate_town(DEMO_TOWN), files)
        advance(1)
        inputs = open_inputs(files.cloud, files.footprints, Reading(id_field="id"), journal)
        assessment = run_assessment(inputs, make_job(), running, journal)
        for path in outputs:
            assessment.write(path, overwrite=overwrite)
    print_summary(assessment)
    print_figures(evaluate(assessment, files.truth))
    say(f"The town and its damage are simulated. Wrote {', '.join(map(str, outputs))}.")
