"""What every method provides."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.grades import DAMAGED
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

Columns = dict[str, np.ndarray]
"""Named values, one a building."""

RAZED = 0.5
"""Mean height, in metres, under which nothing stands. Bare ground is smooth, so no method may judge it."""


@dataclass(frozen=True)
class Criteria:
    """What the user asked of the judgement."""

    settings: Settings = field(default_factory=Settings)
    threshold: float | None = None
    priority: str = "balanced"
    model: Any = None


@dataclass(frozen=True)
class Cut:
    """A threshold: a higher score is damaged."""

    value: float
    source: str = "given"
    warning: str = ""


@dataclass(frozen=True)
class Verdicts:
    """A method's judgement of the standing buildings that could be assessed."""

    score: np.ndarray
    cut: Cut
    reason: np.ndarray | str
    """What to say of each building if its score is over the cut."""
    grade: np.ndarray | str = DAMAGED
    """Likewise."""
    kind: np.ndarray | None = None


@dataclass(frozen=True)
class Method:
    """Measuring works a batch at a time on the backend; judging sees all buildings at once on the host."""

    measure: Callable[[RoofBatch, Roofs, Settings, Backend], dict[str, Array]]
    """A building with a NaN among its ``columns`` is not assessed."""
    judge: Callable[[Columns, Criteria], Verdicts]
    columns: dict[str, Any]
    """The measures that go into the result, and their pandas types."""
    unused: tuple[str, ...] = ()
    """Settings that make no difference to it."""
    reach: float = 0.0
    """How far outside a footprint it looks, in metres."""
