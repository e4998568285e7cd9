"""The CPU's backend, for work that stays on the host whatever the job's backend is."""

from cpu_fallback import NumpyBackend
from gpu_roof.backends.protocol import Backend

HOST: Backend = NumpyBackend()
