"""What must change no verdict, on unclassified slopes with footprints off their roofs."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.streaming.checkpoints import Checkpoints
from tests.scenes import UTM, las_of
from tests.village import with_heights

SEEDS = range(3)
pytestmark = pytest.mark.parametrize("seed", SEEDS)


@cache
def scene(seed):
    """A town across the seam of two blocks, with heights to the millimetre as in a file."""
    rng = np.random.default_rng(seed)
    town = simulate_town(TownPlan(buildings=70, slope=rng.uniform(0.08, 0.25), seed=seed))
    cloud = replace(
        town.cloud, xyz=(town.cloud.xyz + np.array([370, 0, 0])).round(3), classes=0 * town.cloud.classes
    )
    angle, distance = rng.uniform(0, 2 * np.pi), (2, 4.5, 13)[seed % 3]
    footprints = town.buildings.translate(370 + distance * np.cos(angle), distance * np.sin(angle))
    return cloud, footprints, gpu_roof.assess(cloud, footprints, crs=UTM)


def assert_same(table, expected, tolerance):
    assert table.grade.tolist() == expected.grade.tolist()
    assert table.score.to_numpy() == pytest.approx(expected.score.to_numpy(), abs=tolerance, nan_ok=True)


def test_the_scene_is_one_where_mistakes_would_show(seed):
    result = scene(seed)[2]
    assert 15 < result.table.damaged.sum() < 45 and "off their roofs" in " ".join(result.metadata["warnings"])


def test_row_order_and_the_corner_that_a_ring_starts_at(seed):
    cloud, footprints, plain = scene(seed)
    order = np.random.default_rng(seed).permutation(len(footprints))
    shuffled = gpu_roof.assess(cloud, footprints.iloc[order].reverse(), crs=UTM)
    assert_same(shuffled.table, plain.table.iloc[order], 1e-6)


def test_point_order(seed):
    cloud, footprints, plain = scene(seed)
    shuffled = cloud.take(np.random.default_rng(seed).permutation(len(cloud)))
    assert_same(gpu_roof.assess(shuffled, footprints, crs=UTM).table, plain.table, 1e-6)


def test_without_alignment_no_footprint_bears_on_another(seed):
    cloud, footprints, _ = scene(seed)
    every, some = (
        gpu_roof.assess(cloud, rows, crs=UTM, align=False, force=True)
        for rows in (footprints, footprints[::3])
    )
    assert_same(some.table, every.table[::3], 1e-6)


@pytest.mark.parametrize(("datum", "unit"), [(-47.25, 1), (1800, 1), (0, 0.3048)])
def test_datum_and_height_unit(seed, datum, unit):
    cloud, footprints, plain = scene(seed)
    other = with_heights(cloud, (cloud.xyz[:, 2] + datum) / unit)
    result = gpu_roof.assess(other, footprints, crs=UTM, z_unit="metre" if unit == 1 else "foot")
    assert_same(result.table, plain.table, 0.02)


def test_feet_all_round(seed):
    cloud, footprints, plain = scene(seed)
    feet = "+proj=utm +zone=18 +datum=WGS84 +units=ft +type=crs"
    result = gpu_roof.assess(replace(cloud, xyz=cloud.xyz / 0.3048), footprints.to_crs(4326), crs=feet)
    assert_same(result.table, plain.table, 0.02)


def test_tiling_and_resuming(seed, cli, monkeypatch):
    cloud, footprints, _ = scene(seed)
    rng, whole = np.random.default_rng(seed), las_of(cloud)
    centres = cloud.xyz[rng.integers(len(cloud), size=5), :2]
    nearest = np.linalg.norm(cloud.xyz[:, None, :2] - centres, axis=2).argmin(axis=1)
    Path("tiles").mkdir()
    for number in range(len(centres)):
        whole[nearest == number].write(f"tiles/{number}.las")
    footprints.to_file("houses.gpkg")
    job, save = ("assess", "tiles", "--footprints", "houses.gpkg", "--out", "r.csv"), Checkpoints.save

    def save_one_block(self, key, arrays):
        if self.computed:
            raise KeyboardInterrupt
        save(self, key, arrays)

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "save", save_one_block)
        assert cli(*job).code == 130
    assert "1 blocks were already done" in cli(*job, "--resume").err
    assert_same(pd.read_csv("r.csv"), gpu_roof.assess(whole, footprints).table, 1e-4)


@pytest.mark.parametrize("loss", ["edge", "gaps", "thinning"])
def test_less_data_never_clears_a_building_in_silence(seed, loss):
    cloud, footprints, plain = scene(seed)
    rng, xy = np.random.default_rng(seed), cloud.xyz[:, :2] - cloud.xyz[:, :2].mean(axis=0)
    kept = {
        "edge": xy @ rng.normal(size=2) < 0,
        "gaps": np.sin(xy[:, 0] / 2.3) * np.sin(xy[:, 1] / 1.9 + seed) < 0.45,
        "thinning": rng.random(len(cloud)) < 0.35,
    }[loss]
    result = gpu_roof.assess(cloud.take(kept), footprints, crs=UTM, force=True)
    was_plain = plain.table.grade.isin(["Damaged", "Destroyed"])
    cleared = was_plain & (result.table.grade == "No visible damage")
    warned = " ".join(set(result.metadata["warnings"]) - set(plain.metadata["warnings"]))
    partly_seen = (result.table.coverage < 0.9) & ("damage in a gap" in warned)
    lost = shapely.multipoints(cloud.xyz[~kept, :2])
    partly_seen |= footprints.dwithin(lost, 4) & ("edge of the survey" in warned and loss == "edge")
    assert "damage in a gap" in warned or "points/m²" in warned
    assert not (cleared & ~partly_seen).any() or "points/m²" in warned
