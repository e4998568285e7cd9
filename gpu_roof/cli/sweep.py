"""``gpu-roof sweep``."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, output, say
from gpu_roof.cli.flags import Clouds, Footprints, Json, LabelField, Overwrite, Truth
from gpu_roof.cli.tables import FIGURES, percent, table_of
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running
from gpu_roof.settings import Settings

Values = Annotated[str, typer.Option(metavar="A,B,...", help="Values to try, the other settings being held.")]


def sweep(
    *,
    clouds: Clouds,
    footprints: Footprints,
    truth: Truth,
    out: Annotated[Path, typer.Option(metavar="PLOT.png", help="The curves.")],
    intervals: Values = "0.02,0.04,0.06,0.08,0.1,0.15,0.2,0.3,0.5",
    similarities: Values = "0.005,0.01,0.015,0.02,0.03,0.04,0.06,0.08,0.1",
    label_field: LabelField = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    reading: Reading,
    running: Running,
    settings: Settings,
) -> None:
    """Plot the contour method's accuracy against its interval and its similarity threshold.

    gpu-roof sweep town/cloud.laz --footprints town/footprints.gpkg --truth town/truth.csv --out sweep.png
    """
    import pandas as pd

    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.vectors.formats import find_column
    from gpu_roof.io.vectors.labels import read_truth
    from gpu_roof.journal import Journal
    from gpu_roof.pipeline.assess import run_assessment
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import make_job
    from gpu_roof.report.curves import draw_curves
    from gpu_roof.workflows.evaluate import evaluate

    check_output(out, overwrite, [".png"])
    tried = [("interval", v) for v in _parse(intervals)] + [("similarity", v) for v in _parse(similarities)]
    jobs = [make_job("contour", replace(settings, **{name: value})) for name, value in tried]
    labels = read_truth(truth, label_field, None).layers[0][0]
    key = find_column(labels, reading.id_field) if reading.id_field else None
    trials: list[dict[str, Any]] = []
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, reading, journal)
        advance, quiet = journal.stage("Trying settings", len(jobs)), Journal(quiet=True)
        for (name, value), job in zip(tried, jobs, strict=True):
            result = run_assessment(inputs, job, running, quiet)
            figures = evaluate(result, truth, id_field=key, label_field=label_field)
            trials.append(
                {"parameter": name, "value": value, "threshold": result.metadata["threshold"]} | figures
            )
            advance(1)
    journal.unreadable |= quiet.unreadable
    draw_curves(pd.DataFrame(trials), settings, out)
    if as_json:
        print(json.dumps(trials, indent=2))
    else:
        _print_trials(trials)
    say(f"Wrote {out}.")
    exit_by_tiles(journal)


def _parse(text: str) -> list[Any]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise GpuRoofError(f"{text!r} is not a list of numbers. Write them as in 0.04,0.08,0.16.") from None


def _print_trials(trials: list[dict[str, Any]]) -> None:
    table = table_of("Parameter", "Value", "Threshold", *FIGURES.values())
    for trial in trials:
        shares = (percent(trial[name]) for name in FIGURES)
        table.add_row(trial["parameter"], f"{trial['value']:g}", f"{trial['threshold']:.3f}", *shares)
    output.print(table)
