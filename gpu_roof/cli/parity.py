"""``gpu-roof parity``."""

import json
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import LiveJournal, output
from gpu_roof.cli.flags import Json, MethodName
from gpu_roof.cli.tables import table_of
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running
from gpu_roof.settings import DEFAULT_METHOD, Settings
from gpu_roof.simulation.plan import DEMO_TOWN


def parity(
    *,
    clouds: Annotated[
        list[Path] | None, typer.Argument(metavar="CLOUD", help="Default: the demo town.")
    ] = None,
    footprints: Annotated[Path | None, typer.Option(metavar="FILE", help="Outlines for CLOUD.")] = None,
    method: MethodName = DEFAULT_METHOD,
    as_json: Json = False,
    reading: Reading,
    settings: Settings,
) -> None:
    """Check that the GPU gives the CPU's answers. Exits with 1 if it does not, and 2 if there is no GPU."""
    from gpu_roof.backend import choose_backend
    from gpu_roof.journal import Journal
    from gpu_roof.methods.measures import REACH
    from gpu_roof.pipeline.dense_stages import small_house
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import Job, run_job
    from gpu_roof.pipeline.measuring import visit_groups
    from gpu_roof.pipeline.parity import Comparison, compare_verdicts
    from gpu_roof.pipeline.proof import warm_up
    from gpu_roof.simulation.town import simulate_town

    if bool(clouds) != bool(footprints):
        raise GpuRoofError("Give both CLOUD and --footprints, or neither for the demo town.")
    # A device that runs but gets the proof wrong is let through, as this is the command that shows where.
    cpu, gpu = (choose_backend(name, warm_up)[0] for name in ("numpy", "cuda"))
    Job(method).criteria()
    with LiveJournal() as journal:
        if clouds:
            inputs = open_inputs(clouds, footprints, reading, journal)
        else:
            town = simulate_town(DEMO_TOWN)
            inputs = open_inputs(
                town.cloud, town.buildings[["geometry"]], Reading(crs=town.buildings.crs), journal
            )
        comparison, advance = Comparison(settings, cpu, gpu), journal.stage("Comparing", 3)
        visit_groups(inputs, settings, REACH, lambda group: comparison.add(group.now))
        comparison.add_dense(small_house())
        tables, seconds, thresholds, stages = [], {}, {}, comparison.rows()
        for name in ("numpy", "cuda"):
            advance(1)
            start, job = time.perf_counter(), Job(method, settings, Running(backend=name), proof=warm_up)
            table, record, *_ = run_job(job, inputs, Journal(quiet=True))
            seconds[name], thresholds[name] = time.perf_counter() - start, record["threshold"]
            tables.append(table)
    verdicts = compare_verdicts(tables[0], tables[1], thresholds["numpy"])
    ok = verdicts["ok"] and all(stage["ok"] for stage in stages)
    report = {"ok": ok, "stages": stages, "verdicts": verdicts, "seconds": seconds, "thresholds": thresholds}
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)
    raise typer.Exit(0 if ok else 1)


def _print_report(report: dict[str, Any]) -> None:
    table, verdicts = (
        table_of("Stage", "Largest difference", "Tolerance", "CPU s", "GPU s", ""),
        report["verdicts"],
    )
    for row in report["stages"]:
        gap = "unlike shapes" if row["difference"] is None else f"{row['difference']:.1e}"
        times = (f"{seconds:.3f}" for seconds in row["seconds"].values())
        table.add_row(row["stage"], gap, f"{row['tolerance']:.0e}", *times, "ok" if row["ok"] else "FAIL")
    times = (f"{seconds:.3f}" for seconds in report["seconds"].values())
    gap = f"{verdicts['largest_score_difference']:.1e}"
    table.add_row("end to end", gap, "", *times, "ok" if verdicts["ok"] else "FAIL")
    output.print(table, "", sep="\n")
    output.print(f"{len(verdicts['differing']):,} of {verdicts['buildings']:,} verdicts differ.")
    for row in verdicts["differing"][:20]:
        cpu, gpu = ("none" if score is None else f"{score:.4f}" for score in row["scores"])
        place = "next to" if row["near_threshold"] else "FAR FROM"
        output.print(f"  id {row['id']}: CPU {cpu}, GPU {gpu}, {place} the threshold")
    output.print("The backends agree." if report["ok"] else "The backends DISAGREE. Use --backend numpy.")
