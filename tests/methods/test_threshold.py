import numpy as np
import pytest
from scipy.stats import entropy

from gpu_roof.methods.contour.method import PAPER
from gpu_roof.methods.threshold import automatic_cut, kapur_threshold


def two_classes(intact, damaged, seed=0):
    rng = np.random.default_rng(seed)
    return np.r_[rng.beta(3, 10, intact), rng.beta(10, 4, damaged)]


@pytest.mark.parametrize("seed", range(3))
def test_kapur_maximises_the_summed_entropy(seed):
    scores = two_classes(120, 80, seed)

    def total(cut):
        return sum(
            entropy(np.histogram(side, 20, (0, 1))[0])
            for side in (scores[scores <= cut], scores[scores > cut])
        )

    assert total(kapur_threshold(scores, 0.05)) == pytest.approx(max(map(total, np.sort(scores)[:-1])))


@pytest.mark.parametrize(
    "scores", [two_classes(20, 20), 0.7 * two_classes(500, 0), np.full(200, 0.5), np.empty(0)]
)
def test_the_papers_threshold_stands_in_and_says_so(scores):
    cut = automatic_cut(scores, 0.05, PAPER)
    assert cut.value == 0.4269 and "0.4269" in cut.warning


def test_a_damaged_town_gets_kapurs_threshold():
    scores = two_classes(300, 200)
    assert automatic_cut(scores, 0.05, PAPER).value == kapur_threshold(scores, 0.05)
