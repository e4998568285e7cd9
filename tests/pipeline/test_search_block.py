import numpy as np
import pytest
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.memory import ON_THE_CPU
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.io.finder_model import shipped_finder
from gpu_roof.pipeline.search_block import Search
from gpu_roof.pipeline.self_test.finder_steps import small_street
from gpu_roof.streaming.point_cache import BlockPoints, PointCache
from gpu_roof.streaming.scheduler import block_box
from gpu_roof.streaming.threads import InThisThread
from tests.backends.cuda.fixtures import cuda_backend
from tests.backends.cuda.strict_array import device


def searched(backend):
    threads, points = InThisThread(), BlockPoints([PointCache.of(small_street())], [])
    threads.backend = backend
    search = Search(block_box((0, 0)), shipped_finder(), np.empty(0, object), align=False, compare=False)
    arrays = search([points, BlockPoints([], [])], threads)
    return Sightings.from_arrays(arrays).outlines(), arrays["warnings"].tolist()


@pytest.mark.cuda
@pytest.mark.parametrize(("memory", "warnings"), [(1 << 30, []), (1 << 19, [ON_THE_CPU])])
def test_a_device_finds_what_the_cpu_does_even_if_it_runs_out_of_memory(double, memory, warnings):
    backend, expected = cuda_backend(), searched(HOST)[0]
    device.reset(memory)
    outlines, said = searched(backend)
    assert len(expected) and shapely.equals_exact(outlines, expected, 1e-6).all() and said == warnings
