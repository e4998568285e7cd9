import logging
import sys
from pathlib import Path

import pytest

from gpu_roof.io.results.formats import read_record
from gpu_roof.pipeline.self_test.run import self_test_of
from tests.backends.cuda.fixtures import cuda_backend
from tests.backends.cuda.strict_array import device


@pytest.fixture
def assess(cli, files):
    return lambda *flags: cli(
        "assess", files.cloud, "--footprints", files.footprints, "--out", "r.gpkg", *flags
    )


def refuse(message):
    def call(*arguments, **options):
        raise RuntimeError(message)

    return call


@pytest.fixture(params=["not installed", "older than 14.1", "no usable NVIDIA driver", "libcufft"])
def broken(request, double, monkeypatch):
    if request.param == "not installed":
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif request.param == "libcufft":
        double.fft.fft = refuse("libcufft.so.11: cannot open shared object file\n\nmore")
    elif "older" in request.param:
        double.__version__ = "13.6.0"
    else:
        double.cuda.runtime.getDeviceCount = refuse("cudaErrorInsufficientDriver")
    return request.param


def test_auto_takes_a_device_that_passes(gpu, assess, cli):
    assert "matched the CPU" in assess().err and read_record(Path("r.gpkg"))["backend"] == "cuda"
    facts = cli("doctor", "--json").json()
    assert facts["backend"] == "cuda" and facts["devices"][0]["name"] in cli("doctor").out


def test_without_a_working_device(broken, assess, cli):
    run = assess("--backend", "cuda")
    assert run.code == 2 and broken in run.err and "pip install 'gpu-roof[cuda12]'" in run.err
    run = assess()
    assert run.code == 0 and [line[:19] for line in run.err.splitlines() if broken in line] == [
        "Running on the CPU:"
    ]
    assert cli("parity").code == 2
    assert broken in cli("doctor").out


def test_a_pass_is_remembered_for_its_job_and_its_device(double, caplog):
    def launches(job):
        device.reset()
        self_test_of(job)(cuda_backend())
        return set(device.launches)

    with caplog.at_level(logging.INFO, "gpu_roof.compiling"):
        assert (
            "each_resample_contours" not in launches("roofs")
            and "Compiling kernels for the GPU" in caplog.text
        )
    assert not launches("roofs") and "each_resample_contours" in launches("contour")
    double.cuda.runtime.driverGetVersion = lambda: 13000
    assert launches("roofs")


def test_a_failure_is_not_remembered(double):
    double.fft.fft = refuse("libcufft")
    for _ in range(2):
        with pytest.raises(RuntimeError, match="libcufft"):
            self_test_of("contour")(cuda_backend())
