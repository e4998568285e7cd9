"""``gpu-roof check``."""

import json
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
        list[Path], typer.Argument(metavar="FILE", help="Clouds, folders of them, and footprints.")
    ],
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Say what each file holds, and what would stop a run. Exits with 2 if anything would.

    gpu-roof check tiles/ buildings.gpkg
    """
    from gpu_roof.workflows.check import check_files

    entries = check_files(files, reading)
    ok = not any(entry["problems"] for entry in entries)
    if as_json:
        print(json.dumps({"ok": ok, "files": entries}, indent=2))
        raise typer.Exit(0 if ok else 2)
    table = table_of("File", "Holds", "CRS and units", "Overlap", left=4)
    for entry in entries:
        table.add_row(
            Path(entry["file"]).name, _holdings(entry), _units(entry), _overlap(entry), end_section=True
        )
    output.print(table)
    for label, kind in (("Warning", "warnings"), ("Problem", "problems")):
        for text in dict.fromkeys(text for entry in entries for text in entry[kind]):
            output.print(f"{label}: {text}", soft_wrap=True)
    if ok:
        output.print("Nothing found would stop a run.")
    raise typer.Exit(0 if ok else 2)


def _holdings(entry: dict[str, Any]) -> str:
    if "rows" in entry:
        invalid = f", {entry['invalid']:,} to repair" if entry["invalid"] else ""
        columns = listing(entry["columns"], 5) or "none"
        return f"{entry['rows']:,} rows, {entry['polygons']:,} polygons{invalid}\ncolumns {columns}"
    if "classes" not in entry:
        return "unreadable"
    parts = [f"{entry['points']:,} points" + (f", {entry['density']:g}/m²" if "density" in entry else "")]
    parts += ["classes " + " ".join(entry["classes"]) + " (sampled)" * entry["sampled"]]
    parts += ["multiple returns"] * entry["multiple_returns"] + [
        f"{entry.get('colour_bits')}-bit colour"
    ] * bool(entry.get("colour_bits"))
    return "\n".join(parts)


def _units(entry: dict[str, Any]) -> str:
    units = f"\nxy {entry['xy_unit']}, z {entry['z_unit']}" if "z_unit" in entry else ""
    return (entry.get("crs") or "none declared") + units


def _overlap(entry: dict[str, Any]) -> str:
    if "footprints_in_clouds" in entry:
        return f"{entry['footprints_in_clouds']:,} in the survey"
    return f"{entry['footprints_inside']:,} footprints" if "footprints_inside" in entry else ""
