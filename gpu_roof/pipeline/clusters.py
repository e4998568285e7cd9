"""The damaged contour clusters of an assessment.

The threshold is known only when every building has been measured, and few runs want the polygons. So they
are traced in a second pass over the survey, and the first pays nothing for them.
"""

from collections.abc import Iterator
from dataclasses import fields, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from gpu_roof.backends.host import HOST
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.methods.damaged_clusters import ClusterPart, cluster_parts
from gpu_roof.pipeline.block import Group
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.surface.cleaning import clean_roofs


def trace_clusters(
    inputs: Inputs, job: Job, cut: float, scores: np.ndarray, journal: Journal
) -> list[ClusterPart]:
    """Read the survey again for the clusters over ``cut``, by footprint row and in the working CRS.

    ``scores`` has one for each footprint. Those where it is NaN are left out.
    """
    wanted, parts = np.isfinite(scores), list[ClusterPart]()
    if not wanted.any():
        return parts
    advance = journal.stage("Outlining damaged clusters", int(wanted.sum()))

    def visit(group: Group) -> None:
        parts.extend(group_clusters(group, job, cut, scores))
        advance(int(wanted[group.rows].sum()))

    visit_groups(inputs, job.settings, job.method.reach, visit)
    return sorted(parts, key=lambda part: (part.roof, part.cluster))


def group_clusters(group: Group, job: Job, cut: float, scores: np.ndarray) -> Iterator[ClusterPart]:
    """As ``trace_clusters``, for one group of buildings."""
    assert job.method.score_clusters is not None
    for planned in group.now.plan(job.settings, HOST.batch_bytes()):
        members = planned[np.isfinite(scores[group.rows[planned]])]
        if len(members) == 0:
            continue
        batch, rows = group.now.cut(members, HOST), group.rows[members]
        roofs = clean_roofs(batch, job.settings.inset, HOST)
        found = job.method.score_clusters(batch, roofs, job.settings, HOST)
        for part in cluster_parts(found, batch, roofs.knots, job.settings.cell_size, cut, scores[rows] > cut):
            frame = group.now.frames.take(members[[part.roof]])
            (cos, sin), origin = frame.axis[0], frame.origin[0]
            placed = shapely.affinity.affine_transform(part.polygon, [cos, -sin, sin, cos, *origin])
            yield replace(part, roof=int(rows[part.roof]), polygon=placed)


def cluster_table(parts: list[ClusterPart], table: gpd.GeoDataFrame, inputs: Inputs) -> gpd.GeoDataFrame:
    """The ``parts`` in the CRS of the result ``table``, whose index must hold their footprints' rows."""
    found = pd.DataFrame(map(vars, parts), columns=[field.name for field in fields(ClusterPart)])
    polygons, buildings = found["polygon"].to_numpy(), table.loc[found["roof"]]
    columns = {
        "building": buildings["id"].array,
        "grade": buildings["grade"].array,
        "cluster": found["cluster"].to_numpy(np.int32),
        "score": found["score"].to_numpy(float).round(4),
        "n_contours": found["n_contours"].to_numpy(np.int32),
        "area": shapely.area(polygons).round(2),
        "whole_area": found["whole_area"].to_numpy(float).round(2),
    }
    shapes = inputs.surveys[0].working_crs.shapes_from_metres(polygons, table.crs)
    return gpd.GeoDataFrame(columns, geometry=_valid(shapes), crs=table.crs)


def _valid(polygons: np.ndarray) -> np.ndarray:
    """Rounding in a turn or a projection can make two rings cross where they touched."""
    mended = polygons.copy()
    for row in np.flatnonzero(~shapely.is_valid(polygons)):
        mended[row] = max(shapely.get_parts(shapely.buffer(polygons[row], 0)), key=shapely.area)
    return mended
