"""The same scores from one file or many, resumed or not, here or on a cluster."""

import errno
import os
import shutil
import signal
import struct
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gpu_roof.io.surveys import las
from gpu_roof.methods.registry import LIDAR_METHODS
from gpu_roof.pipeline import block_survey
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.streaming import checkpoints, point_cache, point_store, scheduler
from tests.scenes import las_of

HAMLETS = 6
STALL = """
import time
from gpu_roof.streaming.checkpoints import Checkpoints

def save(self, key, arrays, real=Checkpoints.save):
    if self.computed == 4:
        print(flush=True)
        time.sleep(600)
    real(self, key, arrays)

Checkpoints.save = save
import gpu_roof.__main__
from gpu_roof.pipeline import block_survey
"""


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    """Hamlets 800 m apart, each across a seam of blocks and cut into two tiles through its houses."""
    folder, clouds, tables = tmp_path_factory.mktemp("city"), [], []
    (folder / "tiles").mkdir()
    for number in range(HAMLETS):
        town, move = simulate_town(TownPlan(buildings=10, seed=number)), np.array([370 + 800 * number, 0, 0])
        clouds.append(cloud := replace(town.cloud, xyz=town.cloud.xyz + move))
        tables.append(town.buildings.translate(*move[:2]))
        south = cloud.xyz[:, 1] < np.median(cloud.xyz[:, 1])
        for name, part in (("a", south), ("b", ~south)):
            las_of(cloud.take(part)).write(folder / f"tiles/{number}{name}.laz")
    las_of(type(cloud).join(clouds)).write(folder / "whole.laz")
    pd.concat(tables, ignore_index=True).to_file(folder / "footprints.gpkg")
    return folder


@pytest.fixture
def assess(cli, city):
    def run(cloud, *flags, footprints=True, out="result.csv"):
        outlines = ["--footprints", city / "footprints.gpkg"] if footprints else []
        done = cli("assess", cloud, *outlines, "--out", out, "--overwrite", *flags)
        done.table = pd.read_csv(out) if done.code in (0, 3) else None
        return done

    return run


@pytest.fixture
def expected(assess, city):
    return assess(city / "whole.laz", out="expected.csv").table


@pytest.fixture
def reads(monkeypatch):
    """The names of the tiles read so far."""
    names, real = [], scheduler.cache_part
    monkeypatch.setattr(
        scheduler,
        "cache_part",
        lambda part, *rest: names.append(Path(part.tile.name).stem) or real(part, *rest),
    )
    return names


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=False, atol=1e-9, rtol=0)


@pytest.mark.parametrize("footprints", [True, False])
@pytest.mark.parametrize("method", LIDAR_METHODS)
def test_tiles_and_workers_change_nothing(assess, city, method, footprints, monkeypatch):
    whole = assess(city / "whole.laz", "--method", method, "--workers", 1, footprints=footprints).table
    monkeypatch.setattr(block_survey, "PIECE_POINTS", 3000)
    monkeypatch.setattr(las, "CHUNK", 4000)
    same(assess(city / "tiles", "--method", method, "--workers", 3, footprints=footprints).table, whole)
    assert whole.score.count() > 40


def test_each_tile_is_read_once_and_let_go(assess, city, reads, monkeypatch):
    held, real = [], point_cache._append
    monkeypatch.setattr(
        point_cache,
        "_append",
        lambda cloud, path: held.append(len(list(path.parent.iterdir()))) or real(cloud, path),
    )
    assess(city / "tiles")
    assert sorted(reads) == sorted(set(reads)) and len(reads) == 2 * HAMLETS and max(held) < 2 * HAMLETS - 3
    assert not list(Path().rglob("*.points"))


@pytest.mark.parametrize(("room", "readings"), [(10**9, 1), (0, 2)])
def test_finding_buildings_leaves_its_points_for_measuring(assess, city, reads, room, readings, monkeypatch):
    monkeypatch.setattr(point_store, "MOST_KEPT", room)
    assess(city / "whole.laz", footprints=False)
    assert reads == ["whole"] * readings and not list(Path().rglob("*.points"))


@pytest.mark.parametrize(
    "bounds", [(0, 0, 0, 0), (780_010, 780_000, 2_051_010, 2_051_000), (np.nan,) * 4, (1e9, -1e9) * 2]
)
def test_wrong_bounds_in_a_header_lose_no_point(assess, city, expected, bounds):
    tiles = Path(shutil.copytree(city / "tiles", "tiles"))
    for name in ("0a.laz", "3b.laz"):
        with (tiles / name).open("r+b") as file:
            file.seek(179)
            file.write(struct.pack("<4d", *bounds))
    run = assess(tiles)
    same(run.table, expected)
    assert "bounds in the header" in run.err


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_resume_does_only_what_is_left(assess, city, expected, reads, fault, monkeypatch):
    real = checkpoints.Checkpoints.save

    def save(self, key, arrays):
        if self.computed == 7:
            raise fault
        real(self, key, arrays)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints.Checkpoints, "save", save)
        run = assess(city / "tiles")
    assert run.code == (2 if isinstance(fault, OSError) else 130) and not Path("result.csv").exists()
    reads.clear()
    run = assess(city / "tiles", "--resume")
    same(run.table, expected)
    assert "7 blocks were already done" in run.err and "0a" not in reads and len(reads) <= 8


