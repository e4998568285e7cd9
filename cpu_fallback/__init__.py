"""The NumPy backend of gpu-roof. Internal; ``gpu_roof.backends.protocol.Backend`` documents each method."""

from typing import Any

import numpy as np

from cpu_fallback import (
    balls,
    faces,
    graphs,
    neighbourhoods,
    polygons,
    shapes,
    splines,
    supervoxels,
    tracing,
    trees,
)


class NumpyBackend:
    """NumPy arrays and compiled kernels that release the GIL, so that batches can share threads."""

    name = "numpy"
    xp: Any = np
    most_workers = 1024

    signed_distance = staticmethod(polygons.signed_distance)
    label_components = staticmethod(graphs.label_components)
    local_shapes = staticmethod(neighbourhoods.local_shapes)
    mean_around = staticmethod(faces.mean_around)
    sum_runs = staticmethod(faces.sum_runs)
    best_planes = staticmethod(faces.best_planes)
    link_faces = staticmethod(faces.link_faces)
    ball_shapes = staticmethod(balls.ball_shapes)
    ball_histograms = staticmethod(balls.ball_histograms)
    ball_textures = staticmethod(balls.ball_textures)
    flood_supervoxels = staticmethod(supervoxels.flood_supervoxels)
    refine_supervoxels = staticmethod(supervoxels.refine_supervoxels)
    sum_trees = staticmethod(trees.sum_trees)
    solve_splines = staticmethod(splines.solve_splines)
    evaluate_splines = staticmethod(splines.evaluate_splines)
    trace_contours = staticmethod(tracing.trace_contours)
    resample_contours = staticmethod(shapes.resample_contours)
    pair_distances = staticmethod(shapes.pair_distances)
    group_contours = staticmethod(shapes.group_contours)

    def to_device(self, array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array)

    def to_host(self, array: np.ndarray) -> np.ndarray:
        return array

    def batch_bytes(self) -> int:
        # Large enough to hide the interpreter's overhead, small enough for each array to stay in cache.
        return 64 << 20

    def out_of_memory(self, error: Exception) -> bool:
        return isinstance(error, MemoryError)

    def release_memory(self) -> None:
        """NumPy keeps no pool."""
