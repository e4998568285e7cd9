"""The footprints and labels that people bring."""

import gzip
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from cpu_fallback import tracing
from gpu_roof import GpuRoofError
from gpu_roof.cloud.points import Cloud
from gpu_roof.io.vectors.footprints import read_footprints
from gpu_roof.io.vectors.formats import read_vector
from gpu_roof.io.vectors.labels import map_classes
from gpu_roof.journal import Journal
from tests.scenes import HOUSE, flat, placed, rubble, scan


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result(town):
    return gpu_roof.assess(town.cloud, town.buildings.geometry, crs=town.buildings.crs)


def zipped(table):
    table.to_file("inner.shp")
    with zipfile.ZipFile("f.zip", "w") as archive:
        for part in Path().glob("inner.*"):
            archive.write(part, f"deep/er/{part}")


def gzipped_lines(table):
    table.to_file("f.geojsonl")
    Path("f.csv.gz").write_bytes(gzip.compress(Path("f.geojsonl").read_bytes()))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("f.zip", zipped),
        ("f.csv.gz", gzipped_lines),
        ("f.geojsonl", lambda t: t.to_file("f.geojsonl")),
        ("f.geojson", lambda t: Path("f.geojson").write_text(t.to_json(to_wgs84=True), "utf-16")),
        (
            "f.parquet",
            lambda t: t.assign(names=[{"primary": "a", "all": [1, 2]}] * len(t)).to_parquet("f.parquet"),
        ),
        ("f.csv", lambda t: t.to_crs(4326).to_csv("f.csv", sep=";", index=False, encoding="utf-16")),
        ("f.gpkg", lambda t: t.assign(geometry=t.force_3d(9)).to_crs(3857).to_file("f.gpkg")),
    ],
)
def test_formats(town, result, name, write):
    write(town.buildings[["geometry"]].assign(code=[f"{n % 39:03}" for n in range(40)]))
    found = gpu_roof.assess(town.cloud, name, id_field="code", crs=town.buildings.crs)
    found.write("result.gpkg")
    table, clear = read_vector(Path("result.gpkg")), (result.table.score - 0.5).abs() > 0.3
    assert table.id.tolist()[-2:] == ["038", "000"] and (table.damaged == result.table.damaged)[clear].all()


def test_an_ambiguous_layer_is_named(town):
    for layer in ("houses", "sheds"):
        town.buildings[: len(layer)].to_file("f.gpkg", layer=layer)
    with pytest.raises(GpuRoofError, match="--layer: houses, sheds"):
        read_vector(Path("f.gpkg"))
    assert len(read_vector(Path("f.gpkg"), "sheds")) == 5


@pytest.mark.parametrize(("written", "flag"), [("cp1254", "cp1254"), ("utf-8", None)])
def test_a_shapefile_with_no_cpg(town, written, flag):
    town.buildings[:1].assign(name="Iğdır").to_file("f.shp", encoding=written)  # noqa: RUF001
    Path("f.cpg").unlink()
    journal = Journal()
    assert read_footprints("f.shp", "name", None, flag, journal).ids[0] == "Iğdır"  # noqa: RUF001
    read_footprints("f.shp", "name", None, None, journal)
    assert any("--encoding" in text for text in journal.warnings) == bool(flag)


def test_geojson_in_a_legacy_encoding(town):
    Path("f.geojson").write_text(town.buildings[:1].assign(name="Café").to_json(ensure_ascii=False), "cp1252")
    with pytest.raises(GpuRoofError, match="--encoding"):
        read_vector(Path("f.geojson"))
    assert read_vector(Path("f.geojson"), encoding="cp1252").name[0] == "Café"


def test_odd_geometry_is_repaired_or_flagged_alone():
    yard, twin = HOUSE - shapely.box(4, 3, 7, 5), shapely.box(20, 0, 28, 8)
    bowtie = shapely.Polygon([(20, 0), (28, 8), (28, 0), (20, 8)])
    shapes = [yard, shapely.MultiPolygon([yard, twin]), bowtie, twin, shapely.Polygon(), None, HOUSE.exterior]
    shapes.append(shapely.Polygon([(0, 0), (np.inf, 1), (5, 5)]))
    cloud, footprints = placed(scan(yard | twin, flat, density=8), *shapes)
    gpu_roof.assess(cloud, footprints).write("result.shp")
    table = gpd.read_file("result.shp")
    assert table.damaged[:4].tolist() == [0] * 4 and table.height[:4].to_numpy() == pytest.approx(6, abs=0.05)
    assert set(table.reason[4:]) == {"the footprint is not a usable polygon"}


@pytest.mark.parametrize("method", ["triage", "pairwise"])
@pytest.mark.parametrize("seed", range(3))
def test_any_scribble_gets_a_row_and_an_honest_verdict(seed, method):
    rng = np.random.default_rng(seed)
    corners = [
        rng.uniform(-3, 14, (rng.integers(3, 12), 2)) * rng.choice([1, 1, 0.1, 1e-3], 2) for _ in range(40)
    ]
    table = gpu_roof.assess(
        *placed(scan(roof=rubble), *(shapely.Polygon(c.round(seed + 1)) for c in corners)), method=method
    ).table
    assert len(table) == 40 and table.score.dropna().between(0, 1).all() and table.score.count() > 3
    assert (table.damaged.isna() == (table.grade == "Not Analysed")).all()
    assert (table.n_points[table.damaged.notna()] >= 10).all() and (
        table.reason[table.damaged.isna()] != ""
    ).all()


