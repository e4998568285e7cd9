"""Tiles in zips and behind indexes, rasters of any format, and formats that are not read."""

import http.server
import json
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.io import files
from tests.rasters import write_raster
from tests.scenes import UTM
from tests.village import VILLAGE, flags, said

CLOUD = VILLAGE.cloud()
WEST = CLOUD.xyz[:, 0] < VILLAGE.corner[0] + 37


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server():
    """A web server of the test's own, on loopback. It keeps the requests that it gets."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.url = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def assess(survey):
    """Footprints in degrees prove that the survey's own CRS was found."""
    return gpu_roof.assess(survey, VILLAGE.footprints.to_crs(4326))


def pack(name, *paths, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(name, "w", method) as archive:
        for path in paths:
            archive.write(path, f"survey/{path}")
            archive.writestr(f"__MACOSX/survey/._{path}", "shadow")
            Path(path).unlink()
    return name


def two_tiles():
    return VILLAGE.write_las("a.laz", CLOUD.take(WEST)), VILLAGE.write_las("b.las", CLOUD.take(~WEST))


def text_with_prj():
    np.savetxt("cloud.xyz", CLOUD.xyz, "%.3f")
    Path("cloud.prj").write_text(CRS(UTM).to_wkt("WKT1_ESRI"))
    return "cloud.xyz", "cloud.prj"


def write_vpc(name, *references):
    items = [{"type": "Feature", "assets": {"data": {"href": reference}}} for reference in references]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return name


def write_vrt(name, source):
    west, south = VILLAGE.corner
    rows, columns = VILLAGE.heights().shape
    Path(name).write_text(
        f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{west},0.5,0,{south + rows / 2},0,-0.5</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )
    return name


def write_ept(kind="laszip"):
    """The root is a thin layer over the whole village, and no node has a CRS."""
    root = np.arange(len(CLOUD)) % 5 == 0
    nodes = {"0-0-0-0": root, "1-0-0-0": ~root & WEST, "1-1-0-0": ~root & ~WEST}
    for folder in ("ept-data", "ept-hierarchy"):
        Path(folder).mkdir()
    for key, points in nodes.items():
        VILLAGE.write_las(f"ept-data/{key}.laz", CLOUD.take(points), crs=None)
    Path("ept-hierarchy/0-0-0-0.json").write_text(json.dumps({k: int(v.sum()) for k, v in nodes.items()}))
    Path("ept.json").write_text(
        json.dumps({"dataType": kind, "srs": {"authority": "EPSG", "horizontal": "32618"}})
    )
    return "ept.json"


@pytest.mark.parametrize("write", [two_tiles, text_with_prj, lambda: [VILLAGE.write_raster("dsm.tif")]])
def test_a_zip_is_read_in_place(write):
    result = assess(pack("tiles.zip", *write()))
    assert flags(result) == VILLAGE.damaged and not result.metadata["unreadable"]
    assert [path.name for path in Path().iterdir()] == ["tiles.zip"]


def test_a_folder_of_zips_and_its_check(cli):
    for tile in two_tiles():
        pack(f"{tile}.zip", tile)
    assert flags(assess(".")) == VILLAGE.damaged
    assert sum(entry["points"] for entry in cli("check", ".", "--json").json()["files"]) == len(CLOUD)


def test_the_limits_of_a_zip(monkeypatch):
    with pytest.raises(GpuRoofError, match="a zip within a zip"):
        assess(pack("outer.zip", pack("inner.zip", *two_tiles())))
    with pytest.raises(GpuRoofError, match="another method than deflate"):
        assess(pack("bzip.zip", *two_tiles(), method=zipfile.ZIP_BZIP2))
    monkeypatch.setattr(files, "HARMLESS_BYTES", 1 << 20)
    Path("zeros.las").write_bytes(bytes(2 << 20))
    with pytest.raises(GpuRoofError, match="limit of 200 times its size"):
        assess(pack("swelling.zip", "zeros.las"))
    monkeypatch.setattr(files, "MOST_MEMBERS", 3)
    with pytest.raises(GpuRoofError, match="limit of 3 files"):
        assess(pack("many.zip", *two_tiles()))


def test_a_vpc_and_a_tile_that_it_lacks():
    Path("index").mkdir()
    index = write_vpc("index/all.vpc", *(f"../{tile}" for tile in two_tiles()))
    assert flags(assess(index)) == VILLAGE.damaged
    Path("b.las").unlink()
    result = assess(index)
    assert flags(result)[:4] == [1, None, None, None] and "b.las" in str(result.metadata["unreadable"])


def test_the_limits_of_an_index(monkeypatch):
    name = VILLAGE.write_las("0.laz")
    for depth in range(1, 5):
        name = write_vpc(f"{depth}.vpc", name)
    assert flags(assess("3.vpc")) == VILLAGE.damaged
    with pytest.raises(GpuRoofError, match="deeper than the limit of 3"):
        assess("4.vpc")
    with pytest.raises(GpuRoofError, match="deeper than the limit of 3"):
        assess(write_vrt("loop.vrt", "loop.vrt"))
    with pytest.raises(GpuRoofError, match=r"loop\.vpc"):
        assess(write_vpc("loop.vpc", "loop.vpc"))
    monkeypatch.setattr(files, "MOST_INDEX_BYTES", 20)
    with pytest.raises(GpuRoofError, match="limit of 0 MB for an index"):
        assess("1.vpc")


def test_an_ept_by_its_index_or_its_folder_and_a_node_that_it_lacks():
    for survey in (write_ept(), "."):
        assert flags(assess(survey)) == VILLAGE.damaged
    Path("ept-data/1-1-0-0.laz").unlink()
    assert "1-1-0-0.laz" in str(assess(".").metadata["unreadable"])


def test_an_ept_of_another_kind_names_the_way_out():
    with pytest.raises(GpuRoofError, match=r"zstandard.*pdal translate"):
        assess(write_ept("zstandard"))


@pytest.mark.parametrize(
    ("driver", "name"), [("AAIGrid", "dsm.asc"), ("HFA", "dsm.img"), ("EHdr", "dsm.bil"), ("VRT", "dsm.vrt")]
)
def test_any_raster_that_gdal_reads(driver, name):
    rasterio.shutil.copy(VILLAGE.write_raster("source.tif"), name, driver=driver)
    assert flags(assess(name)) == VILLAGE.damaged


def test_a_text_cloud_named_like_a_grid():
    Path(text_with_prj()[0]).rename("cloud.asc")
    assert flags(assess(".")) == VILLAGE.damaged


def test_the_orthophoto_in_a_folder_is_passed_over():
    VILLAGE.write_raster("dsm.tif")
    write_raster("ortho.tif", np.ones((3, 9, 9), np.uint8))
    result = assess(".")
    assert flags(result) == VILLAGE.damaged and "picture, not heights: ortho.tif" in said(result)
    assert not result.metadata["unreadable"]


def write_wms(url):
    Path("service.xml").write_text(
        f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}/${{z}}/${{x}}/${{y}}.tif</ServerUrl></Service>'
        "<DataWindow><UpperLeftX>0</UpperLeftX><UpperLeftY>9</UpperLeftY>"
        "<LowerRightX>9</LowerRightX><LowerRightY>0</LowerRightY>"
        "<TileLevel>0</TileLevel><TileCountX>1</TileCountX><TileCountY>1</TileCountY></DataWindow>"
        "<BandsCount>1</BandsCount><DataType>Float32</DataType></GDAL_WMS>"
    )
    return "service.xml"


