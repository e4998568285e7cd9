"""The default method: the contour descriptor and physical cues, weighed by what the survey can show.

It needs no labels, and its threshold is fixed, so a verdict does not depend on how much of the town fell.
It cannot see a storey crushed under a roof that stayed level and left no debris.
"""

from pathlib import Path
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.io.models import check_model_header, read_json_model
from gpu_roof.methods.base import Column, Columns, Job, Method, Verdicts
from gpu_roof.methods.contour import method as contour
from gpu_roof.methods.contour.settings import DescriptorSettings
from gpu_roof.methods.triage.cues import roof_cues, suspect_knots
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.methods.triage.model import THRESHOLDS, TriageModel
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.methods.triage.scorecard import Scorecard
from gpu_roof.methods.triage.trees import examine
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

SHIPPED = Path(__file__).with_name("model.json")
MODEL_FORMATS: dict[int, Any] = {1: Scorecard, 2: TriageModel}
COLUMNS = {
    "askew": Column("Share sloping askew", optional=True),
    "tilt": Column("Tilt of faces"),
    "rough": Column("Roughness, m"),
    "chaos": contour.CHAOS,
    "low": Column("Share near the ground"),
    "sunken": Column("Share fallen in"),
    "debris": Column("Debris round the walls"),
    "level": Column("Share level"),
    "pitched": Column("Share pitched"),
    "sound": Column("Share that looks built"),
    "resolution": Column("Survey's resolution, m"),
    "noise": Column("Survey's noise, m"),
}


def measure(
    batch: RoofBatch, roofs: Roofs, settings: DescriptorSettings, backend: Backend
) -> dict[str, Array]:
    """All that a model of any format reads of the building itself."""
    chaos = contour.measure(batch, roofs, settings, backend)["chaos"]
    return {"chaos": chaos} | physical_measures(batch, roofs.knots, backend) | roof_cues(batch, backend)


def judge(measures: Columns, job: Job) -> Verdicts:
    """The verdicts of the job's model."""
    return job.model.judge(measures, job)


def mark(batch: RoofBatch, roofs: Roofs, settings: DescriptorSettings, backend: Backend) -> Array:
    """Mask of the clean knots that count as damage."""
    return suspect_knots(batch, roofs.knots, backend)


def adapt(model: Scorecard | TriageModel, measures: Columns, damaged: np.ndarray) -> Scorecard | TriageModel:
    """The model, refitted to some checked buildings."""
    return model.adapted(measures, damaged)


def load_model(path: Path | None) -> Scorecard | TriageModel:
    """The model in ``path``, or the shipped one."""

    def parse(data: Any) -> Scorecard | TriageModel:
        check_model_header(data, "triage", MODEL_FORMATS)
        return MODEL_FORMATS[data["format"]].from_json(data)

    return read_json_model(path or SHIPPED, "triage", parse)


TRIAGE = Method(
    "triage",
    measure,
    judge,
    COLUMNS,
    DescriptorSettings,
    load_model=load_model,
    priorities=tuple(THRESHOLDS),
    reach=SURROUNDINGS,
    examine=examine,
    mark=mark,
    adapt=adapt,
    model_record=lambda model: model.summary(),
)
