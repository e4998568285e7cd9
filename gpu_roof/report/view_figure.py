"""The report's views of a building, drawn with Matplotlib for ``inspect``."""

from typing import Any

import numpy as np
from matplotlib.colors import LightSource, to_rgb
from matplotlib.patches import PathPatch

from gpu_roof.report.figures import compound_path
from gpu_roof.report.views import View, without_gaps

# The colours and the angle of assets/surfaces.js and pictures.js.
_GROUND, _NEIGHBOUR, _LOW_ROOF, _HIGH_ROOF = "#b0aca0", "#c8cfd6", "#d6c6a8", "#fffaf0"
_FOLIAGE, _MARK, _NO_POINTS, _OUTLINE = "#84a676", "#ff3b1f", "#3c424a", "#14538c"
_ELEVATION = 38  # Degrees.
_WALL, _STEEPEST = "#85817b", 4.0  # A face that rises more metres than this in a metre is a wall.
_HEADROOM = 3.0  # Metres over the building at which its neighbours are cut off, or they would hide it.


def draw_views(figure: Any, view: View) -> None:
    """Fill a (sub)figure with the building from above and obliquely; with two surveys, before and after."""
    surfaces = (
        {"": view.heights} if view.before is None else {"Before, ": view.before, "After, ": view.heights}
    )
    own = np.nan_to_num([heights[view.inside] for heights in surfaces.values()])
    top, bottom = max(own.max(initial=0), _HEADROOM), min(own.min(initial=0), 0)
    y, x = (np.indices(view.heights.shape) + 0.5) * view.cell
    length, width = x.max() + view.cell / 2, y.max() + view.cell / 2
    for number, (name, heights) in enumerate(surfaces.items()):
        shown = without_gaps(heights).clip(bottom - _HEADROOM, top + _HEADROOM)
        colours = _colours(view, heights, shown, top)
        above = figure.add_subplot(1, 2 * len(surfaces), 2 * number + 1, xlabel="m along the building")
        above.imshow(colours, origin="lower", extent=(0, length, 0, width), interpolation="bilinear")
        above.add_artist(PathPatch(compound_path(np.array([view.outline])), fill=False, edgecolor=_OUTLINE))
        is_marked = heights is view.heights and view.marked.any()
        above.set_title(f"{name}from above{'; damage in red' * bool(is_marked)}".capitalize())
        oblique = figure.add_subplot(1, 2 * len(surfaces), 2 * number + 2, projection="3d")
        oblique.plot_surface(
            x,
            y,
            shown,
            facecolors=_with_walls(colours, shown, view.cell),
            rstride=1,
            cstride=1,
            shade=False,
            antialiased=False,
        )
        oblique.view_init(_ELEVATION, view.clearest_bearing())
        oblique.set_box_aspect((length, width, top + _HEADROOM - bottom))
        oblique.set(
            title=f"{name}oblique; heights in m".capitalize(),
            zlim=(bottom, top + _HEADROOM),
            xticks=[],
            yticks=[],
        )


def _with_walls(colours: np.ndarray, shown: np.ndarray, cell: float) -> np.ndarray:
    """The colour of each face between four cells: that of its first corner, unless it is a wall."""
    corners = np.lib.stride_tricks.sliding_window_view(shown, (2, 2))
    is_wall = np.ptp(corners, axis=(2, 3)) > _STEEPEST * cell
    return np.where(is_wall[..., None], to_rgb(_WALL), colours[:-1, :-1])


def _colours(view: View, heights: np.ndarray, shown: np.ndarray, top: float) -> np.ndarray:
    """(rows, columns, 3) lit colours of one of the view's rasters of ``heights``."""

    def mix(start: Any, end: str, share: np.ndarray) -> np.ndarray:
        return start + share.clip(0, 1)[..., None] * (np.array(to_rgb(end)) - start)

    roof, around = (
        mix(to_rgb(_LOW_ROOF), _HIGH_ROOF, shown / top),
        mix(to_rgb(_GROUND), _NEIGHBOUR, shown / 2.5),
    )
    colours = np.where(view.inside[..., None], roof, around)
    if heights is view.heights:
        colours = mix(mix(colours, _FOLIAGE, 0.7 * (view.foliage & (shown > 1))), _MARK, 0.45 * view.marked)
    north, east = (
        np.where(np.abs(slope) > _STEEPEST / 2, 0, slope) for slope in np.gradient(shown, view.cell)
    )
    normals = np.stack([-east, -north, np.ones_like(east)], axis=2)
    light = normals @ LightSource(315, 42).direction / np.linalg.norm(normals, axis=2)
    lit = colours * (0.36 + 0.8 * light.clip(0, 1))[..., None]
    return mix(lit.clip(0, 1), _NO_POINTS, 1.0 * np.isnan(heights)).clip(0, 1)
