"""Time and memory from one town to a city: python -m benchmarks.scale [--quick]

--quick leaves out the largest run.
"""

import sys

import numpy as np

from benchmarks import surveys
from benchmarks.release import CHECKOUT, with_bytecode
from benchmarks.timing import print_table, run_command

LEAST_GAIN = 1.8
"""Of a second core."""


def measure(copies: int, footprints: bool = True, cores: int = 0) -> tuple[float, float]:
    words = surveys.assess(surveys.city(copies), footprints)
    return min(run_command(*words, cores=cores) for _ in range(2 if copies == 1 else 1))


def main() -> int:
    with_bytecode(CHECKOUT)
    town = surveys.town_of(surveys.TOWN)
    sizes = (1, 10) if "--quick" in sys.argv else (1, 10, 54)
    runs = {(copies, True): measure(copies) for copies in sizes}
    runs |= {(copies, False): measure(copies, footprints=False) for copies in (1, 10)}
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
    one, two = (measure(10, cores=cores)[0] for cores in (1, 2))
    print(
        f"Ten towns: {one:.1f} s on one core, {two:.1f} s on two: {one / two:.2f}× (target: {LEAST_GAIN}×)."
    )
    return int(
        one / two < LEAST_GAIN or (growth > (11, 1.3)).any() or max(peak for _, peak in runs.values()) >= 4
    )


if __name__ == "__main__":
    sys.exit(main())
