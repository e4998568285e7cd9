"""No test runs a benchmark, so a name that one imports could be removed unseen."""

import importlib
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("[a-z]*.py")))
def test_a_benchmark_loads_and_says_what_it_is(name):
    assert importlib.import_module(f"benchmarks.{name}").__doc__
