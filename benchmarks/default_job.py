"""The default command, beside version 0.2.0 and beside only decoding: python -m benchmarks.default_job"""

import sys

import laspy

from benchmarks import surveys
from benchmarks.release import CHECKOUT, release_folder, with_bytecode
from benchmarks.timing import best_time, print_table, run_command, run_python

REPEATS = 2
"""The two versions take turns, and the best run of each counts."""
MOST_TIMES_DECODING = 6
MEMORY_NOISE = 1.05
"""Peaks vary by this much from run to run."""


def main() -> int:
    town = surveys.one_file()
    cases = {
        "Unclassified town": (surveys.assess(town), 2.5),
        "Classified town": (surveys.assess(surveys.one_file(classified=True)), 1.5),
        "DSM of 0.5 m": (surveys.assess(surveys.raster()), 1.5),
        "100 points/m²": (surveys.assess(surveys.one_file(surveys.DENSE_TOWN)), 1.5),
        "Unclassified town, no footprints": (surveys.assess(town, footprints=False), 3),
    }
    versions, rows, missed, seconds = (release_folder(), with_bytecode(CHECKOUT)), [], False, []
    for code in versions:  # Each compiles its kernels.
        run_command(*surveys.assess(town, footprints=False), code=code)
    for name, (words, target) in cases.items():
        runs = [[run_command(*words, code=code) for code in versions] for _ in range(REPEATS)]
        (then, peak_then), (now, peak) = map(min, zip(*runs, strict=True))
        rows.append(
            (
                name,
                f"{then:.1f}",
                f"{now:.1f}",
                f"{then / now:.2f}×",
                f"{target}×",
                f"{peak_then:.2f}",
                f"{peak:.2f}",
            )
        )
        missed |= then / now < target or peak > MEMORY_NOISE * peak_then
        seconds.append(now)
    print_table(("Survey", "0.2.0, s", "Now, s", "Faster", "Target", "0.2.0, GB", "Now, GB"), rows)
    decoding = best_time(lambda: laspy.read(town / "town.laz"), repeats=5)
    program = min(
        run_python("-c", f"import laspy; laspy.read({str(town / 'town.laz')!r})")[0] for _ in range(5)
    )
    print(
        f"Decoding the first with laspy takes {decoding:.2f} s. The command takes "
        f"{seconds[0] / decoding:.1f} times that (target: at most {MOST_TIMES_DECODING}). "
        f"A whole program that only decodes takes {program:.2f} s: {seconds[0] / program:.1f} times."
    )
    return int(missed or seconds[0] > MOST_TIMES_DECODING * decoding)


if __name__ == "__main__":
    sys.exit(main())
