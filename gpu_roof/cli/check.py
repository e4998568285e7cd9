"""``gpu-roof check``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import output
from gpu_roof.cli.flags import Json
from gpu_roof.cli.tables import table_of
from gpu_roof.journal import listing
from gpu_roof.options import Reading


def check(
    *,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Clouds, folders of them, footprints and images.")
    ],
    before: Annotated[list[Path] | None, typer.Option(metavar="CLOUD", help="An earlier survey.")] = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Say what each file holds, and audit them as assess would. Exits with 2 if anything would stop a run.

    gpu-roof check tiles/ buildings.gpkg
    """
    from gpu_roof.workflows.check import check_files

    findings = check_files(files, reading, before or None)
    if as_json:
        print(json.dumps({"ok": findings.ok, "files": findings.files, "survey": findings.survey}, indent=2))
        raise typer.Exit(0 if findings.ok else 2)
    table = table_of("File", "Holds", "CRS and units", "Overlap", left=4)
    for entry in findings.files:
        cells = Path(entry["file"]).name, _holdings(entry), _units(entry), _overlap(entry)
        table.add_row(*cells, end_section=True)
    output.print(table)
    for line in _about_survey(findings.survey):
        output.print(line, soft_wrap=True)
    for label, kind in (("Warning", "warnings"), ("Problem", "problems")):
        for text in dict.fromkeys(text for entry in findings.files for text in entry[kind]):
            output.print(f"{label}: {text}", soft_wrap=True)
    if findings.ok:
        output.print("Nothing found would stop a run.")
    raise typer.Exit(0 if findings.ok else 2)


def _about_survey(survey: dict[str, Any]) -> Iterator[str]:
    """The bounds are in the form that tools for downloading footprints take as a bbox."""
    if survey.get("bounds"):
        degrees = ",".join(f"{side:.5f}" for side in survey["bounds"])
        yield f"Bounds in degrees, as west,south,east,north: {degrees}"
    if survey.get("quality"):
        yield f"Quality, on a sample: {'; '.join(survey['quality_in_words'])}"
    if survey.get("dates"):
        yield f"Date: {survey['dates']}"


def _holdings(entry: dict[str, Any]) -> str:
    if "rows" in entry:
        invalid = f", {entry['invalid']:,} to repair" if entry["invalid"] else ""
        columns = listing(entry["columns"], 5) or "none"
        return f"{entry['rows']:,} rows, {entry['polygons']:,} polygons{invalid}\ncolumns {columns}"
    if "pixel" in entry:
        return f"an image at {entry['pixel']:g} m\nbands {', '.join(entry['bands'])}"
    if "classes" not in entry:
        return "unreadable"
    parts = [f"{entry['points']:,} points" + (f", {entry['density']:g}/m²" if "density" in entry else "")]
    parts += ["classes " + " ".join(entry["classes"]) + " (sampled)" * entry["sampled"]]
    if entry["multiple_returns"]:
        parts.append("multiple returns")
    if entry.get("colour_bits"):
        parts.append(f"{entry['colour_bits']}-bit colour")
    return "\n".join(parts)


def _units(entry: dict[str, Any]) -> str:
    units = f"\nxy {entry['xy_unit']}, z {entry['z_unit']}" if "z_unit" in entry else ""
    source = {"given": ", by --crs", "assumed": ", assumed"}.get(entry.get("crs_source", ""), "")
    return (entry.get("crs") or "none declared") + source + units


def _overlap(entry: dict[str, Any]) -> str:
    if "footprints_in_clouds" in entry:
        return f"{entry['footprints_in_clouds']:,} in the survey"
    return f"{entry['footprints_inside']:,} footprints" if "footprints_inside" in entry else ""
