import numpy as np
import pytest

from gpu_roof.backends.memory import ON_THE_CPU, in_halves, or_on_cpu
from tests.backends.cuda.fixtures import cuda_backend
from tests.backends.cuda.strict_array import device


def add_up(sizes, backend):
    return backend.name, int(backend.xp.ones(int(sum(sizes))).sum())


def test_work_is_halved_until_it_fits_and_one_item_too_large_goes_to_the_cpu(double):
    device.reset(10_000)
    warnings = []
    parts = in_halves(add_up, np.array([500, 600, 700, 5000]), cuda_backend(), warnings.append)
    assert parts == [("cuda", 1100), ("cuda", 700), ("numpy", 5000)] and warnings == [ON_THE_CPU]


def test_other_errors_pass(double):
    with pytest.raises(ZeroDivisionError):
        or_on_cpu(lambda backend: 1 / (backend.name != "cuda"), cuda_backend())
