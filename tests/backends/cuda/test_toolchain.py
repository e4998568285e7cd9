"""The double and the kernels, against the real CuPy and the real NVRTC. Neither needs a GPU."""

import ast
import functools
import importlib
import inspect
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpu_roof.backends.cuda.kernels import OPTIONS, kernel_source
from gpu_roof.pipeline.self_test.run import self_test
from tests.backends.cuda import double as cupy_double
from tests.backends.cuda import strict_array
from tests.backends.cuda.fixtures import cuda_backend


@pytest.fixture
def real(real_cupy):
    """Fetched before the double takes its place."""
    # Importing this function would load cuBLAS, a large download, so its definition alone is run.
    source = Path(real_cupy.__file__).parents[1] / "cupyx/scipy/linalg/_solve_triangular.py"
    linalg, tree = SimpleNamespace(), ast.parse(source.read_text())
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    for node in tree.body:
        node.decorator_list = []
    exec(compile(tree, source, "exec"), vars(linalg))
    nvrtc = importlib.import_module("cupy_backends.cuda.libs.nvrtc")
    return SimpleNamespace(
        cupy=real_cupy, cupyx=SimpleNamespace(scipy=SimpleNamespace(linalg=linalg)), nvrtc=nvrtc
    )


def missing_names(fake, real, path):
    for name, value in vars(fake).items():
        if not name.startswith("_") and not hasattr(real, name):
            yield f"{path}.{name}"
        elif isinstance(value, SimpleNamespace):
            yield from missing_names(value, getattr(real, name), f"{path}.{name}")


def test_the_double_offers_nothing_that_cupy_lacks(real, double):
    assert list(missing_names(double, real.cupy, "cupy")) == []
    assert list(missing_names(strict_array.ndarray, real.cupy.ndarray, "ndarray")) == []
    assert list(missing_names(double.get_default_memory_pool(), real.cupy.cuda.MemoryPool, "pool")) == []
    double.errstate = None
    assert list(missing_names(double, real.cupy, "cupy")) == ["cupy.errstate"]


def test_every_call_fits_cupys_signature(real, double):
    self_test(cuda_backend())
    assert len(cupy_double.calls) > 30
    for name, count, keywords in cupy_double.calls:
        function = functools.reduce(getattr, name.split("."), real)
        if inspect.isfunction(function):
            inspect.signature(function).bind(*range(count), **dict.fromkeys(keywords))
        else:  # Compiled: the signature is the first line of the docstring.
            assert all(f"{keyword}=" in function.__doc__.splitlines()[0] for keyword in keywords), name
            assert count >= getattr(function, "nin", 0), name


def compile_for(nvrtc, architecture):
    program = nvrtc.createProgram(kernel_source(), "kernels.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*OPTIONS, "-ftz=true", f"-arch={architecture}", "--ptxas-options=-v"])
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    return nvrtc.getProgramLog(program), nvrtc.getPTX(program)


@pytest.mark.parametrize("architecture", ["sm_75", "sm_86", "sm_89", "sm_120"])
def test_kernels_compile_without_spills_and_take_what_they_are_given(
    real, request, architecture, monkeypatch
):
    monkeypatch.setenv("CUDA_CACHE_DISABLE", "1")  # A cached build has no log.
    log, ptx = compile_for(real.nvrtc, architecture)
    request.getfixturevalue("double")
    self_test(cuda_backend())
    entries = re.findall(r"\.entry (\w+)\((.*?)\)", ptx.decode() if isinstance(ptx, bytes) else ptx, re.S)
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    print(architecture, "most registers:", max(map(int, re.findall(r"Used (\d+) registers", log))))
    assert len(spills) >= len(entries) and set(spills) == {("0", "0")} and "warning" not in log
    compiled = {name: re.findall(r"\.param \.(\w+)", parameters) for name, parameters in entries}
    assert compiled == {
        name: [
            "u64" if pointer else f"{'f' if kind.kind == 'f' else 'u'}{8 * kind.itemsize}"
            for pointer, kind in passed
        ]
        for name, passed in strict_array.device.launches.items()
    }
