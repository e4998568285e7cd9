import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

from gpu_roof.imagery.correcting import DRAWN, IMAGE, SURVEY, Outlines
from gpu_roof.imagery.registration import shifts_onto
from tests.imagery.test_footprints import HOUSES, picture
from tests.rasters import write_raster
from tests.scenes import ORIGIN, las_of, placed, rubble, scan

HOUSE = box(0, 0, 12, 10)
STREET = [box(20 * number, 0, 20 * number + 8 + number, 10) for number in range(6)]


def shapes(polygons):
    return np.array(polygons, dtype=object)


def corrected(outlines, standing, ruins=()):
    return Outlines.from_image(shapes(outlines)).corrected(shapes(standing), shapes(ruins))


def test_a_standing_building_takes_the_surveys_outline():
    result = corrected([box(-1.5, 1, 11, 12)], [HOUSE, box(50, 0, 60, 10)])
    assert result.sources.tolist() == [SURVEY] * 2 and result.shapes[0].equals(HOUSE)


def test_one_outline_over_two_standing_houses_is_parted():
    assert len(corrected([box(0, 0, 25, 10)], [HOUSE, box(13, 0, 25, 10)]).shapes) == 2


@pytest.mark.parametrize(
    ("standing", "ruins"),
    [
        ([], []),
        ([], [box(2, 2, 9, 8)]),
        ([box(0, 0, 7, 10)], []),
        ([box(0, 0, 10, 10)], [box(10, 0, 14, 10)]),
        ([box(10, 0, 25, 10)], []),
    ],
    ids=["cleared", "heap", "wing cleared", "end fallen", "neighbour stands"],
)
def test_what_may_have_fallen_is_kept_whole(standing, ruins):
    result = corrected([HOUSE], standing, ruins)
    assert result.sources[0] == IMAGE and result.shapes[0].equals(HOUSE)
    assert not shapely.area(shapely.intersection(result.shapes[1:], HOUSE)).any()


def test_a_redrawn_neighbour_takes_nothing_from_a_fallen_house():
    result = corrected([HOUSE, box(12, 0, 24, 10)], [box(10, 0, 24, 10)])
    assert result.shapes[0].equals(HOUSE) and result.shapes[1].equals(box(12, 0, 24, 10))


def test_what_the_user_drew_wins():
    found = Outlines.from_image(shapes([box(1, 1, 13, 11), box(12, 20, 30, 30)]))
    result = found.giving_way_to(shapes([HOUSE]), DRAWN).corrected(shapes([box(0, 0, 11, 10)]), shapes([]))
    assert result.sources.tolist() == [IMAGE, DRAWN] and result.shapes[1].equals(HOUSE)


@pytest.mark.parametrize("shift", [(0, 0), (4, -2.5)])
def test_a_razed_house_moves_with_its_street(shift):
    outlines = shapely.transform(shapes(STREET), lambda xy: xy - shift)
    assert (shifts_onto(outlines, shapes(STREET[1:])) == shift).all()


def test_one_razed_house_is_not_moved_onto_a_roof_beside_it():
    assert not shifts_onto(
        shapes(STREET), shapes([box(0, 7, 8, 17), *(box(x, 30, x + 9, 40) for x in (0, 20, 40))])
    ).any()


@pytest.fixture
def event(cli):
    """An image of six houses, and a survey, 3 m off, in which the first is a heap and the second is gone."""
    write_raster("before.tif", picture()[:3].astype(np.uint8), corner=ORIGIN - np.array([3, 0]))

    def roof(x, y):
        return np.where(shapely.contains_xy(HOUSES[0], x, y), rubble(2 * x, 2 * y), 6)

    cloud, _ = placed(scan(shapely.union_all([HOUSES[0], *HOUSES[2:]]), roof, margin=20))
    las_of(cloud).write("after.las")


def test_a_survey_redraws_what_stands_and_keeps_what_fell(cli, event):
    run = cli("footprints", "before.tif", "--survey", "after.las", "--out", "f.gpkg", "--map", "m.png")
    assert run.code == 0 and "moved onto it" in run.err
    table = gpd.read_file("f.gpkg")
    ours = table.translate(*-ORIGIN)
    rows = [ours.intersection(house).area.argmax() for house in HOUSES]
    assert table["source"][rows].tolist() == [IMAGE] * 2 + [SURVEY] * 4
    for house, own in zip(HOUSES, ours[rows], strict=True):
        assert (house & own).area > 0.75 * (house | own).area


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--survey", "none.laz"), "none.laz"),
        (("--survey", "before.tif"), "before.tif"),
        (("--survey", "after.las", "--survey-crs", "EPSG:32617"), "does not overlap"),
        (("--survey", "after.las", "--survey-crs", "nonsense"), "--survey-crs nonsense"),
        (("--z-unit", "foot"), "Give --survey too"),
    ],
)
def test_a_bad_survey_is_refused_before_the_search(cli, event, flags, words):
    run = cli("footprints", "before.tif", *flags, "--out", "f.gpkg")
    assert run.code == 2 and words in run.err and "Finding roofs" not in run.err