def test_a_surface_past_the_memory_limit_is_refused_alone(monkeypatch):
    tower = shapely.box(30, 0, 41, 8)
    monkeypatch.setattr(tracing, "MOST_VERTICES", 100_000)
    table = gpu_roof.assess(
        *placed(Cloud.join([scan(), scan(tower, lambda x, y: 90 + 0 * x)]), HOUSE, tower)
    ).table
    assert table.damaged[0] == 0 and "memory limit" in table.reason[1]


def test_footprints_off_their_roofs_are_shifted_unless_told(town, result):
    off = town.buildings.translate(3, -2)
    aligned, left = (gpu_roof.assess(town.cloud, off, align=flag) for flag in (True, False))
    east, north = (
        float(w)
        for text in aligned.metadata["warnings"]
        for w in text.split()
        if w[0] in "+-" and w[1].isdigit()
    )
    assert (east, north) == pytest.approx((-3, 2), abs=0.3) and aligned.table.geometry.equals(off)
    assert (aligned.table.damaged == result.table.damaged).mean() > 0.92
    near, far = ((run.table.height - result.table.height).abs().median() for run in (aligned, left))
    assert near < 0.1 and far > 0.5


def test_real_footprints(data):
    village = gpu_roof.assess(data / "lidar/ign-village", next((data / "lidar/ign-village").glob("*.shp")))
    assert "off their roofs" in village.metadata["warnings"][0] and village.table.damaged.count() == 6
    for path in (data / "footprints").glob("*/*"):
        table = read_footprints(path, None, None, None, Journal()).table
        assert len(table) >= 100 and table.crs.is_geographic


def test_points_for_damaged_buildings_only(cli, town, result):
    result.write("result.csv")
    damaged = town.buildings[town.buildings.damaged == 1].representative_point().to_crs(4326)
    Path("product").mkdir()
    gpd.GeoDataFrame({"Main_Damag": "Modurate damaged"}, damaged.index[:5], geometry=damaged[:5]).to_file(
        "product/a.shp"
    )
    gpd.GeoDataFrame({"Main_Dmg": "Destroyed"}, damaged.index[5:], geometry=damaged[5:]).to_file(
        "product/b.shp"
    )
    figures = cli("evaluate", "result.csv", "--truth", "product", "--json").json()
    assert figures["confusion_matrix"] == gpu_roof.evaluate(result, town.buildings)["confusion_matrix"]
    assert "Modurate damaged damaged" in " ".join(
        cli("evaluate", "result.csv", "--truth", "product").out.split()
    )
    town.buildings[:10].dissolve().convex_hull.to_file("product/x_AnalysisExtent.shp")
    assert 0 < gpu_roof.evaluate(result, "product")["presumed_intact"] < figures["presumed_intact"]


def test_graded_polygons_and_an_unknown_class(town, result):
    grades = np.where(town.buildings.damaged, "Completely Destroyed", "Not Affected")
    truth = gpd.GeoDataFrame(
        {"id": 7, "damage_gra": grades}, geometry=town.buildings.translate(1, 0).to_crs(4326)
    )[::-1]
    expected = gpu_roof.evaluate(result, town.buildings)["confusion_matrix"]
    assert gpu_roof.evaluate(result, truth)["confusion_matrix"] == expected
    truth = truth.replace("Not Affected", "Fine")
    with pytest.raises(GpuRoofError, match="unknown classes: Fine"):
        gpu_roof.evaluate(result, truth)
    assert gpu_roof.evaluate(result, truth, classes={"Fine": "intact"})["confusion_matrix"] == expected


def test_a_slip_never_turns_a_meaning_round():
    names = {
        "Undamaged": "intact",
        "Not damaged": "intact",
        "Destoyed": "damaged",
        "0E+00": "intact",
        "No Visible Damge": "intact",
    }
    assert map_classes(list(names), {}, "") == names
    with pytest.raises(GpuRoofError, match="-1, Affected"):
        map_classes(["Affected", "-1"], {}, "")


@pytest.mark.parametrize(("product", "damaged"), [("cems-emsr177-amatrice", 873), ("cems-emsr190-visso", 45)])
def test_real_copernicus_products(data, product, damaged):
    path = next(path for path in (data / "labels" / product).iterdir() if path.suffix in (".shp", ".zip"))
    layer = next(name for name in gpd.list_layers(path).name if "ettlements" in name and "oly" in name)
    guess = gpd.read_file(path, layer=layer)[["geometry"]].assign(id=0, damaged=1)
    assert gpu_roof.evaluate(guess, path)["confusion_matrix"]["true_positive"] == pytest.approx(
        damaged, abs=3
    )


def test_the_real_unosat_product(data):
    folder = data / "labels/unosat-haiti-2021"
    points = pd.concat(gpd.read_file(path).to_crs(32618).geometry for path in folder.glob("*amage?oint*.shp"))
    figures = gpu_roof.evaluate(gpd.GeoDataFrame(geometry=points.buffer(1)).assign(id=0, damaged=1), folder)
    assert figures["completeness"] == 1 and figures["unmatched_labels"] == 0 and len(figures["classes"]) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_labels_saved_by_a_spreadsheet(encoding):
    Path("truth.csv").write_text(
        "Étude de janvier;;\r\n\r\nID;Damaged;area\r\n007;1,0;2,5\r\né;0;3\r\n;;\r\n", encoding
    )
    figures = gpu_roof.evaluate(pd.DataFrame({"id": ["007", "é", "7"], "damaged": [1, 0, 0]}), "truth.csv")
    assert (figures["assessed"], figures["overall_accuracy"]) == (2, 1)
