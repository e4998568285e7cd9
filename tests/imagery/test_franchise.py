import numpy as np
import pytest
from scipy import ndimage
from scipy.stats import entropy
from sklearn.metrics import adjusted_rand_score

from gpu_roof.imagery.franchise import (
    Menu,
    choose_dishes,
    grid_links,
    quantise,
    seat_neighbours,
    table_histograms,
)

RECIPES = np.array([[0.7, 0.2, 0.05, 0.05], [0.05, 0.05, 0.2, 0.7], [0.05, 0.45, 0.45, 0.05]])


def meals(kinds, seed=0):
    return np.random.default_rng(seed).multinomial(200, RECIPES[kinds])


def test_neighbours_sit_together_only_where_they_touch():
    picture, mask = np.zeros((30, 40)), np.ones((30, 40), bool)
    picture[5:15, 5:15] = picture[18:28, 22:35] = 1
    mask[:3, :9] = False
    for noise in (0, 0.05):
        values = picture + np.random.default_rng(0).normal(0, noise, picture.shape)
        tables = seat_neighbours(values[mask], grid_links(mask), 2)
        assert adjusted_rand_score(tables, ndimage.label(picture)[0][mask]) == 1


def test_the_price_of_a_table_is_a_sum_of_squares():
    values, links = np.array([0.0, 0, 3, 3]), [[0, 1], [1, 2], [2, 3]]  # Joining all four costs 4 × 1.5².
    assert seat_neighbours(values, links, 8.9).tolist() == [0, 0, 1, 1]
    assert seat_neighbours(values, links, 9.1).tolist() == [0, 0, 0, 0]


def test_histograms_count_words():
    words = quantise(np.array([-1, 0.5, 1, 7]), np.array([0, 1]))
    assert table_histograms(np.array([0, 0, 1, 1]), words, 3).tolist() == [[1, 1, 0], [0, 0, 2]]


@pytest.mark.parametrize("how", [{"count": 3}, {"novelty": 0.2}])
def test_dishes_are_recovered_and_serve_new_tables(how):
    kinds = np.repeat([0, 1, 2], [60, 30, 4])
    menu = choose_dishes(meals(kinds), **how)
    dishes = menu.serve(RECIPES)
    assert len(menu.dishes) == 3 and menu.dishes[dishes] == pytest.approx(RECIPES, abs=0.04)
    assert (menu.serve(meals(kinds, seed=1)) == dishes[kinds]).all()


def test_tables_that_are_alike_share_one_dish():
    assert len(choose_dishes(meals(np.zeros(50, int))).dishes) == 1
    assert len(choose_dishes(np.tile([3, 1, 0], (5, 1)), count=2).dishes) == 1


def test_divergence_agrees_with_scipy_and_stays_finite():
    assert Menu(RECIPES).divergences(RECIPES[:1] * 50)[0] == pytest.approx(
        entropy(RECIPES[0], RECIPES, axis=1), abs=0.01
    )
    assert 5 < Menu(np.array([[0, 1]])).divergences(np.array([[1, 0]])).item() < 10


def test_no_customers():
    assert len(seat_neighbours(np.empty(0), [], 1)) == 0
    with pytest.raises(ValueError, match="at least one table"):
        choose_dishes(np.zeros((2, 4)))
