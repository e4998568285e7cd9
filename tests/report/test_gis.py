import sqlite3
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.image import imread

import gpu_roof
from gpu_roof.grades import GRADES
from tests.scenes import HOUSE, ORIGIN, gable, las_of, placed, scan


@pytest.fixture(scope="module")
def result(town):
    return gpu_roof.assess(town.cloud, town.buildings.assign(note="<b>&\x01"))


def test_a_geopackage_holds_a_default_style_by_grade(result, tmp_path):
    result.write(tmp_path / "result.gpkg")
    query = "SELECT styleQML FROM layer_styles JOIN gpkg_geometry_columns ON f_table_name = table_name "
    query += "AND f_geometry_column = column_name WHERE useAsDefault"
    ((qml,),) = sqlite3.connect(tmp_path / "result.gpkg").execute(query)
    renderer = ElementTree.fromstring(qml).find("renderer-v2")
    assert (
        renderer.get("attr") == "grade" and tuple(c.get("value") for c in renderer.iter("category")) == GRADES
    )


def test_kml_has_each_building_in_the_folder_of_its_grade(result, tmp_path):
    result.write(tmp_path / "result.kml")
    folders = ElementTree.parse(tmp_path / "result.kml").findall(".//{*}Folder")
    counts = {folder.findtext("{*}name"): len(folder.findall("{*}Placemark")) for folder in folders}
    assert counts.pop("Candidate worksites") == result.table.damaged.sum()
    assert counts == dict(result.table.grade.value_counts())
    assert [pin.findtext("{*}name") for pin in folders[-1].findall("{*}Placemark")][:2] == ["1", "2"]
    assert len(folders[0].findtext(".//{*}Data[@name='score']/{*}value")) <= len("0.123")
    first = gpd.read_file(tmp_path / "result.kml", layer=0).to_crs(result.table.crs).iloc[0]
    assert first.geometry.hausdorff_distance(result.table.geometry[int(first.Name)]) < 0.05


def test_inspect_draws_and_exports_a_turned_building(cli):
    cloud, outline = scan(), shapely.affinity.rotate(HOUSE, 30, (0, 0))
    turn = np.array([[np.sqrt(3), 1], [-1, np.sqrt(3)]]) / 2
    cloud.xyz[:, :2] = cloud.xyz[:, :2] @ turn
    cloud, footprints = placed(cloud, outline)
    las_of(cloud).write("cloud.laz")
    footprints.to_file("footprints.gpkg")
    job = ["inspect", "cloud.laz", "--footprints", "footprints.gpkg"]
    assert cli(*job, "--id", 0, "--export", "gis").code == 0 and imread("building-0.png").std() > 0.1
    with rasterio.open("gis/dsm.tif") as raster:
        assert next(raster.sample([np.array([5, 2]) @ turn + ORIGIN]))[0] == pytest.approx(
            30 + gable(5, 2), abs=0.06
        )
    contours = gpd.read_file("gis/contours.gpkg")
    assert (
        contours.geometry[0].hausdorff_distance(footprints.boundary[0]) < 0.4
        and contours.elevation.max() > 37.5
    )
    assert "no building has the id 7" in cli(*job, "--id", 7).err
