"""Joining the parts of one building, above all what has fallen to what still stands.

The break of a partial collapse looks like the edge between two houses. What tells them apart is the whole: a
fallen corner fills a notch, and has no other neighbour.
"""

import numpy as np

from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import count_by, sum_by
from gpu_roof.cloud.finding.classifier import EDGE, FOOTPRINT, RUBBLE, RUIN
from gpu_roof.cloud.finding.features import FEATURES, unsqueezed
from gpu_roof.cloud.finding.patches import Patches, proportions
from gpu_roof.learning.boosting import BoostedTrees

SAME_HOUSE, SAME_RUIN, FALLEN = 0.7, 0.4, 0.4
"""Two parts are joined past the first chance that they are one building. A wrong join of sound roofs could
dilute damage, and a wrong split costs nothing, so the second will do only if one has the third of damage."""
SMALLEST_PART = 20.0
"""Square metres. A smaller part of a row or a block is an annex, and too small to be judged by itself."""
_OF_EACH = ("area", "filled", "width", "footprint", "ruin", "rubble", "rim_share", "border_share")
PAIR_MEASURES = (
    *(f"{which}_{name}" for which in ("smaller", "larger") for name in _OF_EACH),
    *("edge", "border_ruin", "step", "area_ratio", "both_filled", "both_width", "better_filled"),
)
"""Of each part: its shape, its chances, and the share of its rim, and of all its borders, that the other has.
Then their border, and the shape of the two together."""


def pair_measures(parts: Patches, chances: Array, features: Array) -> tuple[Array, Array, Array]:
    """For each two parts that touch, the label of the smaller, that of the larger, and ``PAIR_MEASURES``."""
    xp, moments = parts.backend.xp, parts.moments()
    one, other, sides, (edge, ruin) = parts.borders(chances[EDGE], chances[RUIN])
    rim, borders = count_by(parts.rims.label, parts.count, xp), sum_by(one, sides, parts.count, xp)
    own = proportions(moments, xp) | {"area": parts.areas()}
    own |= {
        name: parts.mean(chances[output])
        for name, output in (("footprint", FOOTPRINT), ("ruin", RUIN), ("rubble", RUBBLE))
    }
    rank = own["area"] * parts.count + xp.arange(parts.count) / 8  # Of equal areas, the later is the larger.
    pairs = xp.flatnonzero(rank[one] < rank[other])
    smaller, larger, sides = one[pairs], other[pairs], sides[pairs]
    measures: dict[str, Array] = {}
    for which, label in (("smaller", smaller), ("larger", larger)):
        shares = {"rim_share": sides / rim[label], "border_share": sides / borders[label]}
        measures |= {
            f"{which}_{name}": values
            for name, values in ({key: own[key][label] for key in own} | shares).items()
        }
    both = proportions(moments[smaller] + moments[larger], xp)
    height = unsqueezed("over_far_floor", parts.mean(features[FEATURES.index("over_far_floor")]))
    measures |= {
        "edge": edge[pairs],
        "border_ruin": ruin[pairs],
        "step": height[larger] - height[smaller],
        "area_ratio": own["area"][smaller] / own["area"][larger],
        "both_filled": both["filled"],
        "both_width": both["width"],
        "better_filled": both["filled"] - own["filled"][larger],
    }
    return smaller, larger, xp.stack([measures[name] for name in PAIR_MEASURES], axis=1)


def joined_parts(parts: Patches, chances: Array, features: Array, trees: BoostedTrees) -> Patches:
    """Each part goes to the larger neighbour that it is likeliest to belong to, if that is likely enough."""
    backend, (smaller, larger, table) = parts.backend, pair_measures(parts, chances, features)
    chance = trees.chances(table, backend)
    measures = dict(zip(PAIR_MEASURES, backend.to_host(table).T, strict=True))
    fallen = np.maximum(measures["smaller_ruin"], measures["larger_ruin"]) > FALLEN
    joins = (chance > np.where(fallen, SAME_RUIN, SAME_HOUSE)) | (measures["smaller_area"] < SMALLEST_PART)
    order, links = np.flatnonzero(joins)[np.argsort(chance[joins], kind="stable")], np.full(parts.count, -1)
    links[backend.to_host(smaller)[order]] = backend.to_host(larger)[order]  # The likeliest is written last.
    return parts.relabelled(backend.label_components(backend.to_device(links[None])))
