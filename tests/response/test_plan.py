from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from gpu_roof.io.vectors.formats import read_vector
from gpu_roof.response.hotspots import find_hotspots
from gpu_roof.response.queue import DOUBTFUL, RANDOM, WEIGHTY, review_queue
from tests.release.street import CORNER

HOSTILE = "=HYPERLINK(1)<b>&\x01"
JOB = ["assess", "street.las", "--footprints", "named.gpkg", "--out", "result.gpkg"]


def result_of(**columns):
    """A result made by hand: square buildings, 500 m apart, whose sides are ``side``."""
    table = pd.DataFrame(
        {"grade": "Destroyed", "damaged": 1, "score": 1.0, "height": 3.0, "side": 10} | columns
    )
    table = table.assign(id=table.index, reason="", n_points=100)
    west, south = CORNER[0] + 500 * table.index, CORNER[1]
    squares = shapely.box(west, south, west + table.side, south + table.side)
    record = {
        "threshold": 0.5,
        "columns": [name for name in table if name not in ("amenity", "building:levels")],
    }
    return gpu_roof.Assessment(gpd.GeoDataFrame(table, geometry=squares, crs=32618), record)


def test_the_priority_follows_the_documented_formula():
    sites = result_of(
        side=[20, 20, 20, 2.2, 20],
        kind=["pancake", "partial", "heap", "heap", "heap"],
        grade=["Damaged", "Damaged", "Destroyed", "Destroyed", "Destroyed"],
        height=[6, 9, 2.1, 1, 2],
        confidence=[0.9, 0.6, 1, 1, 1],
        drop=[np.nan, np.nan, np.nan, np.nan, 13],
        amenity=["school", None, "farm warehouse", None, None],
        **{"building:levels": [None, "6", None, None, None]},
    ).worksites()
    assert sites.id.tolist() == [0, 4, 1, 2, 3] and sites.storeys.tolist() == [3, 5, 6, 2, 1]
    expected = [0.9 * 2 * 1200 / 30, 2000 / 30, 0.6 * 0.75 * 2400 / 30, 0.25 * 800 / 30, 0.05 * 2.2**2 / 30]
    assert sites.priority.tolist() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".gpx", ".kml", ".gpkg", ".shp"])
def test_worksites_in_every_format_keep_text_as_text(cli, street, suffix):
    street.assign(name=HOSTILE, **{"addr:street": "Rue Pavée", "addr:housenumber": 4}).to_file("named.gpkg")
    assert cli(*JOB, "--worksites", f"sites{suffix}").code == 0
    if suffix in (".gpx", ".kml"):
        root = ElementTree.parse(f"sites{suffix}")
        words = root.findtext(".//{*}desc") or root.findtext(".//{*}description")
        assert "&lt;b&gt;" in words and "Rue Pavée 4" in words
        sites = gpd.read_file(f"sites{suffix}", layer=0)
        assert sites.filter(regex="^[Nn]ame$").iloc[:, 0].tolist() == ["1", "2"]
        assert sites.to_crs(street.crs).within(street.geometry[[1, 3]].union_all()).all()
        return
    sites = read_vector(Path(f"sites{suffix}"))
    assert sites["rank"].astype(int).tolist() == [1, 2] and set(sites.id.astype(int)) == {1, 3}
    assert sites.geo[0] == f"geo:{float(sites.latitude[0]):.6f},{float(sites.longitude[0]):.6f}"
    assert (
        sites.name[0] == HOSTILE and sites.address[0] == "Rue Pavée 4" and sites.area_m2.astype(int)[0] == 96
    )
    assert suffix != ".csv" or ",=HYPER" not in Path("sites.csv").read_text(encoding="utf-8")


def test_a_town_with_no_damage_gives_empty_lists(assess, street):
    result = assess(street[::2], roads=gpd.GeoDataFrame(geometry=street.boundary))
    for suffix in (".csv", ".geojson", ".gpx", ".kml"):
        result.write_worksites(f"sites{suffix}")
    result.write_blocked_streets("blocked.gpkg")
    result.write("report.html")
    assert (
        "rank" in pd.read_csv("sites.csv") and len(result.worksites()) == len(result.blocked_streets()) == 0
    )


