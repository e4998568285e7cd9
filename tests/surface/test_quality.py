from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.points import Cloud, HeldPoints
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import ORIGIN, simulate_town
from gpu_roof.surface.flight_lines import LineSample, adjust_lines
from gpu_roof.surface.quality import pool_samples, sample_places


@cache
def town(damage_share=0.0):
    return simulate_town(TownPlan(buildings=40, density=8, noise=0.03, damage_share=damage_share, seed=2))


def surveyed(damage_share=0.0, **conditions):
    return in_the_field(town(damage_share), FieldConditions(**conditions), 1).cloud


def quality(cloud, backend=None):
    backend, box = backend or NumpyBackend(), np.r_[ORIGIN[:2], ORIGIN[:2] + 99]
    return pool_samples(list(sample_places(HeldPoints.of(cloud, backend), box, backend).values()))


def adjustment(cloud, backend):
    sample = LineSample.of(HeldPoints.of(cloud, backend), np.array(cloud.bounds()), backend)
    return adjust_lines([sample], backend)


@pytest.mark.parametrize("damage_share", [0.0, 0.7])
@pytest.mark.parametrize("added", [0.0, 0.15])
def test_noise_and_density_are_those_flown_however_much_has_fallen(backend, added, damage_share):
    found = quality(surveyed(damage_share, add_noise=added), backend)
    assert found.noise == pytest.approx(np.hypot(0.03, added), rel=0.2)
    assert found.density == pytest.approx(8, rel=0.1) and found.resolution < 0.45
    assert (found.penetrates, found.gridded, found.layer_gap) == (1, 0, 0)


@pytest.mark.parametrize(
    ("cell", "blur", "resolution"), [(0.5, 0, 0.5), (1.5, 0, 1.5), (0.25, 0.5, 2.5 * 0.5)]
)
def test_a_raster_shows_its_true_resolution(cell, blur, resolution):
    found = quality(surveyed(dsm_cell=cell, dsm_blur=blur))
    assert found.resolution == pytest.approx(resolution, rel=0.2) and (found.penetrates, found.gridded) == (
        0,
        1,
    )


def test_a_raster_enlarged_by_repeating_cells_is_still_coarse():
    coarse = surveyed(dsm_cell=1.5).xyz
    steps = np.array([(x, y, 0) for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)])
    found = quality(Cloud.from_xyz((coarse[:, None] + steps).reshape(-1, 3)))
    assert found.density == pytest.approx(4) and found.resolution > 1.1


def test_unnamed_flight_lines_show_as_two_layers(backend):
    assert quality(surveyed(line_gap=0.4, line_ids=False), backend).layer_gap == pytest.approx(0.4, abs=0.05)


def test_a_canopy_over_the_ground_is_not_a_second_flight_line():
    cloud = surveyed()
    raised = np.random.default_rng(0).random(len(cloud)) < 0.5
    assert quality(replace(cloud, xyz=cloud.xyz + np.outer(raised, (0, 0, 3.5)))).layer_gap == 0


def test_repeated_or_shuffled_points_change_nothing():
    cloud = surveyed()
    twice = Cloud.join([cloud, cloud.take(~cloud.early)])
    assert quality(twice.take(np.random.default_rng(0).permutation(len(twice)))) == quality(cloud)


@pytest.mark.parametrize("error", [(0, 0, 0.2), (0.4, -0.3, 0.6), (0.5, 0, 0)])
def test_a_flight_line_is_put_back_where_it_belongs(backend, error):
    cloud = surveyed(0.4)
    line = np.random.default_rng(0).choice([3, 7], len(cloud), p=[0.6, 0.4]).astype(np.uint16)
    flown = replace(cloud, xyz=cloud.xyz + np.outer(line == 7, error), line=line)
    left = adjustment(flown, backend).apply(flown).xyz - cloud.xyz
    assert np.ptp(left, axis=0) == pytest.approx(0, abs=0.08)
    assert adjustment(replace(cloud, line=line), backend) is None
