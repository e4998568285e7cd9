from dataclasses import replace

import numpy as np
import pytest

from gpu_roof.cloud.points import Cloud
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.cleaning import clean_roofs
from tests.scenes import HOUSE, batch_of, flat, gable, rubble, scan


def cleaned(cloud, backend):
    return clean_roofs(batch_of(cloud, [HOUSE], backend), 0.6, backend)


def heights(knots, backend):
    return backend.to_host(knots.z)


def test_wall_returns_and_strays_are_dropped(backend):
    rng = np.random.default_rng(0)
    wall = np.column_stack([rng.uniform(0, 11, 80), rng.uniform(0, 0.4, 80), rng.uniform(0, 6, 80)])
    roof = scan(roof=flat)
    roof.xyz[np.flatnonzero(roof.classes == 1)[[100, 200]], 2] += (5000, -3)
    assert heights(
        cleaned(Cloud.join([roof, Cloud.from_xyz(wall)]), backend).knots, backend
    ) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("sign", ["returns", "class"])
def test_an_overhanging_tree_is_dropped(backend, sign):
    cloud, rng = scan(roof=flat), np.random.default_rng(1)
    under = np.hypot(cloud.xyz[:, 0], cloud.xyz[:, 1]) < 4.5
    cloud.xyz[under, 2] = rng.uniform(8, 9.5, under.sum())
    if sign == "class":
        cloud.classes[under] = 5
    else:
        crown = cloud.take(under)
        cloud = Cloud.join([cloud, replace(crown, xyz=crown.xyz + np.array([0, 0, 2]), early=~crown.early)])
    roofs = cleaned(cloud, backend)
    assert heights(roofs.knots, backend).max() < 6.1
    assert 0.05 < backend.to_host(roofs.hidden)[0] < 0.2


def test_rubble_is_kept_even_if_classed_as_vegetation(backend):
    cloud = scan(roof=rubble)
    cloud.classes[cloud.classes == 1] = 5
    assert backend.to_host(cleaned(cloud, backend).coverage)[0] > 0.97


def test_coverage_counts_the_gap(backend):
    cloud = scan()
    assert backend.to_host(cleaned(cloud.take(cloud.xyz[:, 0] < 5), backend).coverage)[0] == pytest.approx(
        0.5, abs=0.06
    )


@pytest.mark.parametrize(
    ("low_part", "stays"),
    [(lambda x, y: 3 + 0 * x, False), (lambda x, y: 3 + 0.3 * (x - y), True), (rubble, True)],
    ids=["annex", "skewed slab", "rubble"],
)
def test_only_a_regular_section_is_set_aside(backend, low_part, stays):
    knots = cleaned(scan(roof=lambda x, y: np.where(x < 4, low_part(x, y), gable(x, y))), backend).knots
    assert (heights(drop_annexes(knots, 0.5, backend), backend).min() < 5) == stays
    assert heights(drop_annexes(knots, 0, backend), backend).min() < 5
