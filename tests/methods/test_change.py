"""What an earlier survey may clear, and in which unit it is read."""

import numpy as np
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.methods.base import Cut, Verdicts
from gpu_roof.methods.change import weigh_change
from tests.scenes import UTM, las_of
from tests.village import VILLAGE, Village, flags, said, with_heights

FOOT = 0.3048
BEFORE = Village(ruins=()).cloud(seed=1)


def in_feet(cloud):
    return with_heights(cloud, cloud.xyz[:, 2] / FOOT)


def test_the_previous_days_flight_clears_no_ruin():
    result = gpu_roof.assess(VILLAGE.cloud(), VILLAGE.footprints, before=VILLAGE.cloud(seed=1))
    assert flags(result) == VILLAGE.damaged and "--pre-event" in said(result)
    assert result.table.reason[list(VILLAGE.ruins)].str.contains("unchanged").all()


def test_what_looked_ruined_before_the_event_is_cleared_but_not_in_silence():
    result = gpu_roof.assess(VILLAGE.cloud(), VILLAGE.footprints, before=VILLAGE.cloud(), pre_event=True)
    assert set(flags(result)) == {0} and "No roof has moved" in said(result)
    with pytest.raises(GpuRoofError, match="Give --before too"):
        gpu_roof.assess(VILLAGE.cloud(), VILLAGE.footprints, pre_event=True)


def test_being_unmoved_clears_only_a_doubtful_roof():
    grades = np.array(["Possibly damaged", "Damaged", "Destroyed", "Possibly damaged"])
    measures = {"same": np.array([1, 1, 1, 0.5])} | dict.fromkeys(["lost", "drop", "height"], np.zeros(4))
    weighed = weigh_change(Verdicts(np.full(4, 0.7), Cut(0.5), "rough", grades), measures)
    assert (weighed.score > 0.5).tolist() == [False, True, True, True]


def test_a_roof_that_was_only_half_seen_before_is_not_cleared():
    cloud, west = VILLAGE.cloud(), VILLAGE.footprints.bounds.minx[0]
    before = cloud.take(~VILLAGE.in_house(0, cloud) | (cloud.xyz[:, 0] > west + 4))
    assert flags(gpu_roof.assess(cloud, VILLAGE.footprints, before=before, pre_event=True))[:4] == [
        1,
        0,
        0,
        0,
    ]


@pytest.mark.parametrize(
    ("earlier", "crs"),
    [(BEFORE, f"{UTM}+5703"), (BEFORE, UTM), (BEFORE, None), (in_feet(BEFORE), UTM), (in_feet(BEFORE), None)],
    ids=["declared", "by its x", "by its roofs", "feet by its roofs", "feet as the later one"],
)
def test_z_unit_is_of_the_later_survey_alone(earlier, crs):
    later = in_feet(VILLAGE.cloud())
    result = gpu_roof.assess(later, VILLAGE.footprints, z_unit="foot", before=las_of(earlier, crs))
    standing = np.array(VILLAGE.damaged) == 0
    assert flags(result) == VILLAGE.damaged and result.table["drop"][standing].abs().max() < 0.2
    assert result.table["drop"][~standing].min() > 4


def test_surveys_in_two_units_are_refused_if_nothing_says_which_is_right():
    with pytest.raises(GpuRoofError, match=r"3\.28 times as high"):
        gpu_roof.assess(VILLAGE.cloud(), VILLAGE.footprints, before=in_feet(BEFORE))


def test_crs_is_of_the_later_survey_alone():
    earlier = las_of(BEFORE)
    later = las_of(in_feet(VILLAGE.cloud()), "EPSG:32619")
    result = gpu_roof.assess(later, VILLAGE.footprints, crs=f"{UTM}+8228", before=earlier)
    assert flags(result) == VILLAGE.damaged and result.table["drop"][1] == pytest.approx(0, abs=0.2)
