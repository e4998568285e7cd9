import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpu_roof.backend import choose_backend
from gpu_roof.cli.main import main
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town


@pytest.fixture
def backend():
    return choose_backend("numpy")


@pytest.fixture(scope="session")
def town():
    return simulate_town(TownPlan(buildings=40, seed=7))


@pytest.fixture(scope="session")
def files(town, tmp_path_factory):
    paths = TownFiles.inside(tmp_path_factory.mktemp("town"), overwrite=False)
    write_town(town, paths)
    return paths


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GPU_ROOF_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GPU_ROOF_DATA does not name a folder of real data")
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
