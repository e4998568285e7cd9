"""Watching a computation step by step, to time it or to compare two backends."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend


@dataclass(frozen=True)
class Tolerance:
    """How far two backends may differ at one step."""

    most: float
    """In the result's own units."""
    handover: bool = False
    """Both backends go on from the reference's result, which keeps later tolerances tight."""
    strays: float = 0.0
    """The share of values that ``most`` does not apply to."""


class StepRecorder:
    """A watcher that keeps the latest result of each step, on the host, and the total time spent in it."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.results: dict[str, Any] = {}
        self.seconds: dict[str, float] = defaultdict(float)
        self.start({})

    def start(self, substitutes: dict[str, Any]) -> None:
        """Begin a run. At the steps named in ``substitutes``, it goes on from those host results."""
        self.results, self._substitutes, self._since = {}, substitutes, time.perf_counter()

    def __call__(self, name: str, result: Any) -> Any:
        self.backend.to_host(self.backend.xp.zeros(1))  # Wait for the device.
        self.seconds[name] += time.perf_counter() - self._since
        self.results[name] = map_arrays(self.backend.to_host, result)
        if name in self._substitutes:
            result = map_arrays(self.backend.to_device, self._substitutes[name])
        self._since = time.perf_counter()
        return result


@dataclass(frozen=True)
class Trial:
    """A computation that two backends can be compared on."""

    run: Callable[[StepRecorder], object]
    """Does it on the recorder's backend, and shows the recorder each step's result."""
    tolerances: dict[str, Tolerance]
    """For the steps that are compared, by name."""


def map_arrays(function: Callable[[Array], Any], value: Any) -> Any:
    """``value`` with ``function`` applied to each array, however deep in dataclasses, dicts and tuples."""
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: map_arrays(function, getattr(value, f.name)) for f in fields(value)})
    if isinstance(value, dict):
        return {name: map_arrays(function, item) for name, item in value.items()}
    if isinstance(value, tuple):
        items = [map_arrays(function, item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    return function(value) if hasattr(value, "dtype") and not isinstance(value, np.generic) else value
