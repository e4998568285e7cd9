"""The CUDA backend for tests: on a real device where there is one, else on the double."""

import functools
import importlib
import shutil
import sys

import pytest

from gpu_roof.backends.cuda.devices import NoDevice, list_devices
from tests.backends.cuda import double as cupy_double
from tests.backends.cuda.strict_array import device


@functools.cache
def has_device():
    try:
        return bool(list_devices())
    except NoDevice:
        return False


def forget_modules_that_hold_cupy():
    for name in list(sys.modules):
        if name.startswith("gpu_roof.backends.cuda.") and name.endswith((".backend", "_kernels")):
            del sys.modules[name]


def cuda_backend():
    return importlib.import_module("gpu_roof.backends.cuda.backend").CudaBackend()


@pytest.fixture
def double(monkeypatch, tmp_path_factory):
    """Puts the double where ``import cupy`` finds it."""
    if not shutil.which("g++"):
        pytest.skip("the host build of the kernels needs g++")
    has_device()  # Asked before the double can answer.
    modules = cupy_double.make_modules()
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    forget_modules_that_hold_cupy()
    passes = tmp_path_factory.mktemp("passes")  # What the double has passed is remembered for one test.
    monkeypatch.setattr("gpu_roof.pipeline.self_test.run.cache_folder", lambda: passes)
    device.reset()
    yield modules["cupy"]
    forget_modules_that_hold_cupy()


@pytest.fixture
def gpu(request):
    if not has_device():
        request.getfixturevalue("double")
    return cuda_backend()


@pytest.fixture
def real_cupy():
    return pytest.importorskip("cupy", reason="the real CuPy is not installed; `make parity` installs it")
