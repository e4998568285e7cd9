"""A country's footprints, and outlines that were drawn as lines."""

import gzip
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.io.vectors import layer, parquet, text
from tests.scenes import UTM
from tests.village import VILLAGE, flags

CLOUD = VILLAGE.cloud()
COUNTRY = pd.concat([VILLAGE.footprints.translate(500 * n, 0) for n in range(-3, 3)], ignore_index=True)
COUNTRY = gpd.GeoDataFrame({"note": "two\nlines"}, COUNTRY.index, geometry=COUNTRY).to_crs(4326)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(layer, "MOST_ROWS", 50)
    monkeypatch.setattr(parquet, "_BATCH", 20)
    monkeypatch.setattr(text, "_PIECE", 3000)


def gzipped_lines(name):
    COUNTRY.to_file("lines.geojsonl")
    Path(name).write_bytes(gzip.compress(Path("lines.geojsonl").read_bytes()))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("f.gpkg", COUNTRY.to_file),
        ("f.shp", COUNTRY.to_file),
        ("f.geojsonl", COUNTRY.to_file),
        ("f.parquet", COUNTRY.to_parquet),
        ("f.parquet", lambda name: COUNTRY.to_parquet(name, write_covering_bbox=True, row_group_size=30)),
        ("f.csv", lambda name: COUNTRY.to_csv(name, index=False)),
        ("f.csv.gz", gzipped_lines),
    ],
)
def test_clip_reads_the_rows_near_the_survey_and_keeps_their_numbers(name, write):
    write(name)
    table = gpu_roof.assess(CLOUD, name, crs=UTM, clip=True).table
    assert table.damaged.tolist() == VILLAGE.damaged and table.id.tolist() == list(range(36, 48))
    assert "fid" not in table and set(table["note" if "note" in table else "note_in"]) == {"two\nlines"}


@pytest.mark.parametrize("name", ["f.gpkg", "f.parquet"])
def test_too_many_rows_name_the_flag(cli, name):
    (COUNTRY.to_file if name == "f.gpkg" else COUNTRY.to_parquet)(name)
    assert "Give --clip" in cli("check", VILLAGE.write_las("a.laz"), name).out
    assert cli("check", "a.laz", name, "--clip", "--json").json()["files"][1]["rows"] == 12


def test_clip_of_a_table_in_memory_and_of_another_place():
    assert flags(gpu_roof.assess(CLOUD, COUNTRY, crs=UTM, clip=True)) == VILLAGE.damaged
    with pytest.raises(GpuRoofError, match="no footprint in it touches the survey"):
        gpu_roof.assess(CLOUD, COUNTRY[:12], crs=UTM, clip=True)


def test_clip_does_not_trust_blank_bounds():
    with Path(VILLAGE.write_las("a.las")).open("r+b") as file:
        file.seek(179)
        file.write(bytes(32))
    assert flags(gpu_roof.assess("a.las", COUNTRY, clip=True)) == VILLAGE.damaged


def test_closed_lines_are_outlines_and_open_ones_are_not():
    lines = [shapely.LineString(shape.exterior.coords) for shape in VILLAGE.footprints.geometry]
    road = shapely.LineString([VILLAGE.corner, lines[0].coords[0], lines[1].coords[0], lines[5].coords[0]])
    gpd.GeoSeries([*lines, road], crs=UTM).to_file("drawing.dxf")
    result = gpu_roof.assess(CLOUD, "drawing.dxf", crs=UTM)
    assert flags(result) == [*VILLAGE.damaged, None] and result.table.geom_type[0] == "Polygon"
