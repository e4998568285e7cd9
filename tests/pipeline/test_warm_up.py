import os
import subprocess
import sys

import pytest
from numba.core.dispatcher import Dispatcher

import gpu_roof
from gpu_roof.pipeline import warm_up


def signatures():
    """Of each kernel that works on a batch."""
    files = ("roofs", "splines", "surfaces", "tracing", "shapes")
    modules = [
        module
        for name, module in sys.modules.items()
        if name.startswith(tuple(f"cpu_fallback.{f}" for f in files))
    ]
    kernels = (one for module in modules for one in vars(module).values() if isinstance(one, Dispatcher))
    return {one.py_func: one.signatures for one in kernels if not one.targetoptions.get("no_cpython_wrapper")}


def test_it_compiles_just_what_a_run_calls(town):
    warm_up.compile_shares(["cues", "contour"])
    before = signatures()
    gpu_roof.assess(town.cloud, town.buildings, crs=town.buildings.crs, backend="numpy")
    assert signatures() == before and sum(map(len, before.values())) > 20
    assert max(map(len, before.values())) == 1


@pytest.mark.parametrize(
    ("cores", "method", "age", "started"),
    [
        (2, "triage", None, [["cues", "contour"]]),
        (8, "triage", None, [["cues"], ["contour"]]),
        (2, "triage", 10, [["contour"]]),
        (2, "triage", -10, [["cues", "contour"]]),
        (1, "triage", None, []),
        (2, "planes", None, []),
    ],
)
def test_only_idle_cores_compile_and_only_what_is_missing(monkeypatch, tmp_path, cores, method, age, started):
    if age:
        (index := tmp_path / "roofs_0" / "cues._tally.nbi").parent.mkdir()
        index.touch()
        os.utime(index, (0, warm_up._LAST_KERNELS["cues"].stat().st_mtime + age))
    commands = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba")
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(cores), raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: commands.append(command[4:]))
    monkeypatch.setattr(warm_up.atexit, "register", lambda *arguments: None)
    warm_up.compile_ahead(method, None)
    assert commands == started
