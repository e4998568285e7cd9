"""What the audit adds to a city run: python -m benchmarks.audit [--quick]

The city is that of benchmarks.scale; --quick takes a fifth of it. The audit's steps are timed inside one run,
in CPU seconds, so the ratio holds on a busy machine too.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import gpu_roof
from benchmarks.surveys import city
from benchmarks.timing import print_table
from gpu_roof.pipeline import inputs, measure_block
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town

TARGET = 0.05


def timed(work: Callable[..., Any], clock: Callable[[], float], spent: Counter[str]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        start = clock()
        result = work(*arguments)
        spent[work.__name__] += clock() - start  # type: ignore[assignment]
        return result

    return run


def main() -> int:
    copies, spent = 10 if "--quick" in sys.argv else 54, Counter[str]()
    warm_up = simulate_town(TownPlan(buildings=20))
    gpu_roof.assess(warm_up.cloud, warm_up.buildings, crs=warm_up.buildings.crs, backend="numpy")
    # The sample is read while nothing else runs. Flights are compared in each block, beside other threads.
    with (
        patch.object(inputs, "audit_inputs", timed(inputs.audit_inputs, time.process_time, spent)),
        patch.object(inputs, "settle_axes", timed(inputs.settle_axes, time.process_time, spent)),
        patch.object(measure_block, "newest_only", timed(measure_block.newest_only, time.thread_time, spent)),
    ):
        tiles = city(copies)
        start = time.process_time()
        result = gpu_roof.assess(tiles, tiles / "footprints.gpkg", backend="numpy")
        whole = time.process_time() - start
    added = spent.total() / (whole - spent.total())
    headings = "Buildings", "Run, CPU s", "Of that, the sample", "Comparing flights", "The audit adds"
    early, flights = spent["audit_inputs"] + spent["settle_axes"], spent["newest_only"]
    row = (
        f"{len(result.table):,}",
        f"{whole:.1f}",
        f"{early:.2f}",
        f"{flights:.2f}",
        f"{added:.1%}",
    )
    print_table(headings, [row])
    print(f"Target: under {TARGET:.0%}.")
    return int(added >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
