import numpy as np
import pytest
from scipy import ndimage
from scipy.stats import entropy
from sklearn.metrics import adjusted_rand_score

from gpu_roof.imagery.franchise import (
    choose_dishes,
    grid_links,
    kl_divergence,
    quantise,
    seat_customers,
    seat_neighbours,
    table_histograms,
)

RECIPES = np.array([[0.7, 0.2, 0.05, 0.05], [0.05, 0.05, 0.2, 0.7], [0.05, 0.45, 0.45, 0.05]])


def meals(kinds, seed=0):
    return np.random.default_rng(seed).multinomial(200, RECIPES[kinds])


def test_tables_follow_colour_within_each_restaurant_in_any_order():
    rng = np.random.default_rng(0)
    kinds, restaurants = rng.integers(3, size=600), rng.choice([4, 90], 600)
    colours = np.eye(3)[kinds] + rng.normal(0, 0.03, (600, 3))
    tables = seat_customers(colours, 0.4, restaurants)
    assert adjusted_rand_score(tables, kinds + restaurants) == 1 and set(tables) == set(range(6))
    order = rng.permutation(600)
    assert (seat_customers(colours[order], 0.4, restaurants[order]) == tables[order]).all()
    assert seat_customers(colours, 5).max() == 0
    assert seat_customers(colours, 1e-6, most=5).max() == 4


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
    dishes = np.array([menu.nearest(recipe) for recipe in RECIPES])
    assert len(menu.dishes) == 3 and menu.dishes[dishes] == pytest.approx(RECIPES, abs=0.04)
    assert menu.popularity[dishes] == pytest.approx(np.bincount(kinds) / len(kinds))
    assert (menu.serve(meals(kinds, seed=1)) == dishes[kinds]).all()


def test_tables_that_are_alike_share_one_dish():
    assert len(choose_dishes(meals(np.zeros(50, int))).dishes) == 1
    assert len(choose_dishes(np.tile([3, 1, 0], (5, 1)), count=2).dishes) == 1


def test_divergence_agrees_with_scipy_and_stays_finite():
    assert kl_divergence(RECIPES[0] * 50, RECIPES) == pytest.approx(
        entropy(RECIPES[0], RECIPES, axis=1), abs=0.01
    )
    assert 5 < kl_divergence(np.array([1, 0]), np.array([0, 1])) < 10


def test_no_customers():
    assert len(seat_customers(np.empty((0, 3)), 1)) == len(seat_neighbours(np.empty(0), [], 1)) == 0
    with pytest.raises(ValueError, match="at least one table"):
        choose_dishes(np.zeros((2, 4)))
