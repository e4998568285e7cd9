import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import gpu_roof
from cpu_fallback import NumpyBackend
from gpu_roof.cloud.points import Cloud
from gpu_roof.journal import Journal
from gpu_roof.methods.registry import LIDAR_METHODS, METHODS
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.measure_batches import BatchRunner
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.backends.cuda import double as cupy_double
from tests.backends.cuda import host_build
from tests.backends.cuda.fixtures import cuda_backend
from tests.backends.cuda.strict_array import device
from tests.scenes import HOUSE, placed, scan


def batcher_of(cloud, footprints):
    groups = []
    visit_groups(open_inputs(cloud, footprints, Reading(), Journal()), Settings(), 4, groups.append)
    return max(groups, key=lambda group: len(group.members)).now


@pytest.fixture(scope="module")
def batcher(town):
    return batcher_of(town.cloud, town.buildings)


def check(run):
    report = run.json()
    print({row["stage"]: row["difference"] for row in report["stages"]}, report["verdicts"])
    assert run.code == 0 and report["ok"] and report["verdicts"]["agreement"] >= 0.995
    differences = {row["stage"]: row["difference"] for row in report["stages"]}
    assert (
        differences["dsm"] <= 1e-3
        and max(differences[name] for name in ("contours", "clusters", "score")) <= 1e-6
    )


def test_the_demo_town(gpu, cli):
    check(cli("parity", "--json"))


def test_the_report_names_no_file_and_no_building(gpu, cli, files):
    run = cli("parity", files.cloud, "--footprints", files.footprints, "--json")
    check(run)
    text = Path("gpu-roof-parity.json").read_text(encoding="utf-8")
    report = json.loads(text)
    assert report["method"] == "triage" and report["devices"] and set(report["seconds"]) == {"numpy", "cuda"}
    assert files.cloud.parent.name not in text and '"id"' not in text and "gpu-roof-parity.json" in run.err


def test_real_buildings(gpu, cli, data):
    check(cli("parity", data / "lidar/delft", "--footprints", data / "lidar/delft/footprints.gpkg", "--json"))


def test_finding_buildings_and_comparing_surveys(gpu, town):
    options = {
        "crs": town.buildings.crs,
        "before": simulate_town(TownPlan(buildings=40, seed=7, damage_share=0)).cloud,
    }
    cpu, cuda = (gpu_roof.assess(town.cloud, backend=name, **options).table for name in ("numpy", "cuda"))
    assert cpu.geometry.equals(cuda.geometry) and cpu.grade.equals(cuda.grade)
    assert cuda.lost.to_numpy() == pytest.approx(cpu.lost.to_numpy(), nan_ok=True)


@pytest.mark.parametrize("method", [*LIDAR_METHODS, "heights"])
def test_batches_with_no_points_or_no_contours(gpu, method):
    cloud = scan(roof=lambda x, y: 0 * x, noise=0)
    for part, grade in ((cloud, "Destroyed"), (cloud.take(cloud.classes == 2), "Not Analysed")):
        assert gpu_roof.assess(*placed(part), backend="cuda", method=method).table.grade[0] == grade


def test_kernels_are_free_of_races(double, monkeypatch):
    monkeypatch.setattr(cupy_double, "sanitizer", host_build.THREAD)
    backend = cuda_backend()
    self_test(backend)
    assert set(device.launches) == set(backend._launch.__self__._signatures)


@pytest.mark.parametrize("method", [*LIDAR_METHODS, "heights"])
def test_device_calls_are_few_whatever_the_batch(double, batcher, method):
    counts = []
    for size in (2, 6, 24):
        device.reset()
        BatchRunner(batcher, METHODS[method], Settings()).measure_batch(np.arange(size), cuda_backend())
        counts.append(device.counts)
    print(method, counts[-1])
    # Only the buckets of spline patches differ, at seven calls each.
    assert 0 <= counts[2]["launches"] - counts[0]["launches"] <= 7 * 7
    for count in counts:
        assert count["launches"] <= 500 and count["uploads"] <= 20 and count["synchronisations"] <= 13
        # The sizes of frames and patches come down too, and `pairwise` triangulates on the host.
        assert count["downloads"] == {"triage": 3, "contour": 3, "pairwise": 4}.get(method, 1)


def test_batches_follow_free_memory_and_fit_in_it(double, batcher):
    sizes = []
    for memory in (400 << 20, 1600 << 20):
        device.reset(memory)
        backend, start = cuda_backend(), device.used
        batches = batcher.plan(Settings(), backend.batch_bytes())
        for members in batches:
            BatchRunner(batcher, METHODS["contour"], Settings()).measure_batch(members, backend)
        sizes.append(len(batches))
        assert device.peak - start < memory / 2
    assert sizes[0] > 2 * sizes[1]


@pytest.mark.parametrize(("memory", "on_cpu"), [(12 << 20, False), (1 << 20, True)])
def test_a_batch_that_does_not_fit_is_halved(double, memory, on_cpu):
    outlines = [shapely.transform(HOUSE, lambda xy, n=n: xy + np.array([30 * n, 0])) for n in range(12)]
    cloud, footprints = placed(Cloud.join([scan(outline) for outline in outlines]), *outlines)
    batcher = batcher_of(cloud, footprints)
    runner = BatchRunner(batcher, METHODS["contour"], Settings())
    device.reset(memory)
    found = runner.within_memory(np.arange(12), cuda_backend())
    assert found["chaos"] == pytest.approx(
        runner.measure_batch(np.arange(12), NumpyBackend())["chaos"], abs=0.01
    )
    assert device.counts["failed allocations"] and bool(runner.warnings) == on_cpu
