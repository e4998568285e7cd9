import numpy as np
import pytest

from gpu_roof.imagery.cues import CUES, pixel_cues
from gpu_roof.imagery.edges import edge_cues
from gpu_roof.imagery.evidence import EDGE, ROOF
from gpu_roof.imagery.layers import Layers
from gpu_roof.imagery.segments import MEASURES, cut_shares, measure_segments
from gpu_roof.imagery.shadows import shadow_direction


def sunlit(down, right):
    """A roof as bright as the ground, whose shadow lies so many pixels down the rows and along them."""
    roof, image = np.zeros((96, 96), bool), np.ones((1, 96, 96), np.float32)
    roof[36:60, 24:72] = True
    image[:, np.roll(roof, (down, right), (0, 1)) & ~roof] = 0.2
    return Layers.of([image]), roof


@pytest.mark.parametrize(("down", "right"), [(6, 0), (0, -6), (-5, 5)])
def test_the_sun_is_found_from_the_shadows(down, right):
    shadows = shadow_direction(*sunlit(down, right))
    assert abs(np.angle(shadows / complex(right, down))) < np.radians(25) and abs(shadows) > 0.5


def test_there_is_no_sun_under_cloud_or_without_roofs():
    layers, roof = sunlit(0, 0)
    assert abs(shadow_direction(layers, roof)) < 1e-3
    assert shadow_direction(sunlit(6, 0)[0], roof & False) == 0


def test_a_shadow_speaks_for_what_lies_sunward_of_it():
    beside = pixel_cues(sunlit(6, 0)[0], 1j)[..., CUES.index("shadow_beside")]
    assert beside[55, 48] > 30 and beside[70, 48] < -30


def test_walls_are_straight_and_square_and_leaves_are_not():
    image = np.random.default_rng(0).normal(0, 0.2, (64, 128)).astype(np.float32)
    image[:, :64] = 0
    image[24:40, 24:40] = 1
    _, straight, square = edge_cues(image)
    assert straight[32, 24] > 0.8 > 0.4 > straight[:, 80:].mean()
    assert square[28, 28] > 0.5 > 0.2 > square[:, 80:].mean()


def test_segments_are_parted_at_edges_and_measured():
    odds = np.full((2, 40, 80), -5, np.float32)
    odds[ROOF, 10:20, 10:60] = odds[EDGE, :, 39:41] = 5
    labels, measures = measure_segments(odds, np.zeros((40, 80, len(CUES)), np.int8))
    long = dict(zip(MEASURES, measures[labels[15, 20] - 1], strict=True))
    assert len(measures) == 2
    assert [long[name] for name in ("area", "elongation", "filled")] == pytest.approx([75, 3, 1], rel=0.05)


def test_a_segment_on_the_edge_of_the_data_is_cut():
    labels, valid = np.zeros((60, 60), int), np.ones((60, 60), bool)
    labels[:20, 5:25], labels[30:50, 5:25], labels[30:50, 35:55], valid[:, 55:] = 1, 2, 3, False
    assert cut_shares(labels, valid) == pytest.approx([0.29, 0, 0.29], abs=0.01)
