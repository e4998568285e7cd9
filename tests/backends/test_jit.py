import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cpu_fallback.jit import helper, loops
from cpu_fallback.vectors import aligned_zeros, load, load_wide, root, split_exponent, store, total


def extremes(a, b):
    return min(a, b), max(a, b), max(a, 1), min(a, b, 0.5)


_inlined = helper(extremes)


@loops
def compiled_extremes(a, b):
    return _inlined(a, b)


@pytest.mark.parametrize("pair", [(2, -3), (1.5, 2), (math.nan, 1.0), (1.0, math.nan)])
def test_min_and_max_are_pythons(pair):
    np.testing.assert_array_equal(compiled_extremes(*pair), extremes(*pair))


@loops
def vector_sums(values, out):
    narrow, wide = load(values, 1), load_wide(values, 0)
    mantissa, exponent = split_exponent(wide)
    store(out[0], 0, mantissa)
    store(out[1], 0, exponent)
    return total(root(narrow) * 2 - 1 / narrow)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_vectors(kind):
    width = 64 // np.dtype(kind).itemsize
    values, out = aligned_zeros(width, kind), np.zeros((2, width), kind)
    values[:] = np.geomspace(1e-6, 1e6, width)
    some = values[1 : 1 + width // 2]
    assert vector_sums(values, out) == pytest.approx((2 * np.sqrt(some) - 1 / some).sum(), rel=1e-6)
    assert (out[0] * 2 ** out[1] == values).all() and (np.abs(np.log2(out[0])) <= 0.5).all()
    assert values.ctypes.data % 64 == 0


def run_on_another_numba(tests, tmp_path):
    """Numba's own compiler and cache then take the place of ours."""
    script = (
        "import numba, pytest, sys; numba.__version__ = '0.999.0';"
        f"sys.exit(pytest.main(['-q', '-m', 'not cuda', '-k', 'not another_numba', {str(tests)!r}])"
        " or 'cpu_fallback.lean' in sys.modules)"
    )
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=settings)
    assert done.returncode == 0, done.stdout


def test_another_numba_gives_the_same_results(tmp_path):
    run_on_another_numba(__file__, tmp_path)


@pytest.mark.slow
def test_another_numba_gives_the_same_measures(tmp_path):
    run_on_another_numba(Path(__file__).parents[1] / "methods/test_triage_numbers.py", tmp_path)
