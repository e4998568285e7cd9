from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.pipeline import outputs
from gpu_roof.report.views import View
from tests.scenes import HOUSE, ORIGIN, gable, las_of, placed, rubble, scan

FALLEN = shapely.box(0, 0, 5, 8)
COLUMNS = ["building", "grade", "cluster", "score", "n_contours", "area", "whole_area", "geometry"]
both_methods = pytest.mark.parametrize("method", ["pairwise", "contour"])


def half_fallen(x, y):
    pieces = np.random.default_rng(0).normal(0, 0.15, (30, 30))[x.astype(int), y.astype(int)]
    return np.where(x < 5, rubble(x, y) + pieces, gable(x, y) - 3)


def turned(shape, angle):
    return shapely.affinity.translate(shapely.affinity.rotate(shape, angle, (0, 0)), *ORIGIN)


def survey(roof=half_fallen, angle=0):
    cloud, (cos, sin) = scan(roof=roof), (np.cos(np.radians(angle)), np.sin(np.radians(angle)))
    cloud = replace(cloud, xyz=cloud.xyz @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))
    cloud, footprints = placed(cloud, shapely.affinity.rotate(HOUSE, angle, (0, 0)))
    return cloud, footprints.assign(name="mill")


@pytest.mark.parametrize(("method", "covered"), [("pairwise", 0.6), ("contour", 0.15)])
@pytest.mark.parametrize("angle", [0, 130])
def test_the_polygons_lie_on_the_fallen_half(method, covered, angle):
    """The contour method finds chaos only in the peaks and pits of this rubble."""
    result = gpu_roof.assess(*survey(angle=angle), method=method, id_field="name")
    clusters, fallen = result.clusters(), turned(FALLEN, angle)
    found = clusters.union_all()
    assert (found & fallen).area > 0.75 * found.area and (found & fallen).area > covered * fallen.area
    assert list(clusters) == COLUMNS and set(clusters.building) == {"mill"}
    assert (clusters.score > result.metadata["threshold"]).all()
    assert clusters["area"].to_numpy() == pytest.approx(clusters.geometry.area, abs=0.01)


@both_methods
def test_those_of_a_town_are_valid_apart_and_on_their_buildings(town, method):
    result = gpu_roof.assess(town.cloud, town.buildings.to_crs(4326), crs=town.buildings.crs, method=method)
    clusters, table = result.clusters(), result.table
    assert clusters.crs == table.crs == "EPSG:4326" and clusters.is_valid.all()
    assert set(clusters.geom_type) == {"Polygon"}
    assert set(table.id[(table.damaged == 1) & (table.height > 0.5)]) <= set(clusters.building)
    clusters = clusters.to_crs(town.buildings.crs)
    assert clusters.within(town.buildings.geometry[clusters.building].buffer(1), align=False).all()
    assert clusters.union_all().area == pytest.approx(clusters["area"].sum(), rel=0.02)
    some = replace(result, table=table[table.id % 2 == 1])
    assert len(some.clusters()) == (clusters.building % 2).sum()


@pytest.mark.parametrize("name", ["parts.gpkg", "parts.geojson", "parts.shp"])
@pytest.mark.parametrize("roof", [half_fallen, gable])
def test_the_command_writes_them_even_if_there_are_none(cli, name, roof):
    cloud, footprints = survey(roof)
    las_of(cloud).write("cloud.laz")
    footprints.to_file("f.gpkg")
    command = "assess", "cloud.laz", "--footprints", "f.gpkg", "--out", "r.csv", "--clusters", name
    assert "--clusters is for contour, pairwise" in cli(*command).err
    assert cli(*command, "--method", "pairwise").code == 0
    written = gpd.read_file(name)
    assert written.empty if roof is gable else list(written) == COLUMNS and written.is_valid.all()


def test_they_are_traced_only_when_asked_for_and_only_once(monkeypatch, tmp_path):
    traced, views = [], []
    trace, packed = outputs.trace_clusters, View.packed
    monkeypatch.setattr(outputs, "trace_clusters", lambda *given: traced.append(trace(*given)) or traced[-1])
    monkeypatch.setattr(View, "packed", lambda view: views.append(view) or packed(view))
    result = gpu_roof.assess(*survey(), method="contour")
    result.write(tmp_path / "result.gpkg")
    assert traced == []
    result.write(tmp_path / "report.html")
    assert len(result.clusters()) == sum(map(len, traced)) > 0
    west, east = np.array_split(views[0].marked, 2, axis=1)
    assert west.sum() > 4 * east.sum()


def test_other_methods_have_none():
    with pytest.raises(GpuRoofError, match="no damaged clusters"):
        gpu_roof.assess(*survey(), method="planes").clusters()