@pytest.mark.parametrize(
    "write",
    [
        lambda url: write_vpc("remote.vpc", VILLAGE.write_las("a.laz"), f"{url}/b.laz"),
        lambda url: write_vrt("remote.vrt", f"/vsicurl/{url}/dsm.tif"),
        lambda url: write_vrt("named-as.tif", f"{url}/dsm.tif"),
        lambda url: write_vrt("outer.vrt", write_vrt("inner.vrt", f"/vsicurl/{url}/dsm.tif")),
        lambda url: write_vrt("outer.vrt", write_wms(url)),
    ],
)
def test_an_index_that_points_off_this_machine_is_refused(server, write):
    index = write(server.url)
    with pytest.raises(GpuRoofError, match="points off this machine"):
        assess(index)
    with pytest.raises(GpuRoofError):
        gpu_roof.assess(CLOUD, VILLAGE.footprints, dem=index)
    assert server.requests == []


def test_footprints_that_point_off_this_machine_are_refused(server):
    Path("houses.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{server.url}/a.geojson</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(GpuRoofError, match="points off this machine"):
        gpu_roof.assess(CLOUD, "houses.vrt")
    assert server.requests == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [("scan.e57", "an E57 cloud.*LAZ"), ("tiles.7z", "Unpack it"), ("notes.doc", "not a survey.*LAS, LAZ")],
)
def test_a_format_that_is_not_read_is_named(name, cause):
    Path(name).write_bytes(b"ASTM-E57" + bytes(100))
    with pytest.raises(GpuRoofError, match=f"{name}: .*{cause}"):
        assess(name)
