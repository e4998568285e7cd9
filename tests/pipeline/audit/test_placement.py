"""Footprints far off their buildings, and axes the wrong way round."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.cloud.points import Cloud
from tests.scenes import UTM, las_of
from tests.village import VILLAGE, Village, flags, said

TOWN = Village(columns=5, rows=4, ruins=(0, 3, 6, 9, 12, 15, 18))
JAPAN = "EPSG:6675"


@pytest.mark.parametrize("offset", [(8, 0), (-10, 7), (3, -19)])
def test_a_wide_shift_is_found_and_reported(offset):
    off = TOWN.footprints.translate(*offset)
    result = gpu_roof.assess(TOWN.cloud(), off)
    warning = next(text for text in result.metadata["warnings"] if "off their roofs" in text)
    shift = [float(word) for word in warning.split() if word[0] in "+-" and word[1].isdigit()]
    assert flags(result) == TOWN.damaged and result.table.geometry.equals(off)
    assert shift == pytest.approx(-np.array(offset), abs=0.75)


def test_districts_that_lie_differently_are_each_shifted():
    far = replace(TOWN, corner=(TOWN.corner[0] + 800, TOWN.corner[1]))
    footprints = pd.concat([TOWN.footprints.geometry, far.footprints.translate(-9, 8)])
    assert flags(gpu_roof.assess(Cloud.join([TOWN.cloud(), far.cloud()]), footprints)) == 2 * TOWN.damaged


def test_a_lone_house_that_cannot_follow_the_others_is_not_judged():
    farm = Village(columns=1, rows=1, ruins=(), corner=(TOWN.corner[0] + 800, TOWN.corner[1]))
    cloud, footprints = (
        Cloud.join([TOWN.cloud(), farm.cloud()]),
        pd.concat([TOWN.footprints, farm.footprints]),
    )
    assert flags(gpu_roof.assess(cloud, footprints)) == [*TOWN.damaged, 0]
    assert flags(gpu_roof.assess(cloud, footprints.translate(4, -3))) == [*TOWN.damaged, None]


def test_far_footprints_are_refused_if_they_may_not_move():
    with pytest.raises(GpuRoofError, match=r"buildings stand beside.*--no-align"):
        gpu_roof.assess(TOWN.cloud(), TOWN.footprints.translate(-10, 7), align=False)


@pytest.mark.parametrize("seed", range(4))
def test_footprints_that_no_shift_mends_are_refused(seed):
    town = Village(columns=6, rows=6, ruins=())
    west, south = (town.corner + np.random.default_rng(seed).uniform(5, 130, (40, 2))).T
    strangers = gpd.GeoSeries(shapely.box(west, south, west + 9, south + 8), crs=UTM)
    with pytest.raises(GpuRoofError, match="buildings stand beside the footprints"):
        gpu_roof.assess(town.cloud(), strangers)


def test_ruins_are_not_moved_onto_the_unmapped_houses_beside_them():
    town = Village(columns=8, rows=2, ruins=tuple(range(8)))
    assert flags(gpu_roof.assess(town.cloud(), town.footprints[:8])) == [1] * 8


def in_japan():
    """The village in a plane system whose custom is to put the northing first."""
    village = replace(VILLAGE, corner=(-24_000.0, 154_000.0))
    return village.cloud(), village.footprints.set_crs(JAPAN, allow_override=True)


def test_a_cloud_with_the_northing_first_is_turned():
    cloud, footprints = in_japan()
    las_of(replace(cloud, xyz=cloud.xyz[:, [1, 0, 2]]), JAPAN).write("cloud.las")
    result = gpu_roof.assess("cloud.las", footprints.to_crs(4326))
    assert flags(result) == VILLAGE.damaged and "x and y are swapped" in said(result)


def test_a_cloud_with_the_latitude_first_is_turned_even_without_footprints():
    cloud, footprints = in_japan()
    lon, lat = Transformer.from_crs(JAPAN, 4326, always_xy=True).transform(*cloud.xyz.T[:2])
    found = gpu_roof.assess(np.column_stack([lat, lon, cloud.xyz[:, 2]]), crs=4326).table.to_crs(JAPAN)
    assert found.union_all().contains(footprints.centroid[1])


def test_swapped_footprints_are_refused_with_that_cause():
    footprints = VILLAGE.footprints.to_crs(4326).transform(lambda xy: xy[:, ::-1])
    with pytest.raises(GpuRoofError, match="footprint table: x and y are swapped in it,"):
        gpu_roof.assess(VILLAGE.cloud(), footprints, crs=UTM)
