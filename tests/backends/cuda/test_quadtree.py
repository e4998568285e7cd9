"""cuSpatial cannot be installed without a GPU, so these run our side against a mock of its interface."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof


def mock_cuspatial(reorder):
    def quadtree_on_points(points, x_min, x_max, y_min, y_max, scale, max_depth, max_size):
        assert max_depth <= 15 and scale * 2**max_depth >= x_max - x_min
        assert shapely.within(points, shapely.box(x_min, y_min, x_max, y_max)).all()
        return pd.Series(np.random.default_rng(0).permutation(len(points))), "tree"

    def quadtree_point_in_polygon(pairs, quadtree, point_indices, points, polygons):
        assert set(polygons.geom_type) == {"Polygon"}
        point, polygon = shapely.STRtree(polygons).query(
            points[point_indices] if reorder else points, "within"
        )
        return pd.DataFrame({"polygon_index": polygon, "point_index": point})

    return SimpleNamespace(
        GeoSeries=SimpleNamespace(from_points_xy=lambda xy: shapely.points(xy.reshape(-1, 2))),
        from_geopandas=lambda shapes: shapes,
        polygon_bounding_boxes=lambda shapes: shapes.bounds,
        join_quadtree_and_bounding_boxes=lambda tree, boxes, x0, x1, y0, y1, scale, max_depth: "pairs",
        quadtree_on_points=quadtree_on_points,
        quadtree_point_in_polygon=quadtree_point_in_polygon,
    )


def test_the_join_gives_the_same_scores(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "cuspatial", mock_cuspatial(reorder=True))
    footprints = town.buildings.dissolve(town.buildings.id // 2)[:5]
    ours, theirs = (
        gpu_roof.assess(town.cloud, footprints, cuspatial=flag).table.score for flag in (False, True)
    )
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), abs=1e-9)


@pytest.mark.parametrize(
    ("module", "message"), [(None, "cannot be used"), (mock_cuspatial(False), "than shapely")]
)
def test_a_missing_or_wrong_join_is_refused(town, monkeypatch, module, message):
    monkeypatch.setitem(sys.modules, "cuspatial", module)
    with pytest.raises(gpu_roof.GpuRoofError, match=f"{message}.*--cuspatial"):
        gpu_roof.assess(town.cloud, town.buildings, cuspatial=True)
