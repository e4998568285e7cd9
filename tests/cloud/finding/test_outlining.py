import numpy as np
import pytest
import shapely
from shapely import affinity

from gpu_roof.cloud.finding.candidates import MEASURES, candidate_measures, light_wells
from gpu_roof.cloud.finding.classifier import EDGE, FOOTPRINT, OUTPUTS, ROOF, RUBBLE, VEGETATION
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.finding.segments import not_yet_known, split_candidates
from gpu_roof.cloud.finding.straighten import straightened
from gpu_roof.cloud.finding.survey_classes import with_survey_classes
from gpu_roof.cloud.finding.survey_raster import snapped_grid
from gpu_roof.cloud.outlines import outline_numbers

GRID = snapped_grid(np.array([-40.0, -40, 40, 40]))
ELL = shapely.box(0, 0, 18, 14) - shapely.box(8, 7, 18, 14)


def cells(*shapes):
    return outline_numbers(np.array(shapes), GRID)


def chances_with(shape, cover=ROOF, footprint=0.95):
    chances = np.zeros((OUTPUTS, *GRID.shape), dtype=np.float32)
    chances[cover], chances[FOOTPRINT] = cells(shape), footprint * cells(shape)
    return chances


def areas(labels):
    return sorted(np.unique(labels[labels > 0], return_counts=True)[1] / 4)


@pytest.mark.parametrize("angle", [0, 7, 30, 45, 71])
@pytest.mark.parametrize("shape", [shapely.box(0, 0, 11, 8), ELL])
def test_a_staircase_becomes_square_walls(shape, angle):
    true = affinity.rotate(shape, angle)
    (drawn,) = straightened(GRID.polygons(cells(true))[0])
    walls = np.diff(shapely.get_coordinates(drawn), axis=0)
    assert len(walls) == len(true.exterior.coords) - 1 and drawn.hausdorff_distance(true) < 0.45
    assert (walls * np.roll(walls, 1, axis=0)).sum(axis=1) == pytest.approx(0, abs=1e-6)


def test_a_skew_wall_and_a_courtyard_are_kept_and_a_skylight_is_not():
    block = shapely.Polygon([(0, 0), (30, 0), (18, 20), (0, 20)]) - shapely.box(4, 4, 12, 12)
    (drawn,) = straightened(GRID.polygons(cells(block - shapely.box(15, 4, 17, 6)))[0])
    assert len(drawn.interiors) == 1 and drawn.hausdorff_distance(block) < 0.6


@pytest.mark.parametrize("seed", range(3))
def test_ragged_neighbours_give_valid_outlines_that_do_not_overlap(seed):
    rng = np.random.default_rng(seed)
    x, y = (axis + rng.normal(0, 0.3, GRID.shape) for axis in GRID.centres())
    seeds = rng.uniform(-40, 40, (60, 2))
    labels = np.hypot(x[..., None] - seeds[:, 0], y[..., None] - seeds[:, 1]).argmin(axis=2) + 1
    outlines = Sightings.of(GRID, labels, np.array([-50, -50, 50, 50])).outlines()
    assert shapely.is_valid(outlines).all() and (shapely.get_type_id(outlines) == 3).all()
    assert shapely.area(outlines).sum() == pytest.approx(shapely.union_all(outlines).area, abs=1e-3)
    assert shapely.area(outlines).sum() == pytest.approx(80**2, rel=0.08)


def test_a_seam_joins_the_halves_of_a_house_but_not_two_houses():
    labels = cells(shapely.box(-6, 0, 6, 8), shapely.box(-8, 20, 0, 28), shapely.box(0, 20, 8, 28))
    halves = [Sightings.of(GRID, labels, np.array(box)) for box in ([-40, -40, 0, 40], [0, -40, 40, 40])]
    stored = [Sightings.from_arrays(half.to_arrays()) for half in halves]
    assert shapely.area(Sightings.join(stored).outlines()) == pytest.approx([96, 64, 64], rel=0.03)


def test_an_edge_with_a_gap_still_splits_and_a_porch_stays_with_its_house():
    chances = chances_with(shapely.box(0, 0, 22, 8))
    party_wall = shapely.box(9.5, 0, 10.5, 8) - shapely.box(9, 4, 11, 4.5)
    chances[EDGE] = cells(party_wall, shapely.box(19.5, 0, 20.5, 8)) > 0
    assert areas(split_candidates(chances)) == pytest.approx([80, 96], abs=5)


def test_a_candidate_is_measured_by_its_shape_and_its_neighbours():
    house, heap, lone = shapely.box(0, 0, 12, 8), shapely.box(14, 0, 20, 8), shapely.box(-40, -40, -30, -32)
    chances = chances_with(house) + chances_with(heap | lone, RUBBLE, 0.4)
    table = candidate_measures(cells(house, heap, lone), chances, np.zeros((len(FEATURES), *GRID.shape)))
    measures = dict(zip(MEASURES, table[1:].T, strict=True))
    assert measures["area"].tolist() == [96, 48, 80] and measures["width"] == pytest.approx([8, 6, 8])
    assert measures["filled"] == pytest.approx(1) and measures["rubble"].tolist() == [0, 1, 1]
    assert measures["roofs_nearby"][1:] == pytest.approx([96 / 52**2, 0])
    assert (measures["cut_off"] > 0).tolist() == [False, False, True]


def test_only_what_the_known_outlines_lack_is_new():
    house, semi, new = shapely.box(0, 0, 10, 8), shapely.box(0, 12, 20, 20), shapely.box(10, 0, 16, 8)
    known = cells(affinity.translate(house, -1.5, 1.5), shapely.box(0, 12, 10, 20)) > 0
    assert areas(not_yet_known(cells(house, semi, new), known)) == [48, 72]


def test_a_class_is_heard_only_if_credible_and_never_against_rubble():
    house, shed, heap = shapely.box(0, 0, 20, 20), shapely.box(25, 0, 30, 5), shapely.box(-20, 0, -10, 10)
    chances = chances_with(house) + chances_with(shed, footprint=0.3) + chances_with(heap, RUBBLE)
    chances[VEGETATION] += 0.01

    def footprints(buildings, trees):
        weighed = with_survey_classes(
            chances, *((cells(*shapes) > 0).astype("f4") for shapes in (buildings, trees))
        )
        return [round(float(weighed[FOOTPRINT][cells(shape) > 0].mean()), 1) for shape in (house, shed, heap)]

    assert footprints([house, shed], [heap]) == [1.0, 0.8, pytest.approx(0.95, abs=0.06)]
    assert footprints([shed, shapely.box(-40, -40, 40, -20)], [])[1] == 0.3
    assert footprints([], [shed])[1] == 0.0
    assert footprints([], [house, shed, heap])[1] == 0.3


def test_a_light_well_is_walled_all_round_and_a_fallen_house_is_not():
    well, fallen = shapely.box(5, 10, 12, 17), shapely.box(20, 0, 28, 10)
    labels = cells(shapely.box(0, 0, 36, 25), well, fallen)
    features = np.zeros((len(FEATURES), *GRID.shape))
    features[FEATURES.index("over_far_floor")] = 0.75 * (labels == 1)  # 18 m.
    assert light_wells(labels, features).tolist() == [False, False, True, False]
