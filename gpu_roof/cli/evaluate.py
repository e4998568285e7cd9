"""``gpu-roof evaluate``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.flags import Json, LabelField, Truth
from gpu_roof.cli.tables import print_figures


def evaluate(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result of assess.")],
    truth: Truth,
    id_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="Column of the truth that holds the id.")
    ] = None,
    label_field: LabelField = None,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="NAME=damaged|intact|skip", help="What a class means."),
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Text encoding of the truth.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also give figures for each value of this column.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure a result against the truth.

    gpu-roof evaluate result.gpkg --truth truth.csv
    """
    from gpu_roof.workflows import evaluate as evaluation

    meanings = {name: meaning for name, _, meaning in (text.rpartition("=") for text in classes or [])}
    figures = evaluation.evaluate(
        result, truth, id_field=id_field, label_field=label_field, classes=meanings, by=by, encoding=encoding
    )
    if as_json:
        print(json.dumps(figures, indent=2))
    else:
        print_figures(figures)
