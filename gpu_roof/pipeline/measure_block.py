"""Measuring the buildings of one block. This is the work that a worker is sent, and that is saved."""

import numpy as np
import shapely

from gpu_roof.backends.memory import or_on_cpu
from gpu_roof.backends.protocol import Backend
from gpu_roof.methods.base import BlockView, Columns, Job
from gpu_roof.pipeline.audit.flights import newest_only
from gpu_roof.pipeline.block import Block
from gpu_roof.pipeline.measure_batches import BatchRunner, gather_columns
from gpu_roof.streaming.checkpoints import Arrays
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.threads import BackendThreads


def measure_block(block: Block, surveys: list[BlockPoints], threads: BackendThreads, *, job: Job) -> Arrays:
    """The ``table`` of the measures, a row for each of ``names``. The keys of other arrays have a slash."""
    points, conflicts = newest_only(surveys[0], block.outlines)
    warnings, outlines = set[str](), block.outlines.copy()

    def measure(home: Backend) -> tuple[Columns, list[tuple[np.ndarray, Columns]]]:
        """With the block's points on ``home``. Its batches go to the job's backend in any case."""
        (facts, groups), parts = block.prepare([points, *surveys[1:]], threads, home), []
        for group in groups:
            runner = BatchRunner(group.now, job.method, job.settings, group.before, warnings)
            parts.append((group.members, runner.measure_all(threads)))
            outlines[group.members] = group.now.footprints
        return facts, parts

    facts, parts = or_on_cpu(measure, threads.backend, warnings.add)
    measures = gather_columns(len(outlines), parts)
    others = {
        "note/backend": np.array(threads.backend.name),
        "note/warnings": np.array(sorted(warnings), dtype=str),
        "note/superseded": np.array([one.message() for one in conflicts if one.settled], dtype=str),
        "note/undated": np.array([one.message() for one in conflicts if not one.settled], dtype=str),
    }
    if job.method.examine and measures:
        rows = np.flatnonzero(np.isfinite(measures["n_points"]))
        known = {name: values[rows] for name, values in (facts | measures).items()}
        view = BlockView(
            outlines[rows],
            known,
            block.window,
            points.clouds,
            points.coloured,
            job,
            threads.backend,
            threads.map,
            threads.host_map,
        )
        found = job.method.examine(view)
        measures |= gather_columns(len(outlines), [(rows, found.columns)])
        others["note/coloured"] = np.array(points.coloured)
        for name, layer in found.layers.items():
            others[f"polygons/{name}"] = shapely.to_wkb(layer.polygons, hex=True).astype(bytes)
            others[f"owners/{name}"] = rows[layer.owners]
    columns = facts | measures  # They are saved as one array, as a file of hundreds is slow to write.
    return {"names": np.array(list(columns)), "table": np.stack(list(columns.values()))} | others
