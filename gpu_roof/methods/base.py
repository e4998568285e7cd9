"""What every method provides."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.cloud.points import Cloud
from gpu_roof.grades import DAMAGED
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

Columns = dict[str, np.ndarray]
"""Named values, one a building."""
Source = Callable[[np.ndarray], Iterable[Cloud]]
"""Gives at least the points in a box (4,)."""

SIMULATED = "simulated towns"
"""How a model names that among the sources it was fitted on."""
RAZED = 0.5
"""Mean height, in metres, under which nothing stands. Bare ground is smooth, so no method may judge it."""


@dataclass(frozen=True)
class Cut:
    """A threshold: a higher score is damaged."""

    value: float
    source: str = "given"
    warning: str = ""


@dataclass(frozen=True)
class Criteria:
    """What the user asked of the judgement."""

    settings: Settings = field(default_factory=Settings)
    threshold: float | None = None
    priority: str = "balanced"
    model: Any = None
    hole: np.ndarray | None = None
    """Their description of a roof hole."""

    def cut(self, value: float, source: str) -> Cut:
        """Their threshold, or else the method's own."""
        return Cut(value, source) if self.threshold is None else Cut(self.threshold)

    def recipe(self) -> object:
        """All in it that a measure may depend on."""
        hole = None if self.hole is None else self.hole.tolist()
        return asdict(self.settings), self.model and self.model.to_json(), hole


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
    superficial: np.ndarray | bool = False
    """Its damage would be on the surface, so a roof that has not moved does not clear it."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Site:
    """B buildings of one block, and the whole survey round them: walls, colours and all."""

    outlines: np.ndarray
    """(B,) shifted onto their roofs."""
    measures: Columns
    """Those that were made in batches."""
    window: np.ndarray
    """(4,) as far as ``clouds`` reaches."""
    clouds: Source
    coloured: bool
    criteria: Criteria
    backend: Backend
    map: Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]
    """Shares work among the threads. The backend may be used only through it."""


@dataclass(frozen=True)
class Findings:
    """What a method saw at a site."""

    columns: Columns
    holes: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    """Polygons."""
    owners: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The building of each."""


@dataclass(frozen=True)
class Method:
    """Measuring works a batch at a time on the backend; judging sees all buildings at once on the host."""

    name: str
    measure: Callable[[RoofBatch, Roofs, Settings, Backend], dict[str, Array]] | None
    """A building with a NaN among its ``columns`` is not assessed."""
    judge: Callable[[Columns, Criteria], Verdicts]
    columns: dict[str, Any]
    """The measures that go into the result, and their pandas types."""
    unused: tuple[str, ...] = ()
    """Settings that make no difference to it."""
    reach: float = 0.0
    """How far outside a footprint it looks, in metres."""
    examine: Callable[[Site], Findings] | None = None
    """For measures that need more than a batch holds."""
    optional: tuple[str, ...] = ()
    """The ``columns`` that a building can be assessed without."""
    needs_colour: bool = False
    describe: Callable[[Columns, np.ndarray], dict[str, np.ndarray]] | None = None
    """Its columns of words, from the measures and the final grade of every building."""


def check_model_header(data: Any, method: str, version: int) -> None:
    """Raises ValueError unless the JSON ``data`` says that it is a model of ``method``, in this format."""
    if not isinstance(data, dict) or data.get("method") != method:
        raise ValueError(f"it is not a {method} model")
    if data.get("format") != version:
        raise ValueError(f"its format is {data.get('format')!r}, and this release reads {version}")
