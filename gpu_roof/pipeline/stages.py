"""A batch's work as separate stages, so that each can be timed, or compared between two backends."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.contours.chaos import area_weighted_mean, shape_chaos
from gpu_roof.contours.clusters import find_clusters
from gpu_roof.contours.fourier import fourier_descriptors
from gpu_roof.contours.pairs import pair_entropy
from gpu_roof.contours.tracing import trace_contours
from gpu_roof.methods.heights.roofs import measure_roofs
from gpu_roof.methods.measures import physical_measures
from gpu_roof.methods.planes import RULES, shares
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.settings import Settings
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.surface.dsm import fit_surfaces


@dataclass(frozen=True)
class Stage:
    """One step. ``run`` finds the results of earlier steps under their names."""

    name: str
    tolerance: float
    """The most that two backends may differ by, in the result's own units."""
    run: Callable[[Any, Backend], Any]
    handover: bool = False
    """Both backends go on from the reference's result, which keeps later tolerances tight."""
    strays: float = 0.0
    """The share of values that the tolerance does not apply to."""


STAGES = (
    Stage("roofs", 1e-9, lambda s, on: clean_roofs(s.batch, s.settings.inset, on)),
    Stage("knots", 1e-9, lambda s, on: drop_annexes(s.roofs.knots, s.settings.annex_step, on)),
    Stage("dsm", 1e-3, lambda s, on: fit_surfaces(s.batch, s.knots, s.settings, on), handover=True),
    Stage("contours", 1e-6, lambda s, on: trace_contours(s.dsm, s.settings, on)),
    Stage("clusters", 1e-6, lambda s, on: find_clusters(s.contours, on)),
    Stage("descriptors", 1e-6, lambda s, on: fourier_descriptors(s.contours.points, on)),
    Stage("chaos", 1e-6, lambda s, on: shape_chaos(s.descriptors, s.clusters, s.settings.similarity, on)),
    Stage("score", 1e-6, lambda s, on: area_weighted_mean(s.chaos, s.clusters, on)),
)
"""Those of the contour method."""
OTHER_STAGES = (
    # These count knots that pass a test, so one knot on the very edge of it is allowed for.
    Stage("triage", 0.02, lambda s, on: physical_measures(s.batch, s.roofs.knots, on)),
    Stage("planes", 0.02, lambda s, on: shares(s.roofs.knots, RULES, on)),
    Stage("heights", 0.02, lambda s, on: measure_roofs(s.roofs.knots, on)),
    Stage("pairwise", 1e-6, lambda s, on: pair_entropy(s.descriptors, s.clusters, s.settings.pair_bin, on)),
)


class StageRunner:
    """Runs stages on one backend, and keeps the time spent in each."""

    def __init__(self, backend: Backend, settings: Settings) -> None:
        self.backend, self.state = backend, SimpleNamespace(settings=settings)
        self.seconds: dict[str, float] = defaultdict(float)

    def load(self, batcher: Batcher, members: np.ndarray) -> None:
        """Begin a batch."""
        self.state = SimpleNamespace(settings=self.state.settings)
        self.run(Stage("batch", 0, lambda s, on: batcher.cut(members, on)))

    def run(self, stage: Stage) -> Any:
        """The result of ``stage``, on the host."""
        start = time.perf_counter()
        result = stage.run(self.state, self.backend)
        self.backend.to_host(self.backend.xp.zeros(1))  # Wait for the device.
        self.seconds[stage.name] += time.perf_counter() - start
        setattr(self.state, stage.name, result)
        return map_arrays(self.backend.to_host, result)


def map_arrays(function: Callable[[Array], Any], value: Any) -> Any:
    """``value`` with ``function`` applied to each array, however deep in dataclasses and dicts."""
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: map_arrays(function, getattr(value, f.name)) for f in fields(value)})
    if isinstance(value, dict):
        return {name: map_arrays(function, item) for name, item in value.items()}
    return function(value) if hasattr(value, "dtype") else value
