"""A terrain model in the wrong role, and a DEM in the wrong datum."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import open_inputs
from tests.scenes import UTM, flat, placed, scan
from tests.village import VILLAGE, Village, flags, said


@pytest.mark.parametrize("given", [True, False], ids=["footprints", "none"])
@pytest.mark.parametrize("slope", [0, 0.4])
def test_a_terrain_model_is_no_survey(slope, given):
    village = Village(slope=slope)
    village.write_raster("a.tif", village.heights(bare=True))
    with pytest.raises(GpuRoofError, match="nothing stands anywhere"):
        gpu_roof.assess("a.tif", village.footprints if given else None)


def test_ground_points_are_no_survey():
    cloud = VILLAGE.cloud(classified=True)
    with pytest.raises(GpuRoofError, match="ground points only"):
        gpu_roof.assess(cloud.take(cloud.classes == 2), VILLAGE.footprints)


@pytest.mark.parametrize(
    ("ruins", "heap"), [(12, 1.5), (12, 0.3), (11, 0)], ids=["heaps", "low rubble", "cleared but for one"]
)
def test_a_flattened_town_still_runs_even_if_all_is_classed_as_ground(ruins, heap):
    village = Village(ruins=tuple(range(ruins)), heap=heap)
    cloud = village.cloud()
    assert (
        flags(gpu_roof.assess(replace(cloud, classes=cloud.classes + 2), village.footprints))
        == village.damaged
    )


def test_one_wide_hall_is_no_terrain():
    cloud, _ = placed(scan(shapely.box(0, 0, 85, 60), flat, density=2, margin=30))
    open_inputs(cloud, None, Reading(crs=UTM, force=True), journal := Journal())
    assert journal.overruled == []


def test_one_razed_house_still_runs():
    village = Village(columns=1, rows=1, heap=0)
    assert gpu_roof.assess(village.cloud(), village.footprints).table.grade[0] == "Destroyed"


@pytest.mark.parametrize(("surface", "terrain", "cell"), [("dsm", "dtm", 0.5), ("z", "a", 2)])
def test_the_lower_of_two_rasters_is_the_dem(surface, terrain, cell):
    VILLAGE.write_raster(f"{surface}.tif")
    VILLAGE.write_raster(f"{terrain}.tif", VILLAGE.heights(bare=True, cell=cell), cell)
    result = gpu_roof.assess(".", VILLAGE.footprints)
    assert flags(result) == VILLAGE.damaged and f"{terrain}.tif is a terrain model" in said(result)
    assert "12 buildings is from the DEM" in said(result)


def test_a_terrain_raster_given_with_a_cloud_is_the_dem():
    survey = [VILLAGE.write_raster("dtm.tif", VILLAGE.heights(bare=True)), VILLAGE.write_las("cloud.las")]
    assert flags(gpu_roof.assess(survey, VILLAGE.footprints)) == VILLAGE.damaged


@pytest.mark.parametrize(
    "lower",
    [Village(ruins=tuple(range(12))), Village(level=0)],
    ids=["the town after it fell", "heights over the ground"],
)
def test_a_lower_raster_that_is_not_bare_is_never_the_dem(lower):
    Village(ruins=()).write_raster("one.tif")
    lower.write_raster("other.tif")
    with pytest.raises(GpuRoofError, match=r"one\.tif and other\.tif"):
        gpu_roof.assess(".", VILLAGE.footprints)


def test_tiles_of_surface_and_terrain_are_refused():
    for name, start in (("west", 0), ("east", 100)):
        part = replace(VILLAGE, corner=(VILLAGE.corner[0] + start / 2, VILLAGE.corner[1]))
        for kind, bare in (("dsm", False), ("dtm", True)):
            part.write_raster(f"{name}-{kind}.tif", VILLAGE.heights(bare)[:, start : start + 100])
    with pytest.raises(GpuRoofError, match=r"-dsm\.tif and \w+-dtm\.tif"):
        gpu_roof.assess(".", VILLAGE.footprints)


@pytest.mark.parametrize("classified", [True, False])
@pytest.mark.parametrize(
    ("wrong", "cause"),
    [(lambda z: z + 16, r"\+16\.0 m"), (lambda z: z - 1.6, r"-1\.6 m"), (lambda z: z / 0.3048, "in feet")],
)
def test_a_dem_in_another_datum_or_unit_is_refused(wrong, cause, classified):
    VILLAGE.write_raster("dem.tif", wrong(VILLAGE.heights(bare=True)))
    with pytest.raises(GpuRoofError, match=rf"dem\.tif: .*{cause}"):
        gpu_roof.assess(VILLAGE.cloud(classified=classified), VILLAGE.footprints, dem="dem.tif")


def test_no_verdict_rests_on_a_roof_under_a_forced_dem():
    VILLAGE.write_raster("dem.tif", VILLAGE.heights(bare=True) + 16)
    assert set(flags(gpu_roof.assess(VILLAGE.cloud(), VILLAGE.footprints, dem="dem.tif", force=True))) == {
        None
    }


def test_zeros_in_a_dem_are_voids():
    terrain = VILLAGE.heights(bare=True)
    terrain[:, :100] = 0
    result = gpu_roof.assess(
        VILLAGE.cloud(), VILLAGE.footprints, dem=VILLAGE.write_raster("dem.tif", terrain)
    )
    assert flags(result) == VILLAGE.damaged and result.table.height.max() < 7.5


def test_roofs_alone_with_a_dem_pass():
    heights, terrain = VILLAGE.heights(), VILLAGE.heights(bare=True)
    VILLAGE.write_raster("roofs.tif", np.where(heights - terrain > 0.1, heights, np.nan))
    VILLAGE.write_raster(dem := Path("dem.tif"), terrain)
    assert flags(gpu_roof.assess("roofs.tif", VILLAGE.footprints, dem=dem)) == VILLAGE.damaged
