import subprocess

import numpy as np
import pytest

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys import las, laz_decoder
from tests.scenes import ORIGIN, las_of

COUNT = 123_456
"""Two whole chunks of LAZ, and a part of a third."""


@pytest.fixture(params=[("1.4", 6), ("1.2", 1)])
def file(request, tmp_path, monkeypatch):
    laz_decoder.drop_kept()
    monkeypatch.setattr(las, "CHUNK", 40_000)
    rng = np.random.default_rng(0)
    xyz = (rng.uniform(0, 100, (COUNT, 3)) + np.array([*ORIGIN, 0])).round(3)
    cloud = Cloud(xyz, rng.integers(1, 7, COUNT, dtype=np.uint8), rng.random(COUNT) < 0.2)
    version, point_format = request.param
    las_of(cloud, version=version, point_format=point_format).write(tmp_path / "tile.laz")
    yield tmp_path / "tile.laz", cloud
    laz_decoder.drop_kept()


@pytest.fixture
def spans(monkeypatch):
    """Those that a process has been started on."""
    started, real = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda words, **how: started.append(range(*map(int, words[-3:-1]))) or real(words, **how),
    )
    return started


def assert_reads(path, cloud):
    found = Cloud.join(list(las.open_las(path).read()))
    assert np.abs(found.xyz - cloud.xyz).max() < 1e-6
    assert (found.classes == cloud.classes).all() and (found.early == cloud.early).all()


@pytest.mark.parametrize("earlier", ["nothing", "a sample", "reading ahead"])
def test_each_point_is_decompressed_once_and_elsewhere(file, spans, earlier, monkeypatch):
    monkeypatch.delattr(las, "_stored")
    if earlier == "a sample":
        assert sum(map(len, las.open_las(file[0]).sample(60_000))) == 60_000
    if earlier == "reading ahead":
        laz_decoder.decode_ahead([file[0].parent])
        assert spans == [range(COUNT)]
    assert_reads(*file)
    assert sorted(point for span in spans for point in span) == list(range(COUNT))
    assert not laz_decoder._kept


@pytest.mark.parametrize("command", [[], ["no-such-program"], ["false"], ["true"]])
def test_the_file_is_read_here_if_no_process_can(file, command, monkeypatch):
    monkeypatch.setattr(laz_decoder, "_command", lambda: command)
    assert_reads(*file)


def test_points_of_a_file_that_has_since_changed_are_not_used(file):
    path, cloud = file
    list(las.open_las(path).sample(COUNT))
    backward = cloud.take(np.arange(COUNT)[::-1])
    las_of(backward).write(path)
    assert_reads(path, backward)


def test_a_file_that_is_cut_short_is_an_error(file):
    path, _ = file
    path.write_bytes(path.read_bytes()[:-200_000])
    laz_decoder.decode_ahead([path])
    with pytest.raises(GpuRoofError, match=r"tile\.laz: not a sound"):
        list(las.open_las(path).read())
