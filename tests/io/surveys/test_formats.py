"""The clouds that people bring. Each twin must give the verdicts of the plain file."""

import struct
from dataclasses import replace
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import CRS, Transformer

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.io.crs import length_unit
from gpu_roof.io.surveys.formats import open_tile
from tests.scenes import ORIGIN, UTM, las_of, placed, scan

FOOT = 1200 / 3937
UTM_FEET = "+proj=utm +zone=18 +datum=WGS84 +units=us-ft +type=crs"


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def plain(town):
    return gpu_roof.assess(town.cloud, town.buildings).table


@pytest.fixture
def twin(town, plain):
    def check(cloud, exact=True, **options):
        result = gpu_roof.assess(cloud, town.buildings, **options)
        clear = (plain.score - 0.5).abs() > (0 if exact else 0.3)
        assert result.table.damaged[clear].equals(plain.damaged[clear])
        assert result.table.height.to_numpy() == pytest.approx(
            plain.height.to_numpy(), abs=0.011 if exact else 0.25
        )
        return " ".join(result.metadata["notes"] + result.metadata["warnings"])

    return check


def moved(cloud, crs, z_unit=1.0):
    x, y = Transformer.from_crs(UTM, crs, always_xy=True).transform(*cloud.xyz.T[:2])
    return replace(cloud, xyz=np.column_stack([x, y, cloud.xyz[:, 2] / z_unit]))


def with_keys(cloud, keys, doubles=()):
    las = las_of(cloud, None, version="1.2", point_format=0)
    entries = [(key, 0, 1, value) for key, value in keys.items()]
    entries += [(key, 34736, 1, number) for number, (key, _) in enumerate(doubles)]
    directory = np.array([(1, 1, 0, len(entries)), *sorted(entries)], "<u2").tobytes()
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", directory))
    las.vlrs.append(
        laspy.VLR("LASF_Projection", 34736, "", np.array([value for _, value in doubles], "<f8").tobytes())
    )
    las.write("keys.las")
    return "keys.las"


@pytest.mark.parametrize(
    ("crs", "z_unit", "scale", "said"),
    [
        (UTM_FEET, FOOT, 0.001, "us-foot (assumed"),
        ("EPSG:32618+6360", FOOT, 0.001, "us-foot (as declared)"),
        ("EPSG:3857", 1, 0.001, "measured in EPSG:32618"),
        ("EPSG:4326", 1, 1e-9, "metre (assumed"),
    ],
)
def test_other_units_and_projections(town, twin, crs, z_unit, scale, said):
    las_of(moved(town.cloud, CRS(crs).to_2d(), z_unit), crs, scale).write("twin.laz")
    assert said in twin("twin.laz", exact=False)


def test_a_flag_overrides_the_height_unit(town, twin):
    las_of(moved(town.cloud, UTM, 0.3048)).write("twin.laz")
    assert "foot (as given)" in twin("twin.laz", exact=False, z_unit="foot")


@pytest.mark.parametrize("height_keys", [{4099: 9003}, {4096: 6360}])
def test_units_only_in_geotiff_keys(town, twin, height_keys):
    keys = {1024: 1, 3072: 32618, 3076: 9003} | height_keys
    assert "as declared" in twin(with_keys(moved(town.cloud, UTM_FEET, FOOT), keys), exact=False)


def test_a_user_defined_projection(town, twin):
    keys = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
    doubles = [(3080, -72), (3081, 18), (3082, 1000), (3083, 0), (3092, 1)]
    cloud = moved(town.cloud, "+proj=tmerc +lon_0=-72 +lat_0=18 +x_0=1000 +datum=WGS84")
    assert "No CRS" not in twin(with_keys(cloud, keys, doubles), exact=False)
    with pytest.raises(GpuRoofError, match=r"keys\.las.*--crs"):
        twin(with_keys(cloud, {1024: 1, 2048: 4326, 3072: 32767}))


def test_a_broken_crs_takes_the_footprints(town, twin):
    las = las_of(town.cloud, None)
    las.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", b'PROJCS["broken\0'))
    las.write("twin.las")
    assert "assuming EPSG:32618, as in the footprints" in twin("twin.las")


