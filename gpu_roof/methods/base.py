"""What every method provides."""

import builtins
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.points import Cloud
from gpu_roof.contours.clusters import Clusters
from gpu_roof.contours.tracing import Contours
from gpu_roof.grades import DAMAGED
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

Columns = dict[str, np.ndarray]
"""Named values, one a building."""
Source = Callable[[np.ndarray], Iterable[Cloud]]
"""Gives at least the points in a box (4,)."""

DEFAULT_PRIORITY = "balanced"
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
class Job:
    """What the user asked for: a method, and all that it measures and judges by."""

    method: "Method"
    settings: Any
    """An instance of the method's own settings class."""
    threshold: float | None = None
    priority: str = DEFAULT_PRIORITY
    model: Any = None
    example: np.ndarray | None = None
    """What the method learnt from polygons that the user drew."""

    def cut(self, value: float, source: str) -> Cut:
        """The user's threshold, or else the method's own."""
        return Cut(value, source) if self.threshold is None else Cut(self.threshold)

    def recipe(self) -> object:
        """All in the job that a measure may depend on."""
        recipe: list[object] = [self.method.name, asdict(self.settings)]
        if self.method.examines_with_model:
            example = None if self.example is None else self.example.tolist()
            recipe += [self.model and self.model.to_json(), example]
        return recipe


@dataclass(frozen=True)
class Verdicts:
    """A method's judgement of the standing buildings that could be assessed."""

    score: np.ndarray
    cut: Cut
    reason: np.ndarray | str
    """What to say of each building if its score is over the cut."""
    grade: np.ndarray | str = DAMAGED
    """The grade of each building if its score is over the cut."""
    kind: np.ndarray | None = None
    superficial: np.ndarray | bool = False
    """Its damage would be on the surface, so a roof that has not moved does not clear it."""
    warnings: list[str] = field(default_factory=list)
    chance: np.ndarray | None = None
    """The calibrated chance that each building is damaged, if the method knows it."""
    abstention: np.ndarray | str = ""
    """Why the method cannot tell after all; blank where it can."""


@dataclass(frozen=True)
class BlockView:
    """B buildings of one block, and the whole survey round them: walls, colours and all."""

    outlines: np.ndarray
    """(B,) shifted onto their roofs."""
    measures: Columns
    """Those that were made in batches, and what the block knew before, such as the ``ground``."""
    window: np.ndarray
    """(4,) as far as ``clouds`` reaches."""
    clouds: Source
    coloured: bool
    job: Job
    backend: Backend
    map: Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]
    """Shares work among the threads. The backend may be used only through it."""
    host_map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]] = builtins.map
    """Shares work that needs no backend among all the cores."""


@dataclass(frozen=True)
class Layer:
    """Polygons on some buildings, in the working CRS."""

    polygons: np.ndarray
    owners: np.ndarray
    """The row of each polygon's building."""


@dataclass(frozen=True)
class ScoredClusters:
    """The K contour clusters of a batch of roofs."""

    contours: Contours
    clusters: Clusters
    score: Array
    """(K,) from 0 to 1. A cluster over the method's threshold is damaged."""


@dataclass(frozen=True)
class Findings:
    """What a method saw in a block."""

    columns: Columns
    layers: dict[str, Layer] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    """A measure that goes into the result. Its name must fit a shapefile's ten characters."""

    label: str
    """What the report calls it."""
    dtype: str = "float64"
    optional: bool = False
    """A building can be assessed without it."""


@dataclass(frozen=True)
class ExampleReader:
    """How a method learns from a few polygons that the user drew."""

    margin: float
    """Metres of survey that it needs round a polygon."""
    describe: Callable[[Any, Source], np.ndarray]
    """Counts for one polygon."""
    learn: Callable[[np.ndarray], np.ndarray]
    """From the sum of those counts. Raises ``ValueError`` with the cause and the remedy."""
    note: str
    """For the record, with ``{}`` for the file's name."""


@dataclass(frozen=True)
class Method:
    """Measuring works a batch at a time on the backend; judging sees all buildings at once on the host."""

    name: str
    measure: Callable[[RoofBatch, Roofs, Any, Backend], dict[str, Array]] | None
    """It is given the method's settings. A building with a NaN among its ``columns`` is not assessed."""
    judge: Callable[[Columns, Job], Verdicts]
    columns: dict[str, Column]
    settings: type[RoofSettings] = RoofSettings
    load_model: Callable[[Path | None], Any] | None = None
    """Gives the model in a file, or with None the default one."""
    priorities: tuple[str, ...] = (DEFAULT_PRIORITY,)
    reach: float = 0.0
    """How far outside a footprint it looks, in metres."""
    examine: Callable[[BlockView], Findings] | None = None
    """For measures that need more than a batch holds."""
    examines_with_model: bool = False
    """Whether ``examine`` reads the model and the example. If not, saved work outlives a change of model."""
    layers: tuple[str, ...] = ()
    """The names of the layers of polygons that ``examine`` finds."""
    example: ExampleReader | None = None
    needs_colour: bool = False
    describe: Callable[[Columns, np.ndarray], dict[str, np.ndarray]] | None = None
    """Its columns of words, from the measures and the final grade of every building."""
    word_labels: dict[str, str] = field(default_factory=dict)
    """What the report calls those columns."""
    mark: Callable[[RoofBatch, Roofs, Any, Backend], Array] | None = None
    """Mask of the knots of the clean roofs that the method takes for damage, for pictures."""
    score_clusters: Callable[[RoofBatch, Roofs, Any, Backend], ScoredClusters] | None = None
    """For a method that judges contour clusters. It is called only if their polygons are asked for."""
    adapt: Callable[[Any, Columns, np.ndarray], Any] | None = None
    """From a model, the measures of some checked buildings and whether each is damaged, a refitted model."""
    model_record: Callable[[Any], dict[str, Any]] = lambda model: model.to_json()
    """What a result's record says of a model."""
