"""``gpu-roof train``."""

from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, output, say
from gpu_roof.cli.flags import Clouds, Footprints, Overwrite, with_flags
from gpu_roof.cli.help import Command
from gpu_roof.cli.tables import table_of
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import CloudReading, Reading, Running

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model.")
_SITES = "Folders of intact towns: tiles, with one footprint file or else a building class."


@app.command(cls=Command)
@with_flags
def triage(
    *,
    sites: Annotated[list[Path] | None, typer.Argument(metavar="SITE", help=_SITES)] = None,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="For assess --model.")],
    buildings: Annotated[int, typer.Option(min=50, max=5000, help="In each simulated town.")] = 600,
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Refit triage's scorecard on simulated towns, and on real ones with damage put into them.

    gpu-roof train triage my-town/ --out model.json
    """
    import pandas as pd

    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_json_model
    from gpu_roof.methods.base import SIMULATED
    from gpu_roof.workflows.scenes import RealScene
    from gpu_roof.workflows.training.triage import damaged_copies, examples, fit_examples, simulated_towns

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
    write_json_model(card.to_json(), out)
    table = table_of("Measure", "Value: points", left=2)
    for name, curve in card.curves.items():
        table.add_row(name, "  ".join(f"{at:g}: {n:+.1f}" for at, n in zip(*curve.values(), strict=True)))
    output.print(table)
    say(f"Fitted on {sum(map(len, tables)):,} roofs. Wrote {out}.")


@app.command(cls=Command)
@with_flags
def topics(
    *,
    clouds: Annotated[
        list[Path] | None, typer.Argument(metavar="CLOUD", help="Dense coloured clouds, or folders.")
    ] = None,
    label_field: Annotated[
        str, typer.Option(metavar="NAME", help="The field that is 1 for damaged and 0 for intact.")
    ] = "label",
    labels: Annotated[
        Path | None,
        typer.Option(metavar="POLYGONS", help="Polygons that have that field, if the points do not."),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Learn from simulated drone scenes too, or alone.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="MODEL.npz", help="For regions and assess --method topics.")],
    overwrite: Overwrite = False,
    reading: CloudReading,
    running: Running,
) -> None:
    """Learn what damaged roofs and facades look like, from labelled points or polygons.

    gpu-roof train topics labelled.laz --simulated --out model.npz
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_array_model
    from gpu_roof.methods.base import SIMULATED
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.self_test.run import self_test
    from gpu_roof.streaming.workers import start_workers
    from gpu_roof.workflows.training.topics import (
        FLIGHTS,
        fit_model,
        flight_examples,
        simulated_flights,
        survey_examples,
    )

    if not clouds and (labels or not simulated):
        raise GpuRoofError("There is no cloud to learn from. Give a labelled CLOUD, or --simulated alone.")
    check_output(out, overwrite, [".npz"])
    parts, sources = [], []
    with LiveJournal() as journal, start_workers(running, journal, self_test) as workers:
        if clouds:
            inputs = open_inputs(clouds, labels, Reading(**vars(reading)), journal)
            parts.append(survey_examples(inputs, label_field, workers, journal))
            sources += [*map(str, filter(None, [labels])), inputs.name]
        if simulated:
            advance = journal.stage("Simulating drone scenes", len(FLIGHTS))
            for town in simulated_flights():
                parts.append(flight_examples(town, workers))
                advance(1)
            sources.append(SIMULATED)
        journal.stage("Fitting", 1)
        model, (intact, damaged) = fit_model(parts, sources, workers)
    write_array_model(model.to_arrays(), out)
    say(f"Fitted on {intact:,} intact and {damaged:,} damaged supervoxels. Wrote {out}.")
    exit_by_tiles(journal)


@app.command(cls=Command)
@with_flags
def heights(
    *,
    clouds: Clouds,
    footprints: Footprints,
    label_field: Annotated[
        str, typer.Option(metavar="NAME", help="The column of grades: their names, or 0 (intact) to 3.")
    ] = "condition",
    labels: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A table with id and that column, if the footprints lack it."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="For assess --method heights.")],
    overwrite: Overwrite = False,
    reading: Reading,
    running: Running,
) -> None:
    """Learn the thresholds of the heights method from graded buildings, by information gain.

    gpu-roof train heights drone.laz --footprints graded.gpkg --out model.json
    """
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.models import write_json_model
    from gpu_roof.io.vectors.conditions import read_conditions
    from gpu_roof.methods.heights.tree import LIMITS, Tree
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.self_test.run import self_test
    from gpu_roof.streaming.workers import start_workers
    from gpu_roof.workflows.training.heights import fit_tree

    check_apart(out, [footprints, *filter(None, [labels])])
    check_output(out, overwrite, [".json"])
    with LiveJournal() as journal, start_workers(running, journal, self_test) as workers:
        inputs = open_inputs(clouds, footprints, reading, journal)
        assert inputs.footprints is not None
        conditions = read_conditions(inputs.footprints, label_field, labels, reading.encoding)
        tree, count, right = fit_tree(inputs, conditions, workers, journal)
    write_json_model(tree.to_json(), out)
    table = table_of("Threshold", "Learnt", "Paper")
    for name in LIMITS:
        table.add_row(name, f"{getattr(tree, name):.2f}", f"{getattr(Tree(), name):.2f}")
    output.print(table)
    say(
        f"Fitted on {count:,} buildings, and grades the collapse of {right:.1%} of them rightly. Wrote {out}."
    )
    exit_by_tiles(journal)
