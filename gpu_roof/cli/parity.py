"""``gpu-roof parity``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import LiveJournal, output, say
from gpu_roof.cli.flags import Json, MethodName
from gpu_roof.cli.tables import table_of
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading
from gpu_roof.settings import DEFAULT_METHOD, Settings

REPORT = Path("gpu-roof-parity.json")


def parity(
    *,
    clouds: Annotated[
        list[Path] | None, typer.Argument(metavar="CLOUD", help="Default: the demo town.")
    ] = None,
    footprints: Annotated[Path | None, typer.Option(metavar="FILE", help="Outlines for CLOUD.")] = None,
    method: MethodName = DEFAULT_METHOD,
    report: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the report.")] = REPORT,
    as_json: Json = False,
    reading: Reading,
    settings: Settings,
) -> None:
    """Check that the GPU gives the CPU's answers. Exits with 1 if it does not, and 2 if there is no GPU.

    It times both, and writes a report to send us, which holds no file name, id or coordinate.

    gpu-roof parity
    """
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import make_job
    from gpu_roof.workflows.parity import check_parity, demo_inputs, start_comparison, write_report

    if bool(clouds) != bool(footprints):
        raise GpuRoofError("Give both CLOUD and --footprints, or neither for the demo town.")
    job = make_job(method, settings)
    with LiveJournal() as journal:
        comparison = start_comparison()
        inputs = open_inputs(clouds, footprints, reading, journal) if clouds else demo_inputs(journal)
        findings = check_parity(comparison, inputs, job, settings, journal)
    if as_json:
        print(json.dumps(findings, indent=2))
    else:
        _print_report(findings)
    write_report(findings, report)
    say(f"Wrote {report}. Please send it to us: it holds no file name, id or coordinate.")
    raise typer.Exit(0 if findings["ok"] else 1)


def _print_report(report: dict[str, Any]) -> None:
    table, verdicts = (
        table_of("Stage", "Largest difference", "Tolerance", "CPU s", "GPU s", ""),
        report["verdicts"],
    )
    for row in report["stages"]:
        gap = "no match" if row["difference"] is None else f"{row['difference']:.1e}"
        times = (f"{seconds:.3f}" for seconds in row["seconds"].values())
        table.add_row(row["stage"], gap, f"{row['tolerance']:.0e}", *times, "ok" if row["ok"] else "FAIL")
    times = (f"{seconds:.3f}" for seconds in report["seconds"].values())
    gap = f"{verdicts['largest_score_difference']:.1e}"
    table.add_row(f"{report['method']}, end to end", gap, "", *times, "ok" if verdicts["ok"] else "FAIL")
    output.print(table, "", sep="\n")
    output.print(f"{len(verdicts['differing']):,} of {verdicts['buildings']:,} verdicts differ.")
    for row in verdicts["differing"][:20]:
        cpu, gpu = ("none" if score is None else f"{score:.4f}" for score in row["scores"])
        place = "next to" if row["near_threshold"] else "FAR FROM"
        output.print(f"  id {row['id']}: CPU {cpu}, GPU {gpu}, {place} the threshold")
    output.print("The backends agree." if report["ok"] else "The backends DISAGREE. Use --backend numpy.")
