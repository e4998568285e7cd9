from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import gpu_roof
from tests.response.conftest import CODES


def test_labels_win_and_the_result_keeps_what_the_model_said(assess):
    plain = assess().table
    labels = pd.DataFrame({"id": CODES, "grade": ["destroyed", "No visible damage", "skipped", ""]})
    table = assess(labels=labels.assign(damaged=[None, None, None, 1], note=["", "shed", "", ""])).table
    assert table.grade.tolist() == ["Destroyed", "No visible damage", "No visible damage", plain.grade[3]]
    assert table.damaged.tolist() == [1, 0, 0, 1] and table.checked.tolist() == [1, 1, 0, 1]
    assert table.model_said.tolist() == plain.grade.tolist() and table.score.equals(plain.score)
    assert (table.reason[0], table.reason[1], table.label_note[1]) == ("labelled as damaged", "", "shed")
    assert pd.isna(table.kind[1]) and plain.checked.sum() == 0


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,grade\n007,Destroyed\n0503100000004048,No visible damage\n", "utf-8-sig"),
        ("sep=;\r\nID;Grade;\r\n7; destroyed ;\r\n;;\r\n503100000004048;intact;\r\n", "cp1252"),
        ("Ma liste\nid\tdamaged\n007\tTRUE\n0503100000004048\t0,0\n", "utf-16"),
        ("id;damaged;latitude;longitude\n7;1;{0.y};{0.x}\n5,031E+14;0;{1.y};{1.x}\n", "utf-8"),
    ],
)
def test_labels_that_a_spreadsheet_saved_read_the_same(assess, street, text, encoding):
    text = text.format(*street.centroid.to_crs(4326))
    Path("labels.csv").write_text(text.replace(".", ","), encoding=encoding, newline="")
    table = assess(labels="labels.csv").table
    assert table.damaged.tolist() == [1, 0, 0, 1] and table.checked.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("shapes", ["centroid", "envelope"])
def test_points_and_polygons_are_joined_by_place_whatever_their_own_ids(assess, street, shapes):
    drawn = getattr(street, shapes)[[2, 1]].to_crs(3857)
    far = drawn[:1].translate(500, 0)
    layer = gpd.GeoDataFrame({"id": [1, 2, 3], "damaged": [1, 0, 1]}, geometry=[*drawn, *far], crs=3857)
    result = assess(labels=layer)
    assert result.table.damaged.tolist() == [0, 0, 1, 1]
    assert any("numbered 3 lie on no building" in text for text in result.metadata["warnings"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,grade\nc,Destroyed\nx1,Damaged\nx2,Damaged", ["x1, x2", "--id-field"]),
        ("id,grade\nc,Flattened\nd,4", ["'4', 'Flattened'", "Possibly damaged"]),
        ("id,grade,damaged\nc,Destroyed,0", ["disagree for c"]),
        ("id,grade\nc,Destroyed\nc,intact", ["ids c have labels that disagree"]),
        ("id,state\nc,1", ["grade or damaged", "state"]),
        ("name,damaged\nc,1", ["column id"]),
        ("id,damaged,latitude,longitude\nc,1,18.53,-72.34", ["ids c", "--previous"]),
    ],
)
def test_a_faulty_label_is_an_error_that_lists_it(cli, street, text, words):
    Path("labels.csv").write_text(text)
    job = ["assess", "street.las", "--footprints", "codes.gpkg", "--id-field", "code", "--out", "r.csv"]
    run = cli(*job, "--labels", "labels.csv")
    assert run.code == 2 and "Assessing" not in run.err and not Path("r.csv").exists()
    assert [word for word in ["labels.csv", *words] if word not in run.err.splitlines()[-1]] == []


def test_a_position_tells_apart_buildings_that_share_an_id(assess, street):
    twins, label = street.assign(code="a"), pd.DataFrame({"id": ["a"], "damaged": [1]})
    with pytest.raises(gpu_roof.GpuRoofError, match="several buildings share"):
        assess(twins, labels=label)
    place = street.centroid.to_crs(4326)[2]
    placed = label.assign(longitude=place.x, latitude=place.y)
    assert assess(twins, labels=placed).table.checked.tolist() == [0, 0, 1, 0]


def test_a_later_file_wins_but_its_skip_undoes_nothing(assess):
    first = pd.DataFrame({"id": ["c", "d"], "grade": ["Destroyed", "intact"]})
    second = pd.DataFrame({"id": ["c", "d"], "grade": ["Damaged", "skipped"]})
    assert assess(labels=[first, second]).table.grade[2:].tolist() == ["Damaged", "No visible damage"]


def test_of_a_result_given_as_labels_only_the_edits_count(assess):
    edited = assess().table
    edited.loc[0, "grade"], edited.loc[1, "damaged"], edited.loc[2, "checked"] = "Destroyed", 0, 1
    table = assess(labels=edited).table
    assert table.checked.tolist() == [1, 1, 1, 0] and table.damaged.tolist() == [1, 0, 0, 1]


def test_a_label_gives_a_verdict_where_the_model_had_none(assess, street):
    outside = street.assign(geometry=[*street.geometry[:3], street.translate(0, 300)[3]])
    result = assess(outside, labels=pd.DataFrame({"id": ["d"], "grade": ["Destroyed"]}))
    assert result.table.loc[3, ["grade", "damaged", "model_said"]].tolist() == [
        "Destroyed",
        1,
        "Not Analysed",
    ]
    assert "d" in result.worksites().id.tolist()