def test_resume_after_a_kill(assess, city, expected):
    job = ["assess", city / "tiles", "--footprints", city / "footprints.gpkg", "--out", "result.csv"]
    with subprocess.Popen([sys.executable, "-c", STALL, *job], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    assert not Path("result.csv").exists() and list(Path().rglob("*.points"))
    run = assess(city / "tiles", "--resume")
    same(run.table, expected)
    assert "4 blocks were already done" in run.err and not list(Path().rglob("*.points"))


def test_resume_notices_new_tiles_changed_tiles_and_changed_settings(assess, city, expected, reads):
    tiles = Path(shutil.copytree(city / "tiles", "tiles", ignore=shutil.ignore_patterns("5b*")))
    (tiles / "2a.laz").write_bytes((city / "tiles/2a.laz").read_bytes()[:9000])
    run = assess(tiles)
    assert run.code == 3 and "2a.laz" in run.err.splitlines()[-1]
    assert (
        run.table.reason[20:30].str.contains("could not be read").any()
        and run.table.damaged[50:].isna().any()
    )
    for name in ("2a.laz", "5b.laz"):
        shutil.copy(city / "tiles" / name, tiles)
    reads.clear()
    same(assess(tiles, "--resume").table, expected)
    assert sorted(reads) == ["2a", "2b", "5a", "5b"]
    reads.clear()
    assert assess(tiles, "--resume", "--threshold", 0.9).code == 0 and not reads
    assert "0 blocks were already done" in assess(tiles, "--resume", "--inset", 1).err


def test_damaged_state_is_redone(assess, city, expected):
    assess(city / "tiles")
    for path in sorted(Path(".result.csv.state").iterdir())[::2]:
        path.write_bytes(path.read_bytes()[:100])
    same(assess(city / "tiles", "--resume").table, expected)


def test_copc_is_read_by_area(data, cli, reads, monkeypatch):
    copc = next((data / "formats/ign").glob("*.copc.laz"))
    assert cli("assess", copc, "--out", "whole.gpkg").code == 0
    monkeypatch.setattr(las, "AREA_POINTS", 10_000)
    tile = las.open_las(copc)
    assert (
        len(tile.areas) == 16 and sum(len(cloud) for _, read in tile.areas for cloud in read()) == tile.count
    )
    for name, points in (("areas.csv", 10_000), ("whole.csv", 10**7)):
        monkeypatch.setattr(las, "AREA_POINTS", points)
        cli("assess", copc, "--footprints", "whole.gpkg", "--out", name)
    same(pd.read_csv("areas.csv"), pd.read_csv("whole.csv"))


def test_a_local_run_needs_no_dask_and_opens_no_port(city, tmp_path):
    guard = "import sys; sys.modules['distributed'] = sys.modules['dask'] = None\n"
    guard += "sys.addaudithook(lambda event, _: event in ('socket.bind', 'socket.connect') and sys.exit(9))\n"
    job = [sys.executable, "-c", guard + "import gpu_roof.__main__", "assess", city / "tiles/0a.laz", "--out"]
    assert subprocess.run([*job, tmp_path / "a.csv"], capture_output=True).returncode == 0
    done = subprocess.run(
        [*job, tmp_path / "b.csv", "--scheduler", "127.0.0.1:1"], capture_output=True, text=True
    )
    assert done.returncode == 2 and "gpu-roof[cluster]" in done.stderr


def test_a_cluster_that_loses_a_worker(assess, city, expected):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--death-timeout", "60"]
        workers = [subprocess.Popen([*start, "--name", f"w{n}"], stderr=subprocess.DEVNULL) for n in range(2)]
        over, killed = threading.Event(), []

        def kill_one_at_work():
            while not over.is_set() and not killed:
                busy = [w.name for w in list(cluster.scheduler.workers.values()) if w.processing]
                if busy and len(list(Path(".result.csv.state").glob("*.npz"))) > 6:
                    killed.append(busy[0])
                    os.kill(workers[int(busy[0][1])].pid, signal.SIGKILL)
                time.sleep(0.002)

        try:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_one_at_work).start()
            run = assess(city / "tiles", "--scheduler", cluster.scheduler_address)
            same(run.table, expected)
            assert killed and "Dask cluster" in run.err
            found = assess(city / "tiles", "--scheduler", cluster.scheduler_address, footprints=False).table
        finally:
            over.set()
            for worker in workers:
                worker.kill()
                worker.wait()
    same(found, assess(city / "whole.laz", footprints=False).table)
