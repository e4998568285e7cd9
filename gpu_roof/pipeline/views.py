"""Gathering the points that the pictures of some buildings are made from."""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import grown
from gpu_roof.methods.base import RAZED, Job
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.block import Group
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.report.views import SURROUNDINGS, Points, View
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.surface.frames import Frames

REACH = 30.0
"""Metres of survey loaded round a building. A view is a rectangle along the walls, which may jut far out."""
_BATCH = 16  # Buildings marked at once. They are padded to the largest, so few and of like size.

Layers = dict[int, list[shapely.Geometry]]
"""Polygons that a method found on each building, such as holes, in the working CRS."""


def visit_views(
    inputs: Inputs, job: Job, wanted: np.ndarray, layers: Layers, visit: Callable[[int, View], None]
) -> None:
    """Read the survey again, and call ``visit`` with the row and the view of each building in ``wanted``."""

    def visit_group(group: Group) -> None:
        for row, view in group_views(group, np.flatnonzero(wanted[group.rows]), job, layers):
            visit(row, view)

    if wanted.any():
        visit_groups(inputs, job.settings, REACH, visit_group)


def group_views(group: Group, members: np.ndarray, job: Job, layers: Layers) -> Iterator[tuple[int, View]]:
    """The row and the view of each of some ``members`` of a group."""
    now = group.now
    as_measured = Batcher(now.cloud, now.footprints, now.ground, job.method.reach)
    members = members[np.argsort(now.frames.size[members, 0], kind="stable")]
    for start in range(0, len(members), _BATCH):
        batch = members[start : start + _BATCH]
        for member, marks in zip(batch, _marked_knots(as_measured, batch, job), strict=True):
            frame, row = now.frames.take(np.array([member])), int(group.rows[member])
            points = _points_round(now, frame, now.ground[member])
            before = _points_round(group.before, frame, now.ground[member]) if group.before else None
            for polygon in layers.get(row, []):
                on_it = shapely.contains_xy(_in_frame(polygon, frame), *points.xyz[:, :2].T)
                marks = np.vstack([marks, points.xyz[on_it, :2]])
            yield row, View.of(_in_frame(now.footprints[member], frame), frame.axis[0], points, before, marks)


def _marked_knots(batcher: Batcher, members: np.ndarray, job: Job) -> list[np.ndarray]:
    """For each of ``members``, the x and y of the knots that count as damage. Of a razed one, all do."""
    backend = NumpyBackend()
    batch = batcher.cut(members, backend)
    roofs = clean_roofs(batch, job.settings.inset, backend)
    knots = roofs.knots
    marked = roofs.height[knots.roof] < RAZED
    if job.method.mark:
        marked |= job.method.mark(batch, roofs, job.settings, backend)
    return [knots.xy[marked & (knots.roof == number)] for number in range(len(members))]


def _points_round(batcher: Batcher, frame: Frames, ground: float) -> Points:
    """The points of the rectangle that the view of one building shows."""
    (cos, sin), (length, width) = frame.axis[0], frame.size[0]
    window = grown(np.array([0, 0, length, width]), SURROUNDINGS)
    corners = shapely.get_coordinates(shapely.box(*window)) @ [[cos, sin], [-sin, cos]] + frame.origin[0]
    _, near = batcher.index.query(np.r_[corners.min(axis=0), corners.max(axis=0)][None])
    xyz = batcher.cloud.xyz[near]
    xy = frame.to_local(xyz, np.zeros(len(near), dtype=int))
    inside = ((xy >= window[:2]) & (xy < window[2:])).all(axis=1)
    return Points(np.column_stack([xy, xyz[:, 2] - ground])[inside], batcher.cloud.early[near][inside])


def _in_frame(shape: shapely.Geometry, frame: Frames) -> shapely.Geometry:
    return shapely.transform(shape, lambda xy: frame.to_local(xy, np.zeros(len(xy), dtype=int)))
