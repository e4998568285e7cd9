"""Holding outlines against true buildings, and the ground filter against the ISPRS samples."""

import contextlib
import os
from collections.abc import Iterator

import laspy
import numpy as np
import shapely

from benchmarks.sites import data_folder
from benchmarks.timing import print_table
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.cloud.outlines import share_under
from gpu_roof.cloud.points import GROUND

SMALLEST = 25.0
"""Square metres: the paper's 100 points. A smaller building is neither required nor held against us."""


def tally(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Sound and false outlines; blocks hit and missed; and the area shared and in all.

    An outline is sound if half of it is building. A block is hit if sound outlines cover half of it.
    """
    share = share_under(found, truth)
    hit = share_under(truth[shapely.area(truth) >= SMALLEST], found[share >= 0.5]) >= 0.5
    common = share @ shapely.area(found)
    union = shapely.area(found).sum() + shapely.area(truth).sum() - common
    return np.array([(share >= 0.5).sum(), (share < 0.5).sum(), hit.sum(), (~hit).sum(), common, union])


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """The cloth filter prints from C++."""
    saved, null = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(null)


def cloth_ground(xyz: np.ndarray, rigidness: int, resolution: float) -> np.ndarray:
    import CSF

    cloth, ground = CSF.CSF(), CSF.VecInt()
    cloth.params.bSloopSmooth, cloth.params.rigidness, cloth.params.cloth_resolution = (
        True,
        rigidness,
        resolution,
    )
    with silenced():
        cloth.setPointCloud(xyz - xyz.min(axis=0))
        cloth.do_filtering(ground, CSF.VecInt(), False)
    return np.isin(np.arange(len(xyz)), list(ground))


def ground_errors() -> None:
    """The cloth filter is given the best one of six settings, over all samples."""
    samples = {
        path.stem[:6]: laspy.read(path)
        for path in sorted((data_folder("lidar") / "isprs-ground").glob("*.laz"))
    }

    def errors(method) -> np.ndarray:
        pairs = [(method(las.xyz), np.asarray(las.classification) == GROUND) for las in samples.values()]
        return np.array(
            [((~found[true]).mean(), found[~true].mean(), (found != true).mean()) for found, true in pairs]
        )

    trials = {
        (r, c): errors(lambda xyz, r=r, c=c: cloth_ground(xyz, r, c)) for r in (1, 2, 3) for c in (0.5, 1.0)
    }
    best = min(trials, key=lambda key: trials[key][:, 2].mean())
    both = np.hstack([errors(lambda xyz: find_terrain(xyz).holds(xyz)), trials[best]])
    rows = [
        (name, *(f"{e:.1%}" for e in row))
        for name, row in zip([*samples, "mean"], [*both, both.mean(0)], strict=True)
    ]
    print(f"Cloth: rigidness {best[0]}, resolution {best[1]} m\n")
    print_table(("Sample", "Ground lost", "Objects kept", "Total", "Cloth: lost", "kept", "total"), rows)


def report() -> None:
    ground_errors()
