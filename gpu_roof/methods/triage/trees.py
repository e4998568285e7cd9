"""Asking the finder's classifier whether trees hide a roof, where the survey cannot see under them."""

import numpy as np

from gpu_roof.cloud.finding.cover_map import cover_shares
from gpu_roof.io.finder_model import shipped_finder
from gpu_roof.methods.base import BlockView, Columns, Findings

SUSPECT_SHARE = 0.4
"""The classifier is asked only of buildings that seem to have more of their footprint under crowns."""
HIDDEN_SHARE, BURIED_SHARE = 0.55, 0.85
"""Shares of vegetation. The first hides all but a plain ruin. Heaps read under the second."""
LOWEST_TREES = 4.0
"""Metres. Something lower that looks like a ruin may be one, whatever else it looks like."""


def examine(view: BlockView) -> Findings:
    """The share of ``vegetation`` on each suspect building; NaN for the others."""
    suspect = (view.measures["canopy"] > SUSPECT_SHARE) & (view.measures["penetrates"] == 0)

    def vegetation(row: int) -> float:
        """One building at a time, so that its answer does not depend on the other footprints."""
        return cover_shares(view.clouds, view.outlines[[row]], shipped_finder(), view.backend)["vegetation"][
            0
        ]

    shares = np.full(len(suspect), np.nan)
    shares[suspect] = view.map(vegetation, np.flatnonzero(suspect))
    return Findings({"vegetation": shares})


def is_hidden(measures: Columns, plain: np.ndarray) -> np.ndarray:
    """Mask of the buildings that trees hide. ``plain`` marks those that look ruined beyond doubt."""
    buried = (measures["vegetation"] > BURIED_SHARE) & (measures["height"] > LOWEST_TREES)
    return buried | (measures["vegetation"] > HIDDEN_SHARE) & ~plain
