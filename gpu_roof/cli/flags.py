"""Options that commands share, each defined once."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

Clouds = Annotated[
    list[Path],
    typer.Argument(metavar="CLOUD", help="Cloud files, DSMs, zips or indexes of them, or folders."),
]
Footprints = Annotated[Path, typer.Option(metavar="FILE", help="Building outlines, in any format and CRS.")]
Before = Annotated[
    list[Path] | None, typer.Option(metavar="CLOUD", help="An earlier survey, to measure loss of height.")
]
METHOD_HELP = "triage, contour, pairwise, planes, heights or topics."
MethodName = Annotated[str, typer.Option(metavar="NAME", help=METHOD_HELP)]
Truth = Annotated[
    list[Path], typer.Option(metavar="LABELS", help="A table, or a Copernicus EMS or UNOSAT product.")
]
LabelField = Annotated[
    str | None, typer.Option(metavar="NAME", help="Column of the truth that holds the state.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that exist. Of an edited one, a copy is kept.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

HEADINGS = {
    "outputs": "More outputs",
    "fieldwork": "Labels, updates and areas",
    "judging": "How buildings are judged",
    "reading": "If a file is misread",
    "running": "Where it runs",
    "settings": "Research settings, which an analyst can leave alone",
}
"""The heading in ``--help`` of each dataclass of flags, by the name of its parameter."""


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each dataclass parameter of ``command`` into a panel of flags, one a field."""
    parameters, groups = [], {}
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += [
                _flag(field, HEADINGS.get(parameter.name, parameter.name.capitalize()))
                for field in fields(parameter.annotation)
            ]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})  # type: ignore[operator]
        command(**values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flag(field: Field[Any], panel: str) -> inspect.Parameter:
    option = typer.Option(
        help=field.metadata["help"], metavar=field.metadata.get("metavar"), rich_help_panel=panel
    )
    annotation = Annotated[field.type, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
    )
