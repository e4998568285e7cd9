"""Time and memory from one town to a city: python -m benchmarks.scale [--quick]

The city is one simulated town, repeated, in LAZ tiles of about 400 m. --quick leaves out the largest run.
"""

import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import print_table, run_command
from gpu_roof.io.surveys.las import write_las
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town


def write_city(town: Town, copies: int, folder: Path) -> list[Path]:
    """Four tiles a copy, cut through its buildings, and one file of footprints."""
    bounds, tables = np.reshape(town.cloud.bounds(), (2, 2)), []
    quarter = (town.cloud.xyz[:, :2] > bounds.mean(axis=0)) @ np.array([1, 2])
    parts = [town.cloud.take(quarter == number) for number in range(4)]
    for copy in range(copies):
        move = np.array([*divmod(copy, math.ceil(copies**0.5))[::-1] * (bounds[1] - bounds[0]).round(), 0])
        for number, part in enumerate(parts):
            write_las(replace(part, xyz=part.xyz + move), town.buildings.crs, folder / f"{copy}-{number}.laz")
        tables.append(town.buildings.translate(*move[:2]))
    pd.concat(tables, ignore_index=True).to_file(folder / "footprints.gpkg")
    return [folder, folder / "footprints.gpkg"]


def measure(town: Town, copies: int, repeats: int, with_footprints: bool = True) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        tiles, footprints = write_city(town, copies, Path(name))
        flags = ["--footprints", footprints] * with_footprints + ["--backend=numpy", "--overwrite"]
        return min(
            run_command("assess", tiles, "--out", Path(name, "result.gpkg"), *flags) for _ in range(repeats)
        )


def main() -> int:
    town = simulate_town(TownPlan(seed=1))
    sizes = (1, 10) if "--quick" in sys.argv else (1, 10, 54)
    runs = {(copies, True): measure(town, copies, 2 if copies == 1 else 1) for copies in sizes}
    runs |= {(copies, False): measure(town, copies, 1, with_footprints=False) for copies in (1, 10)}
    rows = []
    for (copies, given), (seconds, peak) in runs.items():
        buildings, points, (first, least) = (
            copies * len(town.buildings),
            copies * len(town.cloud),
            runs[1, given],
        )
        costs = f"{seconds:.1f}", f"{seconds / first:.1f}×", f"{peak:.2f}", f"{peak / least:.2f}×"
        rates = f"{buildings / seconds:,.0f}", f"{points / seconds:,.0f}"
        rows.append((f"{buildings:,}", "given" if given else "found", 4 * copies, *costs, *rates))
    headings = (
        "Buildings",
        "Footprints",
        "Tiles",
        "Seconds",
        "Ratio",
        "Peak GB",
        "Ratio",
        "Buildings/s",
        "Points/s",
    )
    print_table(headings, rows)
    print("Targets: ten times the tiles in at most 11× the time and 1.3× the memory; the largest under 4 GB.")
    growth = np.array([np.divide(runs[10, given], runs[1, given]) for given in (True, False)])
    return int((growth > (11, 1.3)).any() or max(peak for _, peak in runs.values()) >= 4)


if __name__ == "__main__":
    sys.exit(main())
