"""``gpu-roof demo``."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.cli.tables import print_figures, print_summary, print_worksites
from gpu_roof.options import Running
from gpu_roof.settings import DEFAULT_METHOD


def demo(
    *,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where the files go.")] = Path("demo"),
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Simulate a damaged town, assess it, review it, and update it with a late tile.

    gpu-roof demo
    """
    from gpu_roof.pipeline.warm_up import compile_ahead

    compile_ahead(DEFAULT_METHOD, running.workers)
    from gpu_roof.workflows.demo import LABELS, NEXT_DAY, OUTPUTS, Demo
    from gpu_roof.workflows.evaluate import evaluate

    with LiveJournal() as journal:
        story = Demo(folder, overwrite, running, journal)
        story.simulate()
        first = story.first_night()
    print_summary(first)
    print_figures(evaluate(first, story.first.truth))
    print_worksites(first)
    say(f"a late tile, and {LABELS} labels from a simulated reviewer who is sometimes wrong.", "Next day")
    with LiveJournal() as story.journal:
        later = story.next_day(first)
    print_summary(later)
    say(f"The town is simulated. {folder} and {folder / NEXT_DAY} each have {', '.join(OUTPUTS)}.")
    say(f"Open {folder / 'report.html'} to review the town yourself.")
