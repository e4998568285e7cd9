"""Measures of a whole candidate, by which boosted trees decide whether it is a building.

The network sees some 20 m round a cell. It cannot see that a flat patch has no walls, that a heap is the
size and shape of a house, or that it lies in a row of them.
"""

import numpy as np

from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import count_by
from gpu_roof.cloud.finding.classifier import COVERS, EDGE, FOOTPRINT, GROUND, ROOF, RUIN, VEGETATION
from gpu_roof.cloud.finding.features import FEATURES, squeezed, unsqueezed
from gpu_roof.cloud.finding.patches import Patches, proportions
from gpu_roof.cloud.finding.windows import window_mean

DISTRICT_STEP, DISTRICT_SIDE = 4, 27
"""The roofs round a candidate are counted at every so many cells, in a window 54 m wide."""
OUTSIDE = 3
"""Cells past its rim at which a candidate's surroundings are read."""
WELL_DEPTH, WELL_WALLED, WELL_AREA = 14.0, 0.8, 200.0
"""A light well has walls of so many metres, nearly five storeys, along this share of its rim, and has
under so many square metres."""
FIELD_AREA, FIELD_ROUGHNESS, FIELD_DROP, FIELD_HEIGHT = 500.0, 0.1, 0.3, 2.5
"""A raised field has more square metres than the first. The rest are in metres: rubble would be rougher, a
fallen slab would drop more at its rim, and a hall would be higher."""
_MEANS = (
    "roughness",
    "over_near_floor",
    "over_middle_floor",
    "over_far_floor",
    "prominence",
    "porosity",
    "has_returns",
    "greenness",
    "measured",
)
MEASURES = (
    *("area", "rim_share", "width", "filled", "footprint", "edge", "ruin"),
    *COVERS,
    *_MEANS,
    *("rim_edge", "rim_footprint", "rim_drop", "walled", "cut_off", "free_share"),
    *("ground_outside", "vegetation_outside", "height_outside", "roofs_nearby"),
)
"""Its size and shape, the means of its cells, its rim, and what lies round it."""


def candidate_measures(parts: Patches, chances: Array, features: Array) -> Array:
    """A row of ``MEASURES`` for each label of ``parts``."""
    xp, rims, runs = parts.backend.xp, parts.rims, parts.runs
    feature = {name: features[number] for number, name in enumerate(FEATURES)}
    sizes, length = xp.maximum(parts.sizes(), 1), runs.stop - runs.start
    outward = rims.outer - rims.inner
    outside, inside = (
        xp.clip(rims.inner + steps * outward, 0, features[0].size - 1) for steps in (OUTSIDE, -2)
    )
    floor = feature["over_far_floor"].ravel()
    drop = unsqueezed("over_far_floor", floor[inside]) - unsqueezed("over_far_floor", floor[outside])
    district = window_mean(chances[ROOF][::DISTRICT_STEP, ::DISTRICT_STEP], DISTRICT_SIDE, parts.backend)
    row, column = runs.start // parts.shape[1], runs.start % parts.shape[1]

    def on_rim(raster: Array, cells: Array) -> Array:
        return parts.rim_mean(raster.ravel()[cells])

    measures = {
        "area": parts.areas(),
        "rim_share": count_by(rims.label, parts.count, xp) / sizes,
        **proportions(parts.moments(), xp),
        **{name: parts.mean(chances[cover]) for cover, name in enumerate(COVERS)},
        "footprint": parts.mean(chances[FOOTPRINT]),
        "edge": parts.mean(chances[EDGE]),
        "ruin": parts.mean(chances[RUIN]),
        **{name: parts.mean(feature[name]) for name in _MEANS},
        "rim_edge": on_rim(chances[EDGE], rims.inner),
        "rim_footprint": on_rim(chances[FOOTPRINT], rims.inner),
        "rim_drop": parts.rim_mean(xp.clip(drop, -3, 3)),
        "walled": parts.rim_mean(drop < -WELL_DEPTH),
        "cut_off": parts.rim_mean(feature["measured"].ravel()[outside] < 0),
        "free_share": parts.rim_mean(rims.beyond == 0),
        "ground_outside": on_rim(chances[GROUND], outside),
        "vegetation_outside": on_rim(chances[VEGETATION], outside),
        "height_outside": on_rim(feature["over_middle_floor"], outside),
        "roofs_nearby": parts.total(district[row // DISTRICT_STEP, column // DISTRICT_STEP] * length) / sizes,
    }
    return xp.stack([measures[name] for name in MEASURES], axis=1)


def wells_and_fields(measures: dict[str, np.ndarray]) -> np.ndarray:
    """Mask of the candidates that no building can be, as the network sees too little round a cell to know.

    A fallen house would be open to a street, and a fallen hall would not be smooth and level with its land.
    """
    well = (measures["walled"] > WELL_WALLED) & (measures["area"] < WELL_AREA)
    low = measures["over_far_floor"] < squeezed("over_far_floor", FIELD_HEIGHT)
    smooth = (measures["roughness"] < squeezed("roughness", FIELD_ROUGHNESS)) & low
    return well | smooth & (measures["area"] > FIELD_AREA) & (measures["rim_drop"] < FIELD_DROP)
