"""The survey as shaded relief, in square images, for the report's map to lie on."""

import base64
import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

from gpu_roof.cloud.index import cell_of, grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.survey import Survey

SIDE = 512
"""Pixels along an image."""
MOST_IMAGES = 160
"""They take about 50 kB each in the page, and 1 MB while they are made."""
PIXELS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
"""Metres. The finest is taken that the points can fill and that keeps to ``MOST_IMAGES``."""
_MARGIN = 40.0  # Metres of survey that are shown round a building.
_FILL = 3  # Pixels from a point within which its height is used.
_THUMBNAIL = 64  # Pixels along the copy of an image that is drawn when the map is zoomed out.
_PAPER = 238  # The grey of the map where there is no survey. map.js has the same.
_SUN = np.array([-0.5, 0.5, 0.707])  # From the north-west, 45° up, as is the custom.
_DARKEST, _BRIGHTEST = 105, 255  # Greys of the relief: light enough for coloured outlines to stand out.
_RAISED, _RAISED_OVER = 6.0, 12.0  # Greys gained for each metre above the mean over so many metres.


def survey_extent(survey: Survey) -> shapely.Geometry:
    """The area that the tiles' headers declare, in the working CRS."""
    boxes = np.array([part.box() for part in survey.parts()])
    return shapely.union_all(shapely.box(*grown(boxes, 1.0).T))  # The metre closes the seams.


def shaded_relief(survey: Survey, xy: np.ndarray, origin: np.ndarray) -> list[dict[str, Any]]:
    """Images of ``survey`` round the places ``xy``, each with its ``box`` in metres from ``origin``."""
    points = sum(tile.count for tile in survey.tiles)
    spacing = np.sqrt(survey_extent(survey).area / max(points, 1))
    corners = (xy[:, None] + _MARGIN * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])).reshape(-1, 2)
    for pixel in [size for size in PIXELS if size >= 0.7 * spacing] or PIXELS[-1:]:
        squares = np.unique(cell_of(corners, SIDE * pixel), axis=0)
        if len(squares) <= MOST_IMAGES:
            break
    boxes = np.hstack([squares, squares + 1]) * SIDE * pixel
    tops = {tuple(square): np.full((SIDE, SIDE), -np.inf, np.float32) for square in squares.tolist()}
    for cloud in _clouds(survey, shapely.union_all(shapely.box(*boxes.T))):
        _raise_tops(tops, cloud.xyz[~cloud.early], pixel)
    images = []
    for box, heights in zip(boxes, tops.values(), strict=True):
        if np.isfinite(heights).any():
            image = Image.fromarray(_shade(heights, pixel)[::-1])
            small = image.resize((_THUMBNAIL, _THUMBNAIL), Image.Resampling.BOX)
            place = (box - np.tile(origin, 2)).round(2).tolist()
            images.append({"box": place, "image": _data_url(image), "thumbnail": _data_url(small)})
    return images


def _clouds(survey: Survey, wanted: shapely.Geometry) -> Iterator[Cloud]:
    for part in survey.parts():
        box = part.box()
        if np.isnan(box).any() or len(survey.tiles) == 1 or wanted.intersects(shapely.box(*box)):
            with suppress(GpuRoofError):  # The result already names the tiles that cannot be read.
                yield from (cloud for cloud, _ in part.chunks())


def _raise_tops(tops: dict[tuple[int, ...], np.ndarray], xyz: np.ndarray, pixel: float) -> None:
    """Raise each pixel of ``tops``, which are keyed by column and row, to the highest of ``xyz`` in it."""
    if len(xyz) == 0:
        return
    square, within = np.divmod(cell_of(xyz[:, :2], pixel), SIDE)
    (west, south), (east, north) = square.min(axis=0), square.max(axis=0)
    for (column, row), heights in tops.items():
        if west <= column <= east and south <= row <= north:
            own = (square[:, 0] == column) & (square[:, 1] == row)
            cells = within[own, 1] * SIDE + within[own, 0]
            np.maximum.at(heights.reshape(-1), cells, xyz[own, 2].astype(np.float32))


def _shade(tops: np.ndarray, pixel: float) -> np.ndarray:
    """Greys from heights, of which minus infinity is none. What stands high is lighter, so roofs read."""
    distance, nearest = ndimage.distance_transform_edt(np.isinf(tops), return_indices=True)
    heights = ndimage.gaussian_filter(tops[tuple(nearest)], 0.6)  # Evens out where in its pixel a point fell.
    north, east = np.gradient(heights, pixel)
    light = (_SUN[2] - _SUN[0] * east - _SUN[1] * north) / np.sqrt(1 + east**2 + north**2)
    raised = (heights - ndimage.uniform_filter(heights, max(int(_RAISED_OVER / pixel), 3))).clip(-4, 4)
    grey = _DARKEST + (_BRIGHTEST - _DARKEST) * light.clip(0, 1) + _RAISED * raised
    return np.where(distance > _FILL, _PAPER, grey).clip(0, 255).astype(np.uint8)


def _data_url(image: Image.Image) -> str:
    file = io.BytesIO()
    image.save(file, "jpeg", quality=70)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
