import numpy as np
import pytest
import shapely
from shapely import affinity

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding.candidates import MEASURES, candidate_measures, wells_and_fields
from gpu_roof.cloud.finding.classifier import EDGE, FOOTPRINT, OUTPUTS, ROOF, RUBBLE, RUIN, VEGETATION
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.cloud.finding.finder import EVIDENCE
from gpu_roof.cloud.finding.joining import PAIR_MEASURES, joined_parts, pair_measures
from gpu_roof.cloud.finding.patches import Patches
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.finding.segments import not_yet_known, split_parts
from gpu_roof.cloud.finding.straighten import straightened
from gpu_roof.cloud.finding.survey_classes import with_survey_classes
from gpu_roof.cloud.finding.survey_raster import snapped_grid
from gpu_roof.cloud.finding.tracing import traced
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.learning.boosting import BoostedTrees

GRID = snapped_grid(np.array([-40.0, -40, 40, 40]))
ELL = shapely.box(0, 0, 18, 14) - shapely.box(8, 7, 18, 14)


def cells(*shapes):
    return outline_numbers(np.array(shapes), GRID)


def chances_with(shape, cover=ROOF, footprint=0.95):
    chances = np.zeros((OUTPUTS, *GRID.shape), dtype=np.float32)
    chances[cover], chances[FOOTPRINT] = cells(shape), footprint * cells(shape)
    return chances


def measures_of(labels, chances, features):
    table = candidate_measures(Patches.of(labels, NumpyBackend()), chances, features)
    return dict(zip(MEASURES, table[1:].T, strict=True))


def split(chances, backend):
    return backend.to_host(split_parts(backend.to_device(chances), backend).raster())


def areas(labels):
    return sorted(np.unique(labels[labels > 0], return_counts=True)[1] / 4)


@pytest.mark.parametrize("angle", [0, 7, 30, 45, 71])
@pytest.mark.parametrize("shape", [shapely.box(0, 0, 11, 8), ELL])
def test_a_staircase_becomes_square_walls(shape, angle):
    true = affinity.rotate(shape, angle)
    (drawn,) = straightened(traced(cells(true), GRID)[0])
    walls = np.diff(shapely.get_coordinates(drawn), axis=0)
    assert len(walls) == len(true.exterior.coords) - 1 and drawn.hausdorff_distance(true) < 0.45
    assert (walls * np.roll(walls, 1, axis=0)).sum(axis=1) == pytest.approx(0, abs=1e-6)


def test_a_skew_wall_and_a_courtyard_are_kept_and_a_skylight_is_not():
    block = shapely.Polygon([(0, 0), (30, 0), (18, 20), (0, 20)]) - shapely.box(4, 4, 12, 12)
    (drawn,) = straightened(traced(cells(block - shapely.box(15, 4, 17, 6)), GRID)[0])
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
    evidence = np.arange(4)[:, None] * np.ones(len(EVIDENCE))
    boxes = np.array([[-40, -40, 0, 40], [0, -40, 40, 40]])
    stored = [Sightings.from_arrays(Sightings.of(GRID, labels, box, evidence).to_arrays()) for box in boxes]
    outlines, kept = Sightings.join(stored).with_evidence()
    assert shapely.area(outlines) == pytest.approx([96, 64, 64], rel=0.03) and (kept[0] == 1).all()
    assert kept[np.argsort(shapely.bounds(outlines)[1:, 0]) + 1, 0].tolist() == [2, 3]


def test_an_edge_with_a_gap_still_splits_and_a_porch_is_no_part(backend):
    chances = chances_with(shapely.box(0, 0, 22, 8))
    party_wall = shapely.box(9.5, 0, 10.5, 8) - shapely.box(9, 4, 11, 4.5)
    chances[EDGE] = cells(party_wall, shapely.box(20, 0, 21, 8)) > 0
    assert areas(split(chances, backend)) == pytest.approx([80, 96], abs=5)


