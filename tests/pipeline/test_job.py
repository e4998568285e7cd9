import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from cpu_fallback import NumpyBackend
from gpu_roof.cloud.points import Cloud
from tests.scenes import HOUSE, ORIGIN, las_of, placed, scan


@pytest.fixture(scope="module")
def scores(town):
    return gpu_roof.assess(town.cloud, town.buildings).table.score.to_numpy()


def test_scores_do_not_depend_on_order_batches_or_workers(town, scores, monkeypatch):
    monkeypatch.setattr(NumpyBackend, "batch_bytes", lambda self: 1 << 21)
    cloud = town.cloud.take(np.random.default_rng(0).permutation(len(town.cloud)))
    shuffled = gpu_roof.assess(cloud, town.buildings[::-1], workers=3).table.score[::-1]
    assert shuffled.to_numpy() == pytest.approx(scores, abs=1e-9, nan_ok=True)


def test_a_score_does_not_depend_on_the_other_footprints(town, scores):
    some = gpu_roof.assess(town.cloud, town.buildings[::7], workers=1).table.score
    assert some.to_numpy() == pytest.approx(scores[::7], abs=1e-9, nan_ok=True)


def test_overlapping_tiles_give_the_scores_of_one_file(town, scores, tmp_path):
    x = town.cloud.xyz[:, 0] - ORIGIN[0]
    for name, part in {"west.laz": x < 60, "east.las": x > 45}.items():
        las_of(town.cloud.take(part)).write(tmp_path / name)
    tiled = gpu_roof.assess(tmp_path, town.buildings).table.score
    assert tiled.to_numpy() == pytest.approx(scores, abs=1e-9, nan_ok=True)


def test_arrays_and_las_data_are_taken():
    cloud, footprints = placed(scan())
    for source in (cloud.xyz, las_of(cloud)):
        assert gpu_roof.assess(source, footprints).table.grade.tolist() == ["No visible damage"]
    with pytest.raises(gpu_roof.GpuRoofError, match=r"\(N, 3\)"):
        gpu_roof.assess(cloud.xyz[:, :2], footprints)


@pytest.mark.parametrize(
    ("keep", "reason"),
    [
        (lambda x: x > 99, "no points"),
        (lambda x: np.arange(len(x)) % 70 == 0, "too few points"),
        (lambda x: x < 5, "cover less than 70%"),
    ],
)
def test_missing_data_is_never_intact(keep, reason):
    cloud = scan()
    row = gpu_roof.assess(*placed(cloud.take((cloud.classes == 2) | keep(cloud.xyz[:, 0])))).table.iloc[0]
    assert (
        row.grade == "Not Analysed" and reason in row.reason and pd.isna(row.damaged) and pd.isna(row.score)
    )


def test_limits_refuse_one_row_alone():
    tower = shapely.box(30, 0, 41, 8)
    cloud = Cloud.join([scan(), scan(tower, lambda x, y: 5000 + 0 * x)])
    table = gpu_roof.assess(
        *placed(cloud, HOUSE, tower, shapely.box(0, 0, 3000, 3000), shapely.box(900, 0, 910, 9))
    ).table
    assert table.damaged[0] == 0 and table.damaged[1:].isna().all()
    assert "500 m" in table.reason[1] and "250,000 m²" in table.reason[2] and "outside" in table.reason[3]


@pytest.mark.parametrize("bad", [{"interval": 0}, {"samples": 8.5}, {"similarity": float("nan")}])
def test_settings_are_checked(bad):
    with pytest.raises(gpu_roof.GpuRoofError, match=f"--{next(iter(bad))} must be"):
        gpu_roof.Settings(**bad)
