import numpy as np
import pytest
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding.classifier import (
    EDGE,
    FOOTPRINT,
    GROUND,
    OUTPUTS,
    ROOF,
    RUBBLE,
    RUIN,
    VEGETATION,
    chances_of,
)
from gpu_roof.cloud.finding.features import cell_features
from gpu_roof.cloud.finding.survey_raster import SurveyRaster, snapped_grid
from gpu_roof.cloud.points import BUILDING
from gpu_roof.io.finder_model import read_finder
from gpu_roof.simulation.damage import heap
from gpu_roof.simulation.landscape import districts
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.finder import fitting
from gpu_roof.workflows.training.finder.truth import UNKNOWN, any_of, damaged_truth, mapped_truth
from tests.scenes import HOUSE, UTM, flat, scan

GRID = snapped_grid(np.array([-20.0, -20, 72, 28]))
UNMAPPED, GONE, TREE = shapely.box(20, 0, 30, 8), shapely.box(0, 14, 8, 22), shapely.box(40, 0, 48, 8)


def raster_of(cloud):
    return SurveyRaster.of([cloud], GRID, NumpyBackend())


def at(raster, shape):
    return raster[GRID.cells(shapely.get_coordinates(shape.centroid)[0])]


def test_a_map_is_believed_only_as_far_as_the_survey_bears_it_out():
    def tops(x, y):
        return flat(x, y) + (x > 35) * np.random.default_rng(0).normal(0, 0.7, len(x))

    cloud, outlines = (
        scan(HOUSE | UNMAPPED | TREE, tops, density=8, noise=0.01, margin=20),
        np.array([HOUSE, GONE]),
    )
    before = raster_of(cloud)
    truth = mapped_truth(
        before, cell_features(before, NumpyBackend()), outlines, np.ones(2, bool), soft=False
    )
    assert [at(truth.footprint, shape) for shape in (HOUSE, UNMAPPED, GONE, TREE)] == [1, UNKNOWN, UNKNOWN, 0]
    lawn = shapely.Point(15, -10)
    assert [at(truth.covers, shape) for shape in (HOUSE, TREE, lawn)] == list(
        map(any_of, (ROOF, VEGETATION, GROUND))
    )

    town = RealScene("site", cloud, outlines[:1], np.zeros(1), UTM).damaged(
        1, 0, quake=lambda *given: ("heap", heap(*given))
    )
    after = damaged_truth(truth, before, raster_of(town.cloud), town)
    assert at(after.covers, HOUSE) == any_of(RUBBLE) and at(after.footprint, HOUSE) == 1
    assert [at(after.ruin, shape) for shape in (HOUSE, UNMAPPED)] == [1, 0]


def test_the_gradient_is_that_of_the_loss_of_a_set_of_covers():
    log_odds = np.random.default_rng(0).normal(size=OUTPUTS)

    def loss(outputs):
        chances = chances_of(outputs, np)
        cover, edge = np.log(chances[ROOF] + chances[VEGETATION]), np.log(1 - chances[EDGE])
        others = fitting.EDGE_WEIGHT * edge + fitting.RUIN_WEIGHT * np.log(chances[RUIN])
        return -fitting.DAMAGE_WEIGHT * (fitting.COVER_WEIGHT * cover + np.log(chances[FOOTPRINT]) + others)

    slopes = [(loss(log_odds + step) - loss(log_odds - step)) / 2e-6 for step in 1e-6 * np.eye(OUTPUTS)]
    truths = np.array([[any_of(ROOF, VEGETATION)], [1], [0], [1]])
    assert fitting.loss_gradient(*truths, log_odds[None])[0] == pytest.approx(slopes, abs=1e-6)


def test_a_landscape_repeats_and_its_roofs_lie_in_its_footprints():
    one, again = (simulate_landscape(5, 80, 3, district=districts.suburb) for _ in range(2))
    assert (one.cloud.xyz == again.cloud.xyz).all()
    roofs = one.cloud.xyz[one.cloud.classes == BUILDING, :2]
    assert len(roofs) > 100 and shapely.contains_xy(one.buildings.union_all().buffer(0.4), *roofs.T).all()
    assert not simulate_landscape(5, 80, 3, laser=False).cloud.early.any()


@pytest.mark.slow
def test_the_command_writes_a_model_that_assess_can_use(cli, files, tmp_path):
    site = tmp_path / "my-town"
    site.mkdir()
    for path in (files.cloud, files.footprints):
        (site / path.name).write_bytes(path.read_bytes())
    assert cli("train", "finder", site, "--effort", 0.015, "--out", "finder.npz").code == 0
    assert read_finder(tmp_path / "finder.npz").sources == ("simulated landscapes", "my-town")
    assert cli("assess", files.cloud, "--finder", "finder.npz", "--out", "result.gpkg").code == 0
