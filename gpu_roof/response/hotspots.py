"""Hotspots: where damage is denser than the survey's own share of it would give by chance."""

import numpy as np
import scipy
import shapely

NEIGHBOURS = 30
"""Buildings round each damaged one that are counted: about a street block."""
RADIUS = 200.0
"""Metres past which a building is no neighbour, however empty the country."""
FALSE_DISCOVERIES = 0.01
"""The share of the buildings at the heart of a hotspot that may be there by chance."""
_RIM = 12.0  # Metres round the middles of its buildings that a hotspot's outline takes in: about a house.


def find_hotspots(xy: np.ndarray, damaged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outlines of the hotspots, and a mask of the damaged buildings in them.

    ``damaged`` is 1, 0, or NaN for a building with no verdict, which counts neither way. The neighbours of
    each damaged building get a binomial test, and the tests are sifted by Benjamini and Hochberg's rule.
    """
    known = np.flatnonzero(np.isfinite(damaged) & np.isfinite(xy[:, 0]))
    places, hit, inside = xy[known], damaged[known] == 1, np.zeros(len(xy), dtype=bool)
    if not hit.any():
        return np.empty(0, dtype=object), inside
    _, nearest = scipy.spatial.KDTree(places).query(places[hit], NEIGHBOURS + 1, distance_upper_bound=RADIUS)
    exists, is_hit = nearest < len(places), np.append(hit, False)[nearest]
    # The nearest is the building itself, which is damaged by choice and so is no evidence.
    others, others_hit = exists.sum(axis=1) - 1, is_hit.sum(axis=1) - 1
    by_chance = scipy.special.bdtrc(others_hit - 1, others, hit.mean())

    ordered = np.sort(by_chance)
    passing = ordered[ordered <= FALSE_DISCOVERIES * np.arange(1, len(ordered) + 1) / len(ordered)]
    hearts = np.flatnonzero(by_chance <= passing.max(initial=-1))
    members = [nearest[heart][is_hit[heart]] for heart in hearts]
    for own in members:
        inside[known[own]] = True
    hulls = shapely.convex_hull(np.array([shapely.multipoints(places[own]) for own in members], dtype=object))
    return shapely.get_parts(shapely.union_all(shapely.buffer(hulls, _RIM, quad_segs=3))), inside
