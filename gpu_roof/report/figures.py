"""What all pictures share. Figures are built without pyplot, so no display or global state is needed."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline

from gpu_roof.io.atomic import staged

INK = "#2b2b2b"


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PNG atomically."""
    with staged(path) as draft:
        figure.savefig(draft, format="png", dpi=150, facecolor="white", bbox_inches="tight", pad_inches=0.15)


def compound_path(shapes: np.ndarray) -> Outline:
    """All the rings of ``shapes`` as one path, whose holes stay open when it is filled."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(shapes)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(xy), Outline.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Outline.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Outline.CLOSEPOLY
    return Outline(xy, codes)
