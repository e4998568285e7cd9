"""Buildings at the edge of the survey. On a slope, ground that is seen on one side only is misjudged."""

import numpy as np
import shapely

from gpu_roof.cloud.extremes import Extremes
from gpu_roof.cloud.index import grown

AROUND = 4.0
"""Metres beyond a footprint's bounds at which the survey is looked for. The ground and debris lie within."""
_WITHIN = 1.5
"""Metres from each such place to the nearest point. At any useful density, none has more by chance."""
_FEWEST_EMPTY = 2
"""Of the eight places round a building. One may be a pond."""


def at_edge(survey: Extremes, outlines: np.ndarray) -> np.ndarray:
    """Mask of the ``outlines`` that the survey does not surround."""
    west, south, east, north = grown(shapely.bounds(outlines), AROUND).T
    middle, centre = (west + east) / 2, (south + north) / 2
    x = np.column_stack([west, middle, east, east, east, middle, west, west])
    y = np.column_stack([south, south, south, centre, north, north, north, centre])
    return (~survey.surveyed(np.stack([x, y], axis=-1), _WITHIN)).sum(axis=1) >= _FEWEST_EMPTY
