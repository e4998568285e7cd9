"""Speed and memory on a town like the paper's, beside the plain baseline: python -m benchmarks.speed"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely

import gpu_roof
from benchmarks import baseline
from benchmarks.release import CHECKOUT, with_bytecode
from benchmarks.timing import Stopwatch, best_time, print_table, run_command
from gpu_roof.backends.choice import choose_backend
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.points import Cloud
from gpu_roof.pipeline.block import Group
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.lidar_steps import contour_steps
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.pipeline.self_test.steps import StepRecorder
from gpu_roof.settings import Settings
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.streaming.thread_limits import available_cores
from gpu_roof.workflows.training.triage import town_inputs


def score(town: Town, backend: str = "numpy", method: str = "contour") -> None:
    gpu_roof.assess(
        town.cloud, town.buildings[["geometry"]], crs=town.buildings.crs, method=method, backend=backend
    )


def stage_seconds(town: Town, backend: Backend) -> dict[str, float]:
    """Of each batch's work, on one thread."""
    recorder = StepRecorder(backend)

    def run(group: Group) -> None:
        for members in group.now.plan(Settings(), backend.batch_bytes()):
            recorder.start({})
            contour_steps(group.now, members, Settings(), recorder)

    idle = best_time(lambda: visit_groups(town_inputs(town), Settings(), 0, lambda group: None))
    visit_groups(town_inputs(town), Settings(), 0, run)
    return {"filing, alignment and ground": idle} | recorder.seconds


def print_stages(title: str, seconds: dict[str, float]) -> None:
    rows = [(name, f"{spent:.2f}", f"{spent / sum(seconds.values()):.0%}") for name, spent in seconds.items()]
    print_table((title, "Seconds", "Share"), rows)


def halls(town: Town) -> None:
    """Cost by roof area and by density, which should be flat by the square metre."""
    rows, rng = [], np.random.default_rng(0)
    for area, density in ((1250, 4), (5000, 4), (20_000, 4), (1250, 300), (5000, 300)):
        side = area**0.5
        xy = rng.uniform(-5, side + 5, (int((side + 10) ** 2 * density), 2))
        roof = ((xy > 0) & (xy < side)).all(axis=1)
        z = roof * (8 + np.abs(xy[:, 0] % 12 - 6) / 4) + rng.normal(0, 0.05, len(xy))
        corner = town.cloud.xyz[0, :2]
        cloud = Cloud(np.column_stack([xy + corner, z]), (2 - roof).astype(np.uint8), np.zeros(len(z), bool))
        hall = Town(
            cloud,
            town.buildings[:1].set_geometry([shapely.box(*corner, *corner + side)], crs=town.buildings.crs),
        )
        seconds = best_time(lambda hall=hall: score(hall))
        rows.append((f"{area:,}", density, f"{seconds:.2f}", f"{1e6 * seconds / area:.0f}"))
    print_table(("Hall, m²", "Points/m²", "Seconds", "µs/m²"), rows)


def main() -> int:
    with_bytecode(CHECKOUT)
    town, watch = simulate_town(TownPlan(clutter=False, seed=1)), Stopwatch()
    print(f"{len(town.buildings):,} buildings, {len(town.cloud):,} points, {available_cores()} cores\n")
    baseline.score_town(town.cloud, town.buildings.geometry.to_numpy(), watch)
    plain, scoring = sum(watch.seconds.values()), best_time(lambda: score(town))
    with tempfile.TemporaryDirectory() as folder:
        files = TownFiles.inside(Path(folder), overwrite=False)
        write_town(town, files)
        job = ["assess", files.cloud, "--footprints", files.footprints, "--out", Path(folder, "result.gpkg")]
        command, peak = min(
            run_command(*job, "--method=contour", "--backend=numpy", "--overwrite") for _ in range(3)
        )
    rows = [
        ("Plain baseline", plain, ""),
        ("Points to scores", scoring, "60×"),
        ("LAZ to result", command, "25×"),
    ]
    best, reason = choose_backend("auto", self_test)
    if best.name == "cuda":
        rows.append(("Points to scores, GPU", best_time(lambda: score(town, "cuda")), ""))
    print_table(
        ("Run", "Seconds", "Ratio", "Target"), [(n, f"{s:.2f}", f"{plain / s:.1f}×", t) for n, s, t in rows]
    )
    print(f"Peak memory of the command: {peak:.2f} GB (target: under 2). {reason}\n")
    triage = best_time(lambda: score(town, method="triage"))
    print(
        f"Triage takes {triage:.2f} s: {triage / scoring:.2f} times the contour method (target: at most 2).\n"
    )
    print_stages("Baseline stage", watch.seconds)
    for name in dict.fromkeys(["numpy", best.name]):
        print_stages(f"Stage, {name}", stage_seconds(town, choose_backend(name, self_test)[0]))
    halls(town)
    return int(plain / scoring < 60 or plain / command < 25 or peak >= 2 or triage > 2 * scoring)


if __name__ == "__main__":
    sys.exit(main())
