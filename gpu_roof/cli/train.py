"""``gpu-roof train``."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, output, say
from gpu_roof.cli.flags import Overwrite, with_flags
from gpu_roof.cli.tables import table_of
from gpu_roof.options import Running

app = typer.Typer(no_args_is_help=True, help="Fit a model.")
_SITES = "Folders of intact towns: tiles, with one footprint file or else a building class."


@app.command()
@with_flags
def triage(
    *,
    sites: Annotated[list[Path] | None, typer.Argument(metavar="SITE", help=_SITES)] = None,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="For assess --model.")],
    buildings: Annotated[int, typer.Option(min=50, max=5000, help="In each simulated town.")] = 600,
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Refit triage's scorecard on simulated towns, and on real ones with damage put into them."""
    import pandas as pd

    from gpu_roof.io.atomic import check_output
    from gpu_roof.pipeline.models import write_scorecard
    from gpu_roof.pipeline.scenes import RealScene
    from gpu_roof.pipeline.training import SIMULATED, damaged_copies, examples, fit_examples, simulated_towns

    check_output(out, overwrite, [".json"])
    with LiveJournal() as journal:
        scenes = [RealScene.from_folder(site, journal) for site in sites or []]
        if not scenes:
            journal.warn("With no SITE, the model never sees a real roof. Expect more false alarms.")
        sources = [(SIMULATED, simulated_towns(buildings))] + [(s.name, damaged_copies(s)) for s in scenes]
        advance, tables = journal.stage("Damaging and measuring", len(sources)), []
        for name, towns in sources:
            tables.append(examples(name, towns, running))
            advance(1)
        card = fit_examples(pd.concat(tables, ignore_index=True))
    write_scorecard(card, out)
    table = table_of("Measure", "Value: points", left=2)
    for name, curve in card.curves.items():
        table.add_row(name, "  ".join(f"{at:g}: {n:+.1f}" for at, n in zip(*curve.values(), strict=True)))
    output.print(table)
    say(f"Fitted on {sum(map(len, tables)):,} roofs. Wrote {out}.")
