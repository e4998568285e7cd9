import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from gpu_roof.io.vectors.formats import read_vector
from tests.scenes import gable, placed, rubble, scan

SAMPLES = Path(__file__).parents[1] / "formats"
JOB = ["assess", "street.las", "--footprints", "street.gpkg", "--overwrite", "--out"]


def edited(result, **columns):
    return replace(result, table=result.table.assign(**columns))


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".csv"])
def test_labels_edits_and_columns_carry_over_in_every_format(assess, street, suffix):
    street = street.assign(
        a_long_column_name=[1.5, 1 / 3, np.nan, 4],
        listed=[True, False, True, False],
        built=pd.to_datetime("1990-05-01"),
        tags=[["a"], [], ["b"], []],
        remark=[None, "old", None, None],
    )
    first = assess(street, labels=pd.DataFrame({"id": ["c"], "grade": ["Damaged"], "note": ["crack"]}))
    grades = ["Destroyed", *first.table.grade[1:]]
    first = edited(first, grade=grades, team=[3, 1, 4, 1], remark=["typed", "mended", None, None])
    first.write(f"first{suffix}")

    later = assess(street[::-1], previous=f"first{suffix}")
    table = later.table[::-1].reset_index()
    assert table.grade.tolist() == grades and table.checked.tolist() == [1, 0, 1, 0]
    assert table.team.astype(int).tolist() == [3, 1, 4, 1] and table.label_note[2] == "crack"
    assert table.remark[:2].tolist() == ["typed", "old"] and table.remark_old[1] == "mended"
    assert set(later.table) - set(first.table) == {"change", "remark_old"}
    assert set(table.change) == {"unchanged"}


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_a_row_with_work_in_it_outlives_its_footprint(assess, street, suffix):
    first = assess(street, None, labels=pd.DataFrame({"id": [0], "damaged": [1]}))
    edited(first, team=[None, "north", None, None]).write(f"first{suffix}")
    assess(street[3:], None, previous=f"first{suffix}").write(f"second{suffix}")
    third = assess(street[3:], None, previous=f"second{suffix}")
    table = third.table
    assert table.id.tolist() == [3, 0, 1] and table.change.tolist() == ["unchanged", "not seen", "not seen"]
    assert (table.grade[1], table.team[2], table.score.dtype.kind) == ("Damaged", "north", "f")
    for name in ("third.html", "third.png", "third.kml", "third.gpkg"):
        third.write(name)


def test_ids_labels_and_notes_last_three_days_with_no_footprints(town):
    x = town.cloud.xyz[:, 0]
    days = [town.cloud.take(x > edge) for edge in np.quantile(x, [0.6, 0.3, 0])]
    result = gpu_roof.assess(days[0], crs=town.buildings.crs)
    for cloud in days[1:]:
        before = edited(result, seen=[f"note {name}" for name in result.table.id])
        labels = pd.DataFrame({"id": before.table.id[::3], "grade": "Possibly damaged"})
        result = gpu_roof.assess(cloud, crs=town.buildings.crs, previous=before, labels=labels)
        now, old = result.table.set_index("id"), before.table.set_index("id")
        assert now.index.is_unique and now.seen[old.index].tolist() == old.seen.tolist()
        assert (now.geometry[old.index].intersection(old.geometry).area > 0.5 * old.area).all()
        assert set(now.grade[labels.id]) == {"Possibly damaged"}
        assert set(now.change.drop(old.index)) == {"new"} and len(now) > len(old) + 5


def test_an_aftershock_is_worse_and_outdates_a_label_of_intact():
    intact = pd.DataFrame({"id": [0], "grade": ["intact"]})
    first = gpu_roof.assess(*placed(scan(roof=gable)), labels=intact)
    later = gpu_roof.assess(*placed(scan(roof=rubble)), previous=first, labels=intact)
    assert later.table.loc[0, ["damaged", "checked", "change"]].tolist() == [1, 0, "worse"]
    assert "Labelled No visible damage" in later.table.label_note[0] and later.metadata["warnings"]
    assert gpu_roof.assess(*placed(scan(roof=gable)), previous=later).table.change[0] == "better"