def test_a_fallen_corner_fills_a_notch():
    labels, features = cells(ELL, shapely.box(8, 7, 18, 14)), np.zeros((len(FEATURES), *GRID.shape), "f4")
    smaller, larger, table = pair_measures(Patches.of(labels, NumpyBackend()), chances_with(ELL), features)
    measures = dict(zip(PAIR_MEASURES, table[0], strict=True))
    assert (smaller.tolist(), larger.tolist()) == ([2], [1]) and measures["better_filled"] > 0.1
    shares = [measures[name] for name in ("both_filled", "smaller_rim_share", "smaller_border_share")]
    assert shares == pytest.approx([1, 0.5, 1])


@pytest.mark.parametrize(("ruin", "expected"), [(0, [48, 64, 92]), (0.9, [64, 140])])
def test_an_even_chance_joins_only_a_ruin_and_an_annex(backend, ruin, expected):
    row = [shapely.box(west, 0, east, 8) for west, east in ((-1.5, 0), (0, 10), (10, 16), (18, 26))]
    chances, features = chances_with(shapely.union_all(row)), np.zeros((len(FEATURES), *GRID.shape), "f4")
    chances[RUIN] = ruin * cells(row[2])
    undecided = BoostedTrees(np.zeros((1, 1), "i4"), np.zeros((1, 1), "f4"), np.zeros((1, 2), "f4"))
    parts = Patches.of(backend.to_device(cells(*row)), backend)
    joined = joined_parts(parts, backend.to_device(chances), backend.to_device(features), undecided)
    assert areas(backend.to_host(joined.raster())) == expected


def test_bare_land_has_no_candidate(backend):
    assert not split(0 * chances_with(ELL), backend).any()


def test_a_candidate_is_measured_by_its_shape_and_its_neighbours():
    house, heap, lone = shapely.box(0, 0, 12, 8), shapely.box(14, 0, 20, 8), shapely.box(-38, -38, -28, -30)
    chances = chances_with(house) + chances_with(heap | lone, RUBBLE, 0.4)
    features = np.zeros((len(FEATURES), *GRID.shape), dtype=np.float32)
    features[FEATURES.index("measured"), :4] = -1
    measures = measures_of(cells(house, heap, lone), chances, features)
    assert measures["area"].tolist() == [96, 48, 80] and measures["width"] == pytest.approx([8, 6, 8])
    assert measures["filled"] == pytest.approx(1) and measures["rubble"].tolist() == [0, 1, 1]
    assert measures["roofs_nearby"][1:] == pytest.approx([96 / 54**2, 0])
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
            chances, *((cells(*shapes) > 0).astype("f4") for shapes in (buildings, trees)), NumpyBackend()
        )
        return [round(float(weighed[FOOTPRINT][cells(shape) > 0].mean()), 1) for shape in (house, shed, heap)]

    assert footprints([house, shed], [heap]) == [1.0, 0.8, pytest.approx(0.95, abs=0.06)]
    assert footprints([shed, shapely.box(-40, -40, 40, -20)], [])[1] == 0.3
    assert footprints([], [shed])[1] == 0.0
    assert footprints([], [house, shed, heap])[1] == 0.3


def test_a_light_well_is_walled_all_round_and_a_fallen_house_is_not():
    well, fallen = shapely.box(5, 10, 12, 17), shapely.box(20, 0, 28, 10)
    labels = cells(shapely.box(0, 0, 36, 25), well, fallen)
    features = np.zeros((len(FEATURES), *GRID.shape), dtype=np.float32)
    features[FEATURES.index("over_far_floor")] = 0.75 * (labels == 1)  # 18 m.
    assert wells_and_fields(measures_of(labels, chances_with(well | ELL.buffer(40)), features)).tolist() == [
        0,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("feature", "field"), [("bump", True), ("roughness", False), ("over_far_floor", False)]
)
def test_a_wide_ruin_that_is_smooth_and_level_with_its_land_is_a_field(feature, field):
    plot, features = shapely.box(0, 0, 30, 30), np.zeros((len(FEATURES), *GRID.shape), dtype=np.float32)
    features[FEATURES.index(feature)] = 0.5 * cells(plot)
    assert wells_and_fields(measures_of(cells(plot), chances_with(plot, RUBBLE), features)).tolist() == [
        field
    ]
