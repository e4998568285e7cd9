"""Two-level clustering by the Chinese restaurant franchise (Li and Tang 2020, doi:10.1155/2020/2930515).

Customers, which are pixels, share *tables* by one feature, locally. Tables then share *dishes* by
their histograms of another feature, globally. The paper gives no sampler and no hyperparameters. This is the
model's small-variance limit, where each concentration becomes a price for opening a table or a dish. It
draws no random numbers, so the same input always gives the same clusters.

    tables = seat_neighbours(colours[mask], grid_links(mask), price)
    histograms = table_histograms(tables, quantise(slopes, edges), len(edges) + 1)
    menu = choose_dishes(histograms, novelty=0.5)
    wanted = menu.serve(histograms)[tables] == menu.serve(example[None])
"""

from dataclasses import dataclass

import numpy as np
import scipy

from gpu_roof.imagery.seating import merge_neighbours

SMOOTHING = 1e-3
"""The share of each dish that is spread evenly over the words, so that no divergence is infinite."""
MOST_ROUNDS = 100
"""A bound on the clustering, which stops earlier once nothing moves."""


def seat_neighbours(features: np.ndarray, links: np.ndarray, price: float) -> np.ndarray:
    """The table (N,) of each customer, from 0, by its finite ``features`` (N, F) or (N,).

    A table is connected through ``links`` (L, 2), pairs of customers.
    Two tables join while that adds less than ``price`` to the sum of squares about their means.
    """
    return merge_neighbours(_columns(features), np.array(links, np.int32).reshape(-1, 2), float(price))


def grid_links(mask: np.ndarray) -> np.ndarray:
    """Pairs (L, 2) of pixels in ``mask`` that share a side, numbered as in ``image[mask]``."""
    number = np.cumsum(mask, dtype=np.int32).reshape(mask.shape) - 1
    across, down = mask[:, :-1] & mask[:, 1:], mask[:-1] & mask[1:]
    first = np.r_[number[:, :-1][across], number[:-1][down]]
    return np.column_stack([first, np.r_[number[:, 1:][across], number[1:][down]]])


def quantise(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The word of each value: 0 below the first of the rising ``edges``, and ``len(edges)`` from the last."""
    return np.searchsorted(edges, values, side="right")


def table_histograms(tables: np.ndarray, words: np.ndarray, n_words: int) -> np.ndarray:
    """Counts (T, n_words) of the ``words`` (N,) of the customers at each of their ``tables`` (N,)."""
    n_tables = int(tables.max(initial=-1)) + 1
    counts = np.bincount(tables.astype(np.int64) * n_words + words, minlength=n_tables * n_words)
    return counts.reshape(n_tables, n_words)


@dataclass(frozen=True)
class Menu:
    """The global clusters. It holds nothing of the tables that it came from, so it can serve any others."""

    dishes: np.ndarray
    """Each dish's share (K, W) of each word."""

    def divergences(self, histograms: np.ndarray) -> np.ndarray:
        """KL(table ‖ dish) in nats, (T, K), for ``histograms`` (T, W)."""
        shares = _shares(histograms)
        return (
            scipy.special.xlogy(shares, shares).sum(axis=1, keepdims=True)
            - shares @ np.log(_smoothed(self.dishes)).T
        )

    def serve(self, histograms: np.ndarray) -> np.ndarray:
        """The likeliest dish (T,) of each table."""
        return self.divergences(histograms).argmin(axis=1)


def choose_dishes(
    histograms: np.ndarray, count: int | None = None, novelty: float = 0.5, most: int = 32
) -> Menu:
    """Cluster tables by their ``histograms`` (T, W) of counts. A table weighs as much as its customers.

    There are ``count`` dishes, or fewer if the tables do not differ. With no ``count`` the number is open: a
    table more than ``novelty`` nats from every dish orders a new one, up to ``most``.
    """
    histograms = np.asarray(histograms, np.float64)
    histograms = histograms[histograms.sum(axis=1) > 0]
    if len(histograms) == 0:
        raise ValueError("Dishes need at least one table with a customer.")
    sizes, orders = histograms.sum(axis=1), np.zeros(len(histograms), np.int64)
    menu = _menu_of(histograms, orders)
    for _ in range((count or most) - 1):
        misfit = menu.divergences(histograms)[np.arange(len(orders)), orders]
        if count:
            members = np.flatnonzero(orders == np.bincount(orders, misfit * sizes).argmax())
            leaving = members[_far_side(histograms[members])]
        else:
            excess = (misfit - novelty) * sizes
            leaving = np.flatnonzero((excess > 0) & (excess == excess.max()))[:1]
        if len(leaving) == 0:
            break
        orders[leaving] = len(menu.dishes)
        menu, orders = _settle(histograms, orders)
    return menu


def _settle(histograms: np.ndarray, orders: np.ndarray) -> tuple[Menu, np.ndarray]:
    """Lloyd's iteration, under the divergence. A dish that nobody orders is dropped."""
    for _ in range(MOST_ROUNDS):
        menu = _menu_of(histograms, orders)
        before, orders = orders, menu.serve(histograms)
        if (before == orders).all():
            break
    return menu, orders


def _menu_of(histograms: np.ndarray, orders: np.ndarray) -> Menu:
    totals = (np.unique(orders)[:, None] == orders) @ histograms
    return Menu(_shares(totals))


def _far_side(histograms: np.ndarray) -> np.ndarray:
    """Which tables lie beyond the mean, along the axis on which their root shares vary most."""
    sizes, roots = histograms.sum(axis=1), np.sqrt(_shares(histograms))
    roots -= np.average(roots, axis=0, weights=sizes)
    axis = np.linalg.eigh((roots.T * sizes) @ roots)[1][:, -1]
    return roots @ axis * np.sign(axis[np.abs(axis).argmax()]) > 1e-9


def _columns(features: np.ndarray) -> np.ndarray:
    return np.array(features[:, None] if features.ndim == 1 else features, np.float64, order="C")


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / np.maximum(np.sum(counts, axis=-1, keepdims=True, dtype=np.float64), 1e-300)


def _smoothed(counts: np.ndarray) -> np.ndarray:
    return (1 - SMOOTHING) * _shares(counts) + SMOOTHING / counts.shape[-1]
