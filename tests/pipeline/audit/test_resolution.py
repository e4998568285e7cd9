"""Surveys that are rougher or coarser than they look."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import gpu_roof
from gpu_roof.cloud.points import Cloud
from tests.village import VILLAGE, flags, said, with_heights


@pytest.mark.parametrize("told_apart", ["by file", "by source id", "not at all"])
def test_flight_lines_half_a_metre_apart_in_height(told_apart):
    lines = [VILLAGE.cloud(density=2.5, seed=seed) for seed in (1, 2)]
    lines[1] = with_heights(lines[1], lines[1].xyz[:, 2] + 0.5)
    if told_apart == "by file":
        survey = [VILLAGE.write_las(f"{number}.laz", line) for number, line in enumerate(lines)]
    else:
        ids = np.repeat(np.uint16([1, 2]), [len(line) for line in lines])
        survey = replace(Cloud.join(lines), line=ids if told_apart == "by source id" else None)
    result = gpu_roof.assess(survey, VILLAGE.footprints)
    assert flags(result) == VILLAGE.damaged and "line" in said(result)


def test_a_coarse_raster_is_judged_and_no_tree_is_blamed():
    result = gpu_roof.assess(
        VILLAGE.write_raster("dsm.tif", VILLAGE.heights(cell=1.5), 1.5), VILLAGE.footprints
    )
    assert flags(result) == VILLAGE.damaged and not result.table.reason.str.contains("tree").any()


@pytest.mark.parametrize("order", [0, 1], ids=["nearest", "bilinear"])
def test_a_resampled_raster_flags_no_sound_house_and_clears_no_ruin(order):
    fine = ndimage.zoom(VILLAGE.heights(cell=2), 4, order=order, grid_mode=True, mode="nearest")
    found = flags(gpu_roof.assess(VILLAGE.write_raster("dsm.tif", fine), VILLAGE.footprints))
    assert all(flag in (truth, None) for flag, truth in zip(found, VILLAGE.damaged, strict=True))
    assert found.count(None) < len(found) / 2
