"""An area that was flown before and after a change, and tiles that are lost."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.cloud.points import Cloud
from gpu_roof.pipeline.audit import sample
from tests.scenes import las_of
from tests.village import VILLAGE, Village, flags, said, with_heights

DAY, FEBRUARY_7 = 86_400, 454_500_000.0
"""In adjusted standard GPS time."""
BEFORE, AFTER = Village(ruins=()).cloud(seed=1), VILLAGE.cloud()


def write(name, cloud, time=0.0, made=date(2026, 3, 1)):
    las = las_of(cloud)
    las.gps_time, las.header.creation_date = np.broadcast_to(time, len(cloud)), made
    las.write(name)


def newest_wins():
    result = gpu_roof.assess(".", VILLAGE.footprints)
    assert flags(result) == VILLAGE.damaged and "the newer is used" in said(result)
    assert result.table.height[list(VILLAGE.ruins)].max() < 2
    return result


@pytest.mark.parametrize(("old", "new"), ["ab", "ba"])
def test_gps_time_outranks_file_dates(old, new):
    write(f"{old}.laz", BEFORE, FEBRUARY_7 - 30 * DAY, made=date(2026, 4, 1))
    write(f"{new}.laz", AFTER, FEBRUARY_7)
    assert newest_wins().metadata["surveyed"] == "2026-01-08 to 2026-02-07"


@pytest.mark.parametrize("start", [FEBRUARY_7, 1000], ids=["standard time", "week time"])
def test_two_flights_in_one_file(start):
    both, order = Cloud.join([BEFORE, AFTER]), np.random.default_rng(0).permutation(len(BEFORE) + len(AFTER))
    write("merged.laz", both.take(order), start + np.where(order < len(BEFORE), 0, DAY / 4))
    newest_wins()


def test_file_dates_decide_where_gps_time_is_only_of_the_week():
    write("a.laz", AFTER, 1000.0)
    write("b.laz", BEFORE, 500_000.0, made=date(2025, 6, 1))
    newest_wins()


def test_the_older_flight_serves_where_the_newer_does_not_reach():
    write("old.laz", BEFORE, FEBRUARY_7 - DAY)
    write("new.laz", AFTER.take(AFTER.xyz[:, 1] < VILLAGE.corner[1] + 25), FEBRUARY_7)
    result = gpu_roof.assess(".", VILLAGE.footprints)
    assert flags(result) == VILLAGE.damaged[:4] + [0] * 8 and "Where only the older reaches" in said(result)


@pytest.mark.parametrize("budget", [sample.BUDGET, 4], ids=["in the sample", "missed by the sample"])
def test_flights_of_unknown_order_are_refused_by_name(budget, monkeypatch):
    monkeypatch.setattr(sample, "BUDGET", budget)
    write("a.laz", BEFORE)
    write("b.laz", AFTER)
    with pytest.raises(GpuRoofError, match=r"a\.laz and b\.laz cover the same buildings"):
        gpu_roof.assess(".", VILLAGE.footprints)


def test_flights_that_agree_are_merged_whatever_drove_by():
    lorry = np.hypot(*(AFTER.xyz[:, :2] - VILLAGE.corner - (50, 1)).T) < 3
    write("a.laz", with_heights(AFTER, AFTER.xyz[:, 2] + 3 * lorry))
    write("b.laz", VILLAGE.cloud(seed=1))
    result = gpu_roof.assess(".", VILLAGE.footprints)
    assert flags(result) == VILLAGE.damaged and result.table.density.min() > 9


@pytest.mark.parametrize("lean", [0, 0.5], ids=["square tiles", "slanting strips"])
def test_a_tile_with_no_header_may_hold_the_fallen_end_of_a_house(cli, lean):
    village = Village(ruins=())
    cloud, (_, south, east, north) = village.cloud(), village.footprints.bounds.iloc[5]
    lost = cloud.xyz[:, 0] > east - 2 + lean * (cloud.xyz[:, 1] - (south + north) / 2)
    village.write_las("west.laz", cloud.take(~lost))
    Path("east.laz").touch()
    village.footprints.to_file("houses.gpkg")
    run = cli("assess", ".", "--footprints", "houses.gpkg", "--out", "result.csv")
    table = pd.read_csv("result.csv")
    assert run.code == 3 and "east.laz" in run.err and "could not be read" in table.reason[5]
    assert (table.grade[[0, 4, 8]] == "No visible damage").all() and table.damaged[[3, 7]].isna().all()


def test_a_lost_tile_of_the_earlier_survey_costs_no_verdict():
    Path("before").mkdir()
    write("before/a.laz", BEFORE)
    Path("before/b.laz").touch()
    assert flags(gpu_roof.assess(AFTER, VILLAGE.footprints, before="before")) == VILLAGE.damaged
