"""Text clouds as people write them: each gives its true points, or the line at fault."""

from pathlib import Path

import pytest

from gpu_roof import GpuRoofError
from gpu_roof.cloud.points import Cloud
from gpu_roof.io.surveys.formats import open_tile

POINTS = [[780031.26, 2050996.48, 30.83], [780032.5, 2050997.25, 1031.5]]


@pytest.fixture
def read(tmp_path):
    def points(text):
        (tmp_path / "cloud.csv").write_text(text, "utf-8")
        return Cloud.join(list(open_tile(Path(tmp_path, "cloud.csv")).read())).xyz.tolist()

    return points


@pytest.mark.parametrize(
    "text",
    [
        "x;y;z;class\n780.031,26;2.050.996,48;30,83;2\n780.032,5;2.050.997,25;1.031,5;2\n",
        'x,y,z\n"780,031.26","2,050,996.48",30.83\n"780,032.5","2,050,997.25","1,031.5"\n',
        "780,031.26 2,050,996.48 30.83\n780,032.5 2,050,997.25 1,031.5\n",
        "780 031,26\t2\u00a0050\u00a0996,48\t30,83\n780 032,5\t2 050 997,25\t1 031,5\n",
        "780'031.26;2'050'996.48;30.83\n780'032.5;2'050'997.25;1'031.5\n",
        "1,780031.26,2050996.48,30.83\n5,780032.5,2050997.25,1031.5\n",
        "P1 780031.26 2050996.48 30.83 roof\nP2 780032.5 2050997.25 1031.5 roof\n",
        "2\n780031.26 2050996.48 30.83 7\n780032.5 2050997.25 1031.5 9\n",
        "x;y;z\nm;m;m\n780031,26;2050996,48;30,83\n780032,5;2050997,25;1031,5\n",
        "780031,26 2050996,48 30,83\n780032,5 2050997,25 1031,5\n",
        "Flight 12 of 3 March 2026\nx y z\n780031.26 2050996.48 30.83\n780032.5 2050997.25 1031.5\n",
    ],
)
def test_ways_of_writing_two_points(read, text):
    assert read(text) == POINTS


def test_a_blank_cell_in_the_first_row_is_counted(read, tmp_path):
    assert read("1,2,\n4,5,6 # checked\n7,8,9\n")[1:] == [[4, 5, 6], [7, 8, 9]]
    assert "1 of its points lack" in open_tile(tmp_path / "cloud.csv").guesses[0]


def test_a_whole_x_is_no_id(read):
    assert read("780031 2050996 30.8 17\n780032 2050996 30.9 12\n")[1] == [780032, 2050996, 30.9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n1.5,2.5,3.O\n4,5,6\n7,8,9\n", "line 2, '3.O' is not a number"),
        ("1.5 #REF! 3\n4 5 6\n7 8 9\n", "line 1, '#REF!' is not a number"),
        ("x,y,z,class\n#DIV/0!,2,3,2\n4,5,6,2\n", "line 2, '#DIV/0!' is not a number"),
        ("1.5;oops;3\n4;5;6\n7;8;9\n", "line 1, 'oops' is not a number"),
        ("x,y,z\n1,2,3\n4,5,6\n7,eight,9\n", "line 4, 'eight' is not a number"),
        ("x,y,z\n1,2,3\n4,#N/A,6\n7,8,9\n", "line 3, '#N/A' is not a number"),
        ("x,y,z\n780,031.26,2,050,996.48,30.83\n", "commas mark thousands"),
        ("780,031.26,2,050,996.48,30.83\n", "commas mark thousands"),
        ("x,y,z\n780131,26,2150996,48,30,83\n", "header names 3 columns, but its rows have 6"),
        ("x;y;z\n780.031,26;2.050.996,48;30,83\n780.032,5;2.050.997,25;30.83\n", "line 3, '30.83'"),
    ],
)
def test_a_fault_is_named_wherever_it_is(read, text, cause):
    with pytest.raises(GpuRoofError, match=f"cloud.csv: .*{cause}"):
        read(text)
