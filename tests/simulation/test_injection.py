import numpy as np
import pandas as pd
import pytest
import shapely

from gpu_roof.cloud.points import Cloud
from gpu_roof.simulation.injection import inject_damage, thin_pulses
from tests.scenes import HOUSE, flat, scan


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_a_scene_keeps_its_points_and_its_noise_and_its_neighbours(noise):
    outlines = np.array([HOUSE, shapely.box(11, 0, 20, 8)])
    cloud = scan(shapely.union_all(outlines), flat, density=10, noise=noise)
    hit, families = inject_damage(
        cloud, outlines, np.zeros(2), 0.5, 0, lambda rng, b: ("slab", lambda u, v: 1 + 0 * u)
    )
    fallen, standing = (
        shapely.contains_xy(outlines[families == name][0], *cloud.xyz.T[:2]) for name in ("slab", "none")
    )
    assert (hit.xyz[:, :2] == cloud.xyz[:, :2]).all() and (hit.xyz[standing] == cloud.xyz[standing]).all()
    assert hit.xyz[fallen, 2].mean() == pytest.approx(1, abs=0.02)
    assert hit.xyz[fallen, 2].std() == pytest.approx(noise, rel=0.2)


def test_thinning_reaches_its_density():
    xyz = np.random.default_rng(0).uniform(0, 60, (60_000, 3))
    assert len(thin_pulses(Cloud.from_xyz(xyz), 3.4, 0)) / 3600 == pytest.approx(3.4, rel=0.04)


def test_simulate_into_a_scene(cli):
    cli("simulate", "calm", "--buildings", 30, "--damage-share", 0)
    assert (
        cli(
            "simulate",
            "hit",
            "--scene",
            "calm",
            "--footprints",
            "calm/footprints.gpkg",
            "--damage-share",
            0.5,
        ).code
        == 0
    )
    cli("assess", "hit", "--footprints", "hit/footprints.gpkg", "--out", "result.csv")
    assert pd.read_csv("hit/truth.csv").damaged.sum() == 15
    assert (
        cli("evaluate", "result.csv", "--truth", "hit/truth.csv", "--json").json()["overall_accuracy"] > 0.85
    )
