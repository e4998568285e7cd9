"""Eigenvalue features beside pgeof and jakteristics, and the time and memory of a large scene.

pip install '.[benchmarks]'; python -m benchmarks.dense [features] [scene]
"""

import tempfile
from pathlib import Path

import laspy
import numpy as np

from benchmarks.sites import drone_sites
from benchmarks.timing import best_time, print_table, run_command, run_trials
from cpu_fallback import NumpyBackend
from gpu_roof.cloud.features import NEAR, WIDEST, eigen_features, eigen_shapes
from gpu_roof.cloud.voxels import take_samples
from gpu_roof.io.surveys.las import open_las
from gpu_roof.streaming.thread_limits import available_cores

POINTS = 300_000


def ours(xyz: np.ndarray, radius: float) -> np.ndarray:
    return eigen_features(eigen_shapes(xyz, radius, 1, NumpyBackend())[0], np)["planarity"]


def features() -> None:
    """All points within one radius, neighbour search included. Ours has one thread; the others have all."""
    import jakteristics
    import pgeof

    xyz = take_samples(open_las(next(drone_sites())[1]).read()).xyz
    xyz = xyz[np.argsort(xyz[:, 0])[:POINTS]]
    xyz = (xyz - xyz.mean(axis=0)).astype(np.float32)
    names, rows = ["linearity", "planarity", "sphericity", "omnivariance"], []
    kinds = [
        pgeof.EFeatureID.Linearity,
        pgeof.EFeatureID.Planarity,
        pgeof.EFeatureID.Scattering,
        pgeof.EFeatureID.Volume,
    ]
    for radius in (NEAR, WIDEST):
        rivals = [
            lambda r=radius: ours(xyz, r),
            lambda r=radius: pgeof.compute_features_selected(xyz, r, 2000, kinds),
            lambda r=radius: jakteristics.compute_features(xyz.astype(float), r, feature_names=names),
        ]
        seconds = [best_time(work) for work in rivals]
        gap = np.nanmedian(np.abs(rivals[0]() - rivals[2]()[:, 1]))
        others = (f"{taken:.2f} s ({taken / seconds[0]:.1f}×)" for taken in seconds[1:])
        rows.append([f"{radius} m", f"{seconds[0]:.2f} s", *others, f"{gap:.0e}"])
    cores = f", {available_cores()} threads"
    print_table(
        ["Radius", "gpu-roof, 1 thread", "pgeof" + cores, "jakteristics" + cores, "Planarity differs by"],
        rows,
    )


def scene() -> None:
    with tempfile.TemporaryDirectory() as name:
        cloud, rows = Path(name, "cloud.laz"), []
        run_command("simulate", name, "--kind", "drone", "--buildings", 225, "--seed", 3100)
        with laspy.open(cloud) as reader:
            print(f"{reader.header.point_count:,} points")
        outlines = "--footprints", Path(name, "footprints.gpkg")
        for title, arguments in {
            "regions": ("regions", cloud, "--out", Path(name, "labelled.laz")),
            "assess --method topics": (
                "assess",
                cloud,
                *outlines,
                "--method",
                "topics",
                "--out",
                Path(name, "a.gpkg"),
            ),
            "assess --method heights": (
                "assess",
                cloud,
                *outlines,
                "--method",
                "heights",
                "--out",
                Path(name, "b.gpkg"),
            ),
        }.items():
            seconds, peak = run_command(*arguments)
            rows.append([f"`{title}`", f"{seconds:.0f} s", f"{peak:.1f} GB"])
    print_table(["Command", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    run_trials(features, scene)
