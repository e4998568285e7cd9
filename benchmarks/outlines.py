"""Finding buildings with no footprints and no classes, and the ground filter beneath that."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import replace

import laspy
import numpy as np
import shapely

import gpu_roof
from benchmarks.sites import data_folder, real_scene
from benchmarks.timing import print_table
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.cloud.outlines import classified_outlines
from gpu_roof.cloud.points import GROUND, Cloud
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town

SMALLEST = 25.0
"""Square metres: the paper's 100 points. A smaller building is neither required nor held against us."""


def covered(shapes: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """The share of each of ``shapes`` that lies under ``cover``."""
    own, other = shapely.STRtree(cover).query(shapes, "intersects")
    areas = shapely.area(shapely.intersection(shapes[own], cover[other]))
    return np.bincount(own, areas, len(shapes)) / shapely.area(shapes)


def tally(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Sound and false outlines; blocks hit and missed; and the area shared and in all.

    An outline is sound if half of it is building. A block is hit if sound outlines cover half of it.
    """
    share = covered(found, truth)
    hit = covered(truth[shapely.area(truth) >= SMALLEST], found[share >= 0.5]) >= 0.5
    common = share @ shapely.area(found)
    union = shapely.area(found).sum() + shapely.area(truth).sum() - common
    return np.array([(share >= 0.5).sum(), (share < 0.5).sum(), hit.sum(), (~hit).sum(), common, union])


def wiped(cloud: Cloud, crs: object):
    return gpu_roof.assess(replace(cloud, classes=0 * cloud.classes), crs=crs).table


def detection() -> None:
    counts, flagged = {}, {}
    for name in ("delft", "ign-block", "ign-village"):
        scene = real_scene(name)
        table = wiped(scene.cloud, scene.crs)
        counts[name] = tally(table.geometry.to_numpy(), classified_outlines(scene.cloud, 1))
        flagged[name] = f"{table.damaged.sum()} of {table.damaged.count()}"
    counts["all"], rows = sum(counts.values()), []
    for name, (sound, false, hit, missed, common, union) in counts.items():
        qualities = sound / (sound + false + missed), hit / (hit + false + missed), common / union
        numbers = map(int, (sound, false, hit, missed))
        rows.append((name, *numbers, *(f"{quality:.1%}" for quality in qualities), flagged.get(name, "")))
    headings = (
        "Site",
        "Sound outlines",
        "False",
        "Blocks hit",
        "Missed",
        "Quality by outline",
        "By block",
        "By area",
    )
    print_table((*headings, "Flagged by triage"), rows)

    town = simulate_town(TownPlan(seed=1))
    table, truth, rows = wiped(town.cloud, town.buildings.crs), town.buildings, []
    for label, own in (("Intact", truth[truth.damaged == 0]), ("Damaged", truth[truth.damaged == 1])):
        covers = table, table[table.damaged.fillna(0) == 1]
        shares = (covered(own.geometry.to_numpy(), cover.geometry.to_numpy()) for cover in covers)
        rows.append(
            (
                label,
                *(f"{(share > least).mean():.1%}" for share, least in zip(shares, (0.5, 0.25), strict=True)),
            )
        )
    print_table(("Simulated buildings", "Half under an outline", "A quarter under a flagged one"), rows)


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
    detection()
    ground_errors()
