"""What a batch asks of a GPU, counted on the tests' double of CuPy: python -m benchmarks.launches

It needs g++, and no GPU.
"""

import sys
from typing import Any

import numpy as np

from benchmarks.timing import print_table
from gpu_roof.backends.cuda.buckets import size_buckets
from gpu_roof.backends.host import HOST
from gpu_roof.methods.registry import METHODS
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.measure_batches import BatchRunner
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.run import DeviceTest
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.surface.knots import BORDER
from gpu_roof.surface.patches import lay_patches
from gpu_roof.workflows.training.triage import town_inputs
from tests.backends.cuda import double
from tests.backends.cuda.fixtures import cuda_backend
from tests.backends.cuda.strict_array import device

MOST_CALLS, MOST_PADDING = 500, 1.5
SETTINGS = Settings()
_COUNTS = ("launches", "kernel launches", "uploads", "downloads", "synchronisations")


def count_calls(batcher: Batcher, gpu: Any) -> int:
    """Print those of the largest batch of each method, and give triage's."""
    members, rows = max(batcher.plan(SETTINGS, gpu.batch_bytes()), key=len), {}
    batcher.file_on(gpu)
    for name, method in METHODS.items():
        if method.measure:
            device.reset()
            BatchRunner(batcher, method, SETTINGS).measure_batch(members, gpu)
            rows[name] = [
                *(device.counts[kind] for kind in _COUNTS),
                round((device.peak - device.used) / 1e6),
            ]
    headings = "Array calls and launches", "Our kernels among them", "Uploads", "Downloads", "Other waits"
    print_table(
        (f"A batch of {len(members)}", *headings, "Peak MB"), [(name, *row) for name, row in rows.items()]
    )
    return rows["triage"][0]


def patch_sizes(batcher: Batcher, members: np.ndarray) -> np.ndarray:
    """The knots in each spline patch of a batch, descending."""
    batch = batcher.cut(members, HOST)
    knots = drop_annexes(clean_roofs(batch, SETTINGS.inset, HOST).knots, SETTINGS.annex_step, HOST)
    filled, patches = np.diff(knots.first).reshape(knots.shape), lay_patches(batch.size, HOST)
    windows = zip(patches.roof, patches.start + BORDER, patches.stop + BORDER, strict=True)
    return np.sort([filled[roof, y0:y1, x0:x1].sum() for roof, (x0, y0), (x1, y1) in windows])[::-1]


def spline_padding(batches: list[np.ndarray]) -> float:
    """Print the work of the padded solves over what they need, and give that of the buckets."""
    rows = {}
    for name, split in (("One stack", lambda sizes: [slice(0, None)]), ("Buckets", size_buckets)):
        stacks = [sizes[run].astype(float) for sizes in batches for run in split(sizes)]
        ratios = (
            sum(len(own) * own[0] ** power for own in stacks) / sum((own**power).sum() for own in stacks)
            for power in (3, 2)
        )
        rows[name] = [len(stacks) / len(batches), *ratios]
    print_table(
        ("Spline solves", "Stacks a batch", "Arithmetic", "Entries of a triangle"),
        [(name, *(f"{figure:.2f}" for figure in row)) for name, row in rows.items()],
    )
    return rows["Buckets"][1]


def count_modules() -> None:
    """CuPy compiles a module for each array function and set of types, so the self-test's are counted."""
    rows = []
    for name, jobs in (("The default job", ("survey", "triage")), ("Every job", None)):
        device.reset()
        DeviceTest(jobs)(cuda_backend())
        rows.append((name, len(device.forms), len(device.launches)))
    print_table(("Self-test", "Forms of array call", "Our kernels, in one module"), rows)


def main() -> int:
    batchers: list[Batcher] = []
    inputs = town_inputs(simulate_town(TownPlan(buildings=400, seed=1)))
    visit_groups(inputs, SETTINGS, METHODS["triage"].reach, lambda group: batchers.append(group.now))
    sys.modules.update(double.make_modules())
    gpu = cuda_backend()
    batches = [
        patch_sizes(one, members) for one in batchers for members in one.plan(SETTINGS, gpu.batch_bytes())
    ]
    padding = spline_padding(batches)
    calls = count_calls(max(batchers, key=lambda one: len(one.footprints)), gpu)
    count_modules()
    print(f"The targets are {MOST_CALLS} calls for triage, and {MOST_PADDING} times the arithmetic.")
    return int(calls > MOST_CALLS or padding > MOST_PADDING)


if __name__ == "__main__":
    sys.exit(main())