@pytest.mark.parametrize("name", ["street-1.csv", "street-2.csv"])
def test_a_result_of_each_format_version_is_followed_with_its_edits(assess, street, name):
    shutil.copy(SAMPLES / f"{name}.json", ".")
    stored = pd.read_csv(SAMPLES / name).assign(id=[10, 11, 12, 13], visited=["yes", "", "", ""])
    stored.loc[1, "grade"] = "No visible damage"
    stored.to_csv(name, index=False)
    table = assess(street, None, previous=name).table
    assert table.id.tolist() == [10, 11, 12, 13] and table.visited[0] == "yes"
    assert table.grade[1] == "No visible damage" and table.checked.tolist() == [0, 1, 0, 0]


def test_buildings_that_the_footprints_lack_keep_their_ids(assess, street):
    first = assess(street[:3], add_missing=True)
    later = assess(street[1:3], add_missing=True, previous=first).table
    west_to_east = later.iloc[later.centroid.x.argsort()]
    assert west_to_east.id.tolist() == west_to_east.code.tolist() == ["007", *street.code[1:3], "found-1"]
    assert "code_old" not in later
    assert later.found.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".csv"])
def test_overwrite_keeps_a_copy_of_an_edited_result_and_of_no_other(cli, street, suffix):
    name = f"result{suffix}"
    assert cli(*JOB, name).code == 0 and "copy" not in cli(*JOB, name).err and not list(Path().glob("*kept*"))
    if suffix == ".gpkg":
        with closing(sqlite3.connect(name)) as database:
            database.execute("ALTER TABLE buildings RENAME COLUMN reason TO remark")
    else:
        attributes = Path("result.dbf" if suffix == ".shp" else name)
        attributes.write_bytes(
            attributes.read_bytes().replace(b"reason", b"remark", 1 if suffix != ".geojson" else -1)
        )
    assert f"result.kept-1{suffix}" in cli(*JOB, name).err
    assert "remark" in read_vector(Path(f"result.kept-1{suffix}")) and "remark" not in read_vector(Path(name))


def test_overwrite_keeps_edits_that_wait_in_an_open_geopackage(cli, street):
    cli(*JOB, "result.gpkg")
    with closing(sqlite3.connect("result.gpkg", isolation_level=None)) as gis:
        gis.execute("PRAGMA journal_mode=WAL")
        gis.execute("ALTER TABLE buildings ADD COLUMN team TEXT")
        assert cli(*JOB, "result.gpkg").code == 0
        assert "team" not in read_vector(Path("result.gpkg"))
    assert "team" in read_vector(Path("result.kept-1.gpkg"))


def test_overwrite_keeps_an_annotated_worksite_list_and_labels_that_would_be_dropped(cli, street):
    Path("labels.csv").write_text("id,damaged\n0,1")
    cli(*JOB, "result.csv", "--worksites", "sites.csv", "--labels", "labels.csv")
    assert "copy" not in cli(*JOB, "result.csv", "--previous", "result.csv").err
    Path("sites.csv").write_text(Path("sites.csv").read_text() + "team 4 is here")
    run = cli(*JOB, "result.csv", "--worksites", "sites.csv")
    assert "--previous result.kept-1.csv" in run.err and pd.read_csv("result.kept-1.csv").checked[0] == 1
    assert Path("sites.kept-1.csv").read_text().endswith("team 4 is here")


def test_a_building_that_the_analyst_drew_is_kept(assess, street):
    first = assess().table
    drawn = {
        "id": "mine",
        "grade": "Destroyed",
        "geometry": shapely.affinity.translate(street.geometry[0], 0, 40),
    }
    table = assess(previous=pd.concat([first, gpd.GeoDataFrame([drawn], crs=first.crs)])).table
    assert table.loc[4, ["id", "grade", "checked"]].tolist() == ["mine", "Destroyed", 1]


def test_a_file_that_is_no_result_is_refused(cli, street):
    run = cli(*JOB, "result.csv", "--previous", "codes.gpkg")
    assert run.code == 2 and "codes.gpkg: not a result" in run.err
