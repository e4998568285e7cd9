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
    buildings: Annotated[
        int, typer.Option(min=50, max=5000, help="Simulated, for each of eight scanners.")
    ] = 600,
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Refit triage on simulated towns and on real ones with damage put in, under every field condition.

    gpu-roof train triage my-town/ --out model.json
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_json_model
    from gpu_roof.workflows.scenes import RealScene
    from gpu_roof.workflows.training.triage import train_triage

    check_output(out, overwrite, [".json"])
    with LiveJournal() as journal:
        scenes = [RealScene.from_folder(site, journal) for site in sites or []]
        if not scenes:
            journal.warn("With no SITE, the model never sees a real roof. Expect more false alarms.")
        model, count = train_triage(scenes, buildings, running, journal)
    write_json_model(model.to_json(), out)
    say(f"Fitted on {count:,} roofs. Wrote {out}.")


@app.command(cls=Command)
def finder(
    *,
    sites: Annotated[list[Path] | None, typer.Argument(metavar="SITE", help=_SITES)] = None,
    out: Annotated[Path, typer.Option(metavar="MODEL.npz", help="For assess --finder.")],
    effort: Annotated[
        float, typer.Option(min=0.001, max=10, help="Scales the examples and the steps. 1 takes 20 minutes.")
    ] = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Refit the classifier that finds buildings, on simulated land and on real towns with damage put in.

    gpu-roof train finder my-town/ --out finder.npz
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_array_model
    from gpu_roof.workflows.scenes import RealScene
    from gpu_roof.workflows.training.finder.recipe import Recipe

    check_output(out, overwrite, [".npz"])
    with LiveJournal() as journal:
        if not sites:
            journal.warn("With no SITE, the model never sees a real roof or tree. Expect more mistakes.")
        recipe = Recipe(effort, journal)
        scenes = (RealScene.from_folder(site, journal) for site in sites or [])
        model = recipe.fit([(scene.name, recipe.examples_of(scene)) for scene in scenes])
    write_array_model(model.to_arrays(), out)
    say(f"Fitted on {', '.join(model.sources)}. Wrote {out}.")


@app.command(cls=Command)
def footprints(
    *,
    sites: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SITE", help="Folders of images, each with the footprints of all its buildings."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="MODEL.npz", help="For footprints --model.")],
    effort: Annotated[
        float, typer.Option(min=0.001, max=10, help="Scales the examples and the steps. 1 takes 10 minutes.")
    ] = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Refit the model that finds buildings in images, on simulated images and on mapped real ones.

    gpu-roof train footprints my-town/ --out footprints.npz
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_array_model
    from gpu_roof.workflows.training.footprints.recipe import Recipe
    from gpu_roof.workflows.training.footprints.sites import MappedSite

    check_output(out, overwrite, [".npz"])
    with LiveJournal() as journal:
        if not sites:
            journal.warn("With no SITE, the model never sees a real image. Expect more mistakes.")
        recipe, mapped = (
            Recipe(effort, journal),
            [MappedSite.from_folder(site, journal) for site in sites or []],
        )
        model = recipe.fit([(site.name, recipe.examples_of(site)) for site in mapped])
    write_array_model(model.to_arrays(), out)
    say(f"Fitted on {', '.join(model.sources)}. Wrote {out}.")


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
    intact: Annotated[
        list[Path] | None,
        typer.Option(metavar="CLOUD", help="An unlabelled survey with no damage. Repeat it for several."),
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
    from gpu_roof.pipeline.inputs import open_labelled
    from gpu_roof.workflows.training.topics import train_topics

    if not clouds and (labels or not simulated):
        raise GpuRoofError("There is no damage to learn from. Give a labelled CLOUD, or --simulated.")
    check_output(out, overwrite, [".npz"])
    with LiveJournal() as journal:
        inputs = open_labelled(clouds, labels, Reading(**vars(reading)), journal) if clouds else None
        model, counts = train_topics(inputs, label_field, intact or [], simulated, running, journal)
    write_array_model(model.to_arrays(), out)
    say(f"Fitted on {counts[0]:,} intact and {counts[1]:,} damaged supervoxels. Wrote {out}.")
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
    from gpu_roof.pipeline.self_test.run import self_test_of
    from gpu_roof.streaming.workers import start_workers
    from gpu_roof.workflows.training.heights import fit_tree

    check_apart(out, [footprints, *filter(None, [labels])])
    check_output(out, overwrite, [".json"])
    with (
        LiveJournal() as journal,
        start_workers(running, journal, self_test_of("survey", "heights")) as workers,
    ):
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


@app.command(cls=Command)
@with_flags
def planes(
    *,
    sites: Annotated[list[Path] | None, typer.Argument(metavar="SITE", help=_SITES)] = None,
    out: Annotated[Path, typer.Option(metavar="RULES.json", help="For assess --method planes --model.")],
    overwrite: Overwrite = False,
    running: Running,
) -> None:
    """Calibrate the seven thresholds of planes, on simulated towns and on real ones with damage put in.

    gpu-roof train planes my-town/ --out rules.json
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.models import write_json_model
    from gpu_roof.workflows.scenes import RealScene
    from gpu_roof.workflows.training.planes import train_planes

    check_output(out, overwrite, [".json"])
    with LiveJournal() as journal:
        scenes = [RealScene.from_folder(site, journal) for site in sites or []]
        if not scenes:
            journal.warn("With no SITE, the rules never see a real roof. Expect more false alarms.")
        rules, count = train_planes(scenes, running, journal)
    write_json_model(rules.to_json(), out)
    say(f"Fitted on {count:,} roofs. Wrote {out}.")
