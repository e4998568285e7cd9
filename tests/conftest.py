import json
import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from cpu_fallback import NumpyBackend
from gpu_roof.cli.main import main
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import FLIGHT, TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.backends.cuda.fixtures import double, gpu, real_cupy  # noqa: F401


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make parity` runs the tests of the CUDA path, and `make test` the others."""
    for item in items:
        if "cuda" in item.nodeid.replace("[", "/").replace("-", "/").replace("]", "").split("/"):
            item.add_marker("cuda")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where the real data is at hand, a test that uses it may not skip."""
    report = yield
    if report.skipped and os.environ.get("GPU_ROOF_DATA") and "data" in item.fixturenames:
        report.outcome, report.longrepr = "failed", f"skipped though the real data is here: {report.longrepr}"
    return report


@pytest.fixture(params=["numpy", "cuda"])
def backend(request):
    return NumpyBackend() if request.param == "numpy" else request.getfixturevalue("gpu")


@pytest.fixture(scope="session")
def town():
    return simulate_town(TownPlan(buildings=40, seed=7))


@pytest.fixture(scope="session")
def files(town, tmp_path_factory):
    paths = TownFiles.inside(tmp_path_factory.mktemp("town"), overwrite=False)
    write_town(town, paths)
    return paths


@pytest.fixture(scope="session")
def flight():
    return simulate_flight(replace(FLIGHT, buildings=6, density=100, seed=2))


@pytest.fixture(scope="session")
def flight_files(flight, tmp_path_factory):
    paths = TownFiles.inside(tmp_path_factory.mktemp("flight"), overwrite=False)
    write_town(flight, paths)
    return paths


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GPU_ROOF_DATA")
    if not folder:
        pytest.skip("GPU_ROOF_DATA is not set to a folder of real data")
    assert Path(folder).is_dir(), f"GPU_ROOF_DATA is set, but {folder} is not a folder"
    return Path(folder)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command in an empty folder, and gives its exit code and output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=lambda: json.loads(out))

    return run
