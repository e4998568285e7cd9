"""The checks can fail: each planted fault is caught."""

import numpy as np
import pandas as pd
import pytest

from gpu_roof.backends.cuda import kernels
from gpu_roof.backends.host import HOST
from gpu_roof.backends.tables import Table
from gpu_roof.methods.triage.method import TRIAGE
from gpu_roof.pipeline.measure_batches import BatchRunner
from gpu_roof.pipeline.self_test.comparison import compare_verdicts
from gpu_roof.pipeline.self_test.made_up_roofs import three_roofs
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.settings import Settings
from tests.backends.cuda import double as cupy_double
from tests.backends.cuda import host_build
from tests.backends.cuda.fixtures import cuda_backend


def plant(monkeypatch, right, wrong):
    source = kernels.kernel_source()
    assert source.count(right) == 1
    monkeypatch.setattr(kernels, "kernel_source", lambda: source.replace(right, wrong))


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (lambda xp, a: a + np.ones(4), TypeError),
        (lambda xp, a: np.ones(4) * a, TypeError),
        (lambda xp, a: xp.sqrt(np.ones(4)), TypeError),
        (lambda xp, a: np.sum(a * np.asarray(a)), TypeError),
        (lambda xp, a: a[xp.arange(5)], IndexError),
        (lambda xp, a: a[xp.arange(4) - 1], IndexError),
        (lambda xp, a: a.__setitem__(xp.arange(4) // 2, a), IndexError),
        (lambda xp, a: xp.insert(a, 0, 1), AttributeError),
        (lambda xp, a: xp.maximum.reduceat(a, xp.arange(2)), AttributeError),
        (lambda xp, a: a.max(initial=0), KeyError),
        (lambda xp, a: xp.maximum.at(a, xp.arange(4), a), TypeError),
    ],
)
def test_array_faults(double, fault, error):
    with pytest.raises(error):
        fault(double, double.ones(4))


def test_a_host_array_in_the_pipeline(double, monkeypatch):
    backend = cuda_backend()
    monkeypatch.setattr(backend, "to_device", lambda array: array)
    with pytest.raises(TypeError, match=r"host data|must be a device array"):
        self_test(backend)


def test_a_wrong_argument_type_is_caught_by_the_double_and_by_the_product(double):
    parents, labels = double.arange(4).astype(double.int32), double.arange(4)
    with pytest.raises(TypeError, match="label_roots takes"):
        double.RawModule(code=kernels.kernel_source()).get_function("label_roots")(
            (1,), (4,), (4, parents, labels)
        )
    with pytest.raises(TypeError, match="parents must be a device array of i64"):
        kernels.Kernels(double).launch("label_roots", 4, parents, labels)


def test_a_table_with_other_fields_is_refused(double):
    class Swapped:
        height: float
        noise: float

    with pytest.raises(TypeError, match="faces must be a Table with the fields of Face"):
        kernels.Kernels(double).launch("fit_group", 1, double.ones(10), 0.1, Table.zeros(Swapped, 1, double))


@pytest.mark.parametrize("fault", ["solve", "fft"])
def test_a_failed_solve_or_a_nan_is_never_a_verdict(double, fault):
    if fault == "solve":  # The double leaves such a matrix unfactored and says nothing, as CuPy does.
        cholesky = double.linalg.cholesky
        double.linalg.cholesky = lambda matrices: cholesky(matrices - 0.1 * double.eye(matrices.shape[1]))
    else:
        fft = double.fft.fft
        double.fft.fft = lambda points, axis: fft(points, axis=axis) * np.nan
    runner, members = BatchRunner(three_roofs(), TRIAGE, Settings()), np.arange(2)
    assert np.isnan(runner.measure_batch(members, cuda_backend())["chaos"]).all()
    found = runner.within_memory(members, cuda_backend())["chaos"]
    assert found.tolist() == runner.measure_batch(members, HOST)["chaos"].tolist()
    assert "the CPU assessed those" in runner.warnings.pop()


def test_a_kernel_index_out_of_bounds(double, monkeypatch):
    plant(
        monkeypatch, "rank = (i64)(picks[2 * pick + 1] * count)", "rank = (i64)(picks[2 * pick + 2] * count)"
    )
    with pytest.raises(host_build.KernelFault, match="heap-buffer-overflow"):
        self_test(cuda_backend())


def test_a_race(double, monkeypatch):
    monkeypatch.setattr(cupy_double, "sanitizer", host_build.THREAD)
    plant(
        monkeypatch,
        "atomicAdd((u64*)sum, (u64)(i64)rint(value * scale));",
        "*sum += (i64)rint(value * scale);",
    )
    with pytest.raises(host_build.KernelFault, match="data race"):
        self_test(cuda_backend())


def test_wrong_arithmetic_fails_parity_and_auto_falls_back(double, monkeypatch, cli, files):
    plant(monkeypatch, "bend += term[2] *", "bend += 1.002f * term[2] *")
    run = cli("parity", files.cloud, "--footprints", files.footprints)
    assert run.code == 1 and [line.split()[0] for line in run.out.splitlines() if "FAIL" in line][:1] == [
        "dsm"
    ]
    run = cli("assess", files.cloud, "--footprints", files.footprints, "--out", "result.csv")
    assert run.code == 0 and "Running on the CPU: the GPU failed a test job (its dsm stage differs" in run.err


@pytest.mark.parametrize(("changed", "score", "ok"), [(1, 0.51, True), (1, 0.9, False), (3, 0.51, False)])
def test_verdicts_may_differ_only_rarely_and_next_to_the_threshold(changed, score, ok):
    cpu = pd.DataFrame({"id": range(400), "score": 0.49, "damaged": 0})
    gpu = cpu.copy()
    gpu.loc[: changed - 1, ["score", "damaged"]] = score, 1
    assert compare_verdicts(cpu, gpu, 0.5)["ok"] == ok