def test_totals_count_each_building_once_and_streets_pass_the_ruins(cli, street):
    west, south = CORNER
    street.assign(geometry=[*street.geometry[:2], None, street.geometry[3]]).to_file("named.gpkg")
    boxes = [shapely.box(west - 5, south - 5, west + east, south + 15) for east in (90, 35)]
    areas = gpd.GeoDataFrame({"NAME": ["Town", HOSTILE, "Sea"]}, geometry=[*boxes, shapely.box(0, 0, 1, 1)])
    areas.set_crs(street.crs).to_crs(4326).to_file("areas.geojson")
    lines = [shapely.LineString([(west, south - gap), (west + 45, south - gap)]) for gap in (2, 30)]
    gpd.GeoDataFrame({"name": ["Near", "Far"]}, geometry=lines, crs=street.crs).to_file("roads.gpkg")
    layers = ["--areas", "areas.geojson", "--roads", "roads.gpkg"]
    assert cli(*JOB, *layers, "--summary", "totals.csv", "--blocked", "blocked.geojson").code == 0
    totals = pd.read_csv("totals.csv").set_index("area")
    assert totals.buildings.to_dict() == {"Town": 1, f"'{HOSTILE}": 2, "Sea": 0, "Outside the areas": 1}
    assert totals.unanalysed.tolist() == [0, 0, 0, 1] and totals.share[:2].tolist() == [1, 0.5]
    assert (totals.loc[:, "destroyed":"unanalysed"].sum(axis=1) == totals.buildings).all()
    (stretch,) = gpd.read_file("blocked.geojson").itertuples()
    assert (stretch.street, stretch.worst_id) == ("Near", 1) and 12 < stretch.length_m < 25
    assert totals.blocked_m["Town"] == round(stretch.length_m)


def test_with_no_areas_the_totals_are_by_grid_cell():
    summary = result_of(grade=["Destroyed", "Not Analysed"], damaged=[1, np.nan]).summary()
    assert summary["area"].tolist() == ["E7800 N20510", "E7805 N20510"]
    assert summary.unanalysed.tolist() == [0, 1] and summary.geometry.area.tolist() == [10_000, 10_000]


def test_a_hotspot_is_found_where_damage_gathers_and_none_where_it_is_even():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (3000, 2))
    assert len(find_hotspots(xy, 1.0 * (rng.random(3000) < 0.15))[0]) == 0
    in_pocket = np.hypot(*(xy - 300).T) < 100
    (outline,), inside = find_hotspots(xy, 1.0 * (rng.random(3000) < np.where(in_pocket, 0.7, 0.1)))
    assert outline.contains(shapely.Point(300, 300)) and in_pocket[inside].mean() > 0.7


def test_the_queue_takes_turns_and_offers_nothing_twice():
    chance = np.array([0.99, 0.98, 0.45, 0.5, 0.01, 0.02, np.nan, 0.6])
    floor_area = np.array([500, 900, 200, 5, 100, 100, 100, 100])
    queue = review_queue(np.array([1, 0, 7]), chance, floor_area, np.array([1, 4, 5]), np.arange(8) != 7)
    turns = [WEIGHTY, DOUBTFUL, RANDOM]
    assert list(queue.items()) == list(zip([1, 2, 4, 0, 6, 5, 3], [*turns, *turns, DOUBTFUL], strict=True))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--worksites", "sites.xlsx"], ".gpx"),
        (["--worksites", "a.csv", "--summary", "a.csv"], "the name for --worksites too"),
        (["--blocked", "a.csv"], "--roads"),
        (["--save-model", "a.json"], "--adapt"),
        (["--adapt"], "--labels"),
        (["--roads", "named.gpkg"], "no LineString"),
        (["--areas", "codes.gpkg", "--summary", "codes.gpkg", "--overwrite"], "one of the inputs"),
    ],
)
def test_a_bad_flag_is_refused_before_the_work(cli, street, flags, words):
    street.to_file("named.gpkg")
    run = cli(*JOB, *flags)
    assert run.code == 2 and words in run.err and "Assessing" not in run.err


def test_a_local_grid_gets_every_output_that_needs_no_longitude(cli, street):
    job = ["assess", "street.las", "--crs", "local", "--out", "result.csv"]
    job += ["--summary", "totals.gpkg"]
    refused = cli(*job, "--worksites", "sites.gpx")
    assert refused.code == 2 and "local grid" in refused.err and not Path("result.csv").exists()
    assert cli(*job, "--worksites", "sites.shp", "--report", "report.html", "--map", "map.png").code == 0
    assert pd.read_csv("result.csv").latitude.isna().all()
    assert (
        gpd.read_file("sites.shp").set_crs(street.crs, allow_override=True).within(street.union_all()).sum()
        == 2
    )
