"""All that a release offered is still offered. More may be added, so long as it is optional."""

import json
from pathlib import Path

import pytest

import gpu_roof
from tests.release import interface

RELEASES = sorted(Path(__file__).parent.glob("interface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", ["commands", "signatures"])
def test_parameters(released, part):
    offered = getattr(interface, part)()
    for name, parameters in released[part].items():
        assert {key: offered[name].get(key) for key in parameters} == parameters, name
        assert [
            key for key, facts in offered[name].items() if facts["required"] and key not in parameters
        ] == []


def test_columns_and_records(released):
    offered = interface.results()
    for method, result in released["results"].items():
        assert result["columns"].items() <= offered[method]["columns"].items(), method
        assert set(result["record"]) <= set(offered[method]["record"]), method


def test_the_error_class():
    with pytest.raises(gpu_roof.GpuRoofError):
        gpu_roof.Settings(interval=0)