def test_coarse_degrees_are_refused(town, twin):
    las_of(moved(town.cloud, 4326), "EPSG:4326", 1e-5).write("coarse.las")
    with pytest.raises(GpuRoofError, match=r"coarse\.las: degrees.*too coarse"):
        twin("coarse.las")


def test_tiles_in_different_crss_and_an_empty_one(town, twin):
    band = ((town.cloud.xyz[:, 0] - ORIGIN[0]) // 45).clip(0, 2)
    for number, crs in enumerate([UTM, CRS(UTM).to_wkt("WKT1_ESRI"), "EPSG:32619"]):
        las_of(moved(town.cloud.take(band == number), crs), crs).write(f"{number}.laz")
    laspy.create().write("empty.las")
    assert "empty.las" in twin(".", exact=False)


def test_noise_is_dropped_and_counted_but_no_other_class_matters(town, twin):
    junk = town.cloud.take(np.arange(9000))
    junk = replace(junk, xyz=junk.xyz + np.array([0, 0, 2]), classes=np.repeat([7, 18, 1], 3000).astype("u1"))
    odd = np.where(town.cloud.classes == 2, 2, np.resize([0, 12, 64], len(town.cloud))).astype("u1")
    las = las_of(Cloud.join([junk, replace(town.cloud, classes=odd)]))
    las.withheld = np.arange(len(las)) // 3000 == 2
    las.write("twin.laz")
    assert "9,000 more were dropped" in twin("twin.laz")


@pytest.mark.parametrize("suffix", [".las", ".laz"])
def test_a_tile_cut_short(cli, town, files, suffix):
    west = town.cloud.xyz[:, 0] < ORIGIN[0] + 60
    las_of(town.cloud.take(west)).write("good.laz")
    las_of(town.cloud.take(~west)).write(bad := Path(f"bad{suffix}"))
    bad.write_bytes(bad.read_bytes()[: -30 * 1000])
    run = cli("assess", "good.laz", bad, "--footprints", files.footprints, "--out", "result.csv")
    table, lost = pd.read_csv("result.csv"), town.buildings.bounds.maxx > ORIGIN[0] + 60
    assert run.code == 3 and bad.name in run.err and (table.grade[lost] == "Not Analysed").all()
    assert table.damaged[~lost].notna().all()
    assert cli("assess", bad, "--footprints", files.footprints, "--out", "none.csv").code == 2
    assert bad.name in cli("check", bad, "--json").json()["files"][0]["problems"][0]


def columns_of(cloud):
    return pd.DataFrame(cloud.xyz, columns=["x", "y", "z"]).assign(
        classification=cloud.classes, return_number=1, number_of_returns=1 + cloud.early
    )


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply(town, twin, form):
    table, order = columns_of(town.cloud), ">" if "big" in form else "<"
    kinds = dict.fromkeys(table, ("uchar", "u1")) | dict.fromkeys("xyz", ("double", order + "f8"))
    header = f"ply\nformat {form} 1.0\ncomment any\nelement vertex {len(table)}\n"
    header += (
        "".join(f"property {kind} {name}\n" for name, (kind, _) in kinds.items())
        + "element face 0\nend_header\n"
    )
    records = table.to_records(index=False, column_dtypes={name: kind for name, (_, kind) in kinds.items()})
    body = table.to_csv(sep=" ", header=False, index=False).encode() if form == "ascii" else records.tobytes()
    Path("twin.ply").write_bytes(header.encode() + body)
    Path("twin.prj").write_text(CRS(UTM).to_wkt())
    assert "No CRS" not in twin("twin.ply")
    Path("twin.ply").write_bytes(header.encode() + body[:-900])
    with pytest.raises(GpuRoofError, match="cut short"):
        twin("twin.ply")


@pytest.mark.parametrize(
    ("title", "options"),
    [
        ("", {}),
        ("Survey of 12 January\n\n", {"sep": ";", "decimal": ","}),
        ("//", {"sep": " "}),
        ("", {"sep": "\t"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_clouds(town, twin, title, options, encoding):
    table = columns_of(town.cloud).rename(
        columns={"x": "Easting", "y": "Northing (m)" if title != "//" else "Y"}
    )
    Path("twin.csv").write_text(title + table.iloc[:, ::-1].to_csv(index=False, **options), encoding)
    twin("twin.csv")


def test_bare_xyz_is_read_but_unknown_columns_are_not_guessed():
    Path("bare.xyz").write_text("# made by hand\n 1.5  2 3 255\n\n4 5 6e0 0\n")
    assert Cloud.join(list(open_tile(Path("bare.xyz")).read())).xyz.tolist() == [[1.5, 2, 3], [4, 5, 6]]
    Path("odd.csv").write_text("id,a,b,c\n1,2,3,4\n")
    with pytest.raises(GpuRoofError, match="named x, y and z"):
        open_tile(Path("odd.csv"))


def test_a_dsm_in_place_of_a_cloud(town):
    grid = Grid(town.cloud.xyz)
    heights = grid.tops([town.cloud])
    place = rasterio.Affine(0.5, 0, grid.origin[1] / 2, 0, -0.5, (grid.origin[0] + grid.shape[0]) / 2)
    with rasterio.open("dsm.tif", "w", "GTiff", *grid.shape[::-1], 1, UTM, place, "float32", -9999) as raster:
        raster.write(np.nan_to_num(heights, nan=-9999)[::-1].astype("float32"), 1)
    assert (
        gpu_roof.evaluate(gpu_roof.assess("dsm.tif", town.buildings), town.buildings)["overall_accuracy"]
        > 0.85
    )


@pytest.mark.parametrize(("red", "bits"), [(0, None), (255, 8), (40_000, 16)])
def test_check_reports_a_cloud_and_its_colour_depth(cli, town, files, red, bits):
    las = las_of(town.cloud, point_format=7)
    las.red[:] = red
    las.write("colour.laz")
    run = cli("check", "colour.laz", files.footprints, "--json")
    cloud, footprints = run.json()["files"]
    assert run.code == 0 and cloud["colour_bits"] == bits and set(cloud["classes"]) == {"1", "2"}
    assert (cloud["points"], cloud["crs"], footprints["footprints_in_clouds"]) == (len(town.cloud), UTM, 40)
    assert cloud["density"] == pytest.approx(3.4, rel=0.1)
    assert "does not overlap" in cli("check", "colour.laz", files.footprints, "--crs", "EPSG:32619").out


def test_a_stray_point_far_up_or_far_off_changes_nothing(town, twin):
    inside = np.array([*town.buildings.representative_point()[0].coords[0], 5000])
    twin(Cloud.join([town.cloud, Cloud.from_xyz(np.array([inside, [9e6, 9e6, 0], [np.nan, 0, 0]]))]))


@pytest.mark.parametrize("version", ["1.2", "1.4"])
@pytest.mark.slow
def test_mutated_headers_give_an_error_or_a_result(version):
    cloud, footprints = placed(scan(density=2, margin=3))
    las_of(cloud, version=version, point_format=0 if version == "1.2" else 6).write("sound.las")
    sound, rng, outcomes = Path("sound.las").read_bytes(), np.random.default_rng(0), set()
    for trial in range(150):
        data = bytearray(sound)
        for place in rng.integers(90, struct.unpack_from("<I", sound, 96)[0] if trial % 2 else 250, 3):
            data[place] = rng.choice([0, 255, rng.integers(256)])
        Path("mutant.las").write_bytes(data)
        try:
            outcomes.add(
                gpu_roof.assess("mutant.las", footprints, method="planes", backend="numpy").table.grade[0]
            )
        except GpuRoofError as error:
            assert "mutant.las" in str(error)
            outcomes.add("refused")
    assert {"refused", "No visible damage"} <= outcomes


def test_every_real_file_is_read_or_refused_with_a_remedy(cli, data):
    entries = {Path(e["file"]).name: e for e in cli("check", data / "formats", "--json").json()["files"]}
    assert len(entries) == len(list((data / "formats").rglob("*.la?")))
    for entry in entries.values():
        assert all(
            any(remedy in text for remedy in ("--crs", "Export", "Give")) for text in entry["problems"]
        )
    assert (entries["mvk-thin.las"]["xy_unit"], entries["mvk-thin.las"]["z_unit"]) == ("us-foot", "us-foot")
    assert length_unit(open_tile(data / "formats/pdal/autzen-thin-srs.las").crs) == 0.3048
    assert (
        "--crs" in entries["warsaw_small.las"]["problems"][0]
        and "coarse" in entries["test_epsg_4326.las"]["problems"][0]
    )
