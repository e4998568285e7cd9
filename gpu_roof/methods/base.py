"""What every method provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

Columns = dict[str, np.ndarray]
"""Named values, one a building."""


@dataclass(frozen=True)
class Cut:
    """A threshold: a higher score is damaged."""

    value: float
    source: str = "given"
    warning: str = ""


@dataclass(frozen=True)
class Verdicts:
    """A method's judgement of the buildings that could be assessed."""

    score: np.ndarray
    grade: np.ndarray
    reason: np.ndarray
    cut: Cut


@dataclass(frozen=True)
class Method:
    """Measuring works a batch at a time on the backend; judging sees all buildings at once on the host."""

    measure: Callable[[RoofBatch, Roofs, Settings, Backend], dict[str, Array]]
    judge: Callable[[Columns, Settings, float | None], Verdicts]
    columns: dict[str, Any]
    """The measures that go into the result, and their pandas types."""
