from pathlib import Path

import numpy as np
import pytest

from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.report.views import SURROUNDINGS, Points, View, without_gaps
from gpu_roof.settings import Settings
from gpu_roof.workflows.inspect import inspect_building
from tests.release.street import write_street
from tests.scenes import HOUSE, flat, gable, las_of, placed, rubble, scan


def view_of(xyz):
    near = ((xyz[:, :2] > -SURROUNDINGS) & (xyz[:, :2] < np.add(HOUSE.bounds[2:], SURROUNDINGS))).all(axis=1)
    return View.of(
        HOUSE, np.array([1, 0]), Points(xyz[near], np.zeros(near.sum(), bool)), None, np.empty((0, 2))
    )


def places(view):
    y, x = (np.indices(view.heights.shape) + 0.5) * view.cell - SURROUNDINGS
    return x, y


def test_a_pitched_roof_comes_out_smooth_with_sharp_walls_and_no_bird():
    view = view_of(np.vstack([scan(noise=0).xyz, [5, 2, 30]]))
    x, y = places(view)
    on_a_face = (np.abs(x - 5.5) < 4.5) & (np.abs(np.abs(y - 4) - 2) < 1.2)
    assert np.abs(view.heights - gable(x, y))[on_a_face].mean() < 0.02 and np.nanmax(view.heights) < 8.1
    assert not ((view.heights > 0.1) & (view.heights < 6)).any()


def test_a_patch_with_no_points_is_a_gap_and_not_a_hole():
    xyz = scan(roof=flat).xyz
    view = view_of(xyz[np.hypot(xyz[:, 0] - 5, xyz[:, 1] - 4) > 2.5])
    gap = np.isnan(view.heights) & view.inside
    assert gap.any() and without_gaps(view.heights)[gap] == pytest.approx(6, abs=0.1)


def test_inspect_shows_and_marks_a_fallen_part_that_the_contours_leave_out():
    cloud, footprints = placed(scan(roof=lambda x, y: np.where(x > 7, rubble(x, y), gable(x, y))))
    inputs = open_inputs(cloud, footprints, Reading(), Journal())
    inspection = inspect_building(inputs, "0", make_job(), Settings(), None, Journal())
    view = inspection.view
    x, _ = places(view)
    fallen, sound = view.inside & (x > 8), view.inside & (x < 6)
    assert inspection.verdict["damaged"] == 1 and np.nanmedian(view.heights[fallen]) < 3
    assert view.marked[fallen].mean() > 0.2 > 0.05 > view.marked[sound].mean()


def test_inspect_takes_an_earlier_survey(cli):
    cloud, footprints = placed(scan(roof=lambda x, y: gable(x, y) - 3))
    las_of(cloud).write("after.laz")
    las_of(placed(scan())[0]).write("before.laz")
    footprints.to_file("footprints.gpkg")
    run = cli("inspect", "after.laz", "--footprints", "footprints.gpkg", "--id", 0, "--before", "before.laz")
    assert run.code == 0 and "Building 0: Damaged" in run.err and "has dropped" in run.err


@pytest.mark.parametrize("source", [["result.gpkg"], ["street.gpkg", "--result", "result.csv"]])
def test_inspect_gives_the_verdict_of_the_result(cli, source):
    write_street(Path())
    Path("labels.csv").write_text("id,grade\n2,Destroyed")
    flags = ["--footprints", "street.gpkg", "--labels", "labels.csv", "--method", "planes"]
    cli("assess", "street.las", *flags, "--out", source[-1])
    run = cli("inspect", "street.las", "--id", 2, "--footprints", *source)
    assert "Building 2: Destroyed" in run.err and "the model said No visible damage" in run.err
