import errno
import json

import numpy as np
import pandas as pd
import pyogrio
import pytest

import gpu_roof
from gpu_roof.io.results import formats as results
from gpu_roof.io.vectors.formats import read_vector

SUFFIXES = [".gpkg", ".geojson", ".shp", ".csv"]


@pytest.fixture(scope="module")
def assessment(town):
    footprints = (
        town.buildings[["geometry"]].to_crs(3857).assign(code=[f"{n:03}" for n in range(40)], name="=1+1")
    )
    footprints.loc[3, "geometry"] = None
    return gpu_roof.assess(town.cloud, footprints, id_field="code", crs=town.buildings.crs)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_holds_every_row_and_the_record(assessment, suffix, tmp_path):
    path = tmp_path / f"result{suffix}"
    assessment.write(path)
    table = read_vector(path)
    assert table["id"].tolist() == [f"{n:03}" for n in range(40)] and set(table["name"]) == {"=1+1"}
    assert list(table.columns[: len(assessment.table.columns) - 1]) == list(assessment.table.columns[:-1])
    assert pd.isna(table.damaged[3]) and table.grade[3] == "Not Analysed"
    assert pd.to_numeric(table.score).to_numpy() == pytest.approx(
        assessment.table.score.to_numpy(), nan_ok=True
    )
    assert results.read_record(path).items() >= assessment.metadata.items()
    if suffix == ".csv":
        assert float(table.longitude[0]) == pytest.approx(-72.35, abs=0.01) and ",'=1+1," in path.read_text()
    else:
        assert table.crs.to_epsg() == (4326 if suffix == ".geojson" else 3857)
        assert np.nanmax(table.to_crs(3857).hausdorff_distance(assessment.table.geometry)) < 1e-3


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_old_result_whole(assessment, suffix, tmp_path, monkeypatch):
    path = tmp_path / f"result{suffix}"
    assessment.write(path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    def fill_disk(table, record, draft):
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setitem(results.WRITERS, suffix, fill_disk)
    with pytest.raises(gpu_roof.GpuRoofError, match="No space left"):
        assessment.write(path, overwrite=True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_clashing_columns_are_kept_under_other_names(town, tmp_path):
    theirs = {
        "fid": "x",
        "score": 1,
        "Score": 2,
        "Kind": 3,
        "kind": 4,
        "a_very_long_name": 5,
        "a_very_long_too": 6,
    }
    result = gpu_roof.assess(town.cloud, town.buildings[["geometry"]][:2].assign(**theirs))
    for name in ("result.gpkg", "result.shp"):
        result.write(tmp_path / name)
        assert pyogrio.read_dataframe(tmp_path / name, layer=0).iloc[0, -8:-1].tolist() == list(
            theirs.values()
        )


def test_a_shapefile_never_cuts_text(town, tmp_path):
    result = gpu_roof.assess(town.cloud, town.buildings[:2].assign(story="é" * 200))
    with pytest.raises(gpu_roof.GpuRoofError, match=r"story.*\.gpkg"):
        result.write(tmp_path / "result.shp")


def test_a_newer_format_is_refused(assessment, tmp_path):
    assessment.write(tmp_path / "result.csv")
    (tmp_path / "result.csv.json").write_text(json.dumps({"format": results.FORMAT_VERSION + 1}))
    with pytest.raises(gpu_roof.GpuRoofError, match="Upgrade"):
        gpu_roof.evaluate(tmp_path / "result.csv", assessment.table)
