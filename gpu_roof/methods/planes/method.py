"""The verdicts of the four rules."""

from pathlib import Path

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.io.models import read_json_model
from gpu_roof.methods.base import BlockView, Column, Columns, Findings, Job, Method, Verdicts
from gpu_roof.methods.planes.rules import Rules, combine
from gpu_roof.methods.planes.shares import FEWEST_POINTS, roof_shares
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

SHIPPED = Path(__file__).with_name("rules.json")


def measure(batch: RoofBatch, roofs: Roofs, settings: RoofSettings, backend: Backend) -> dict[str, Array]:
    """A roof with too few knots for even one segment is not assessed."""
    found = roof_shares(roofs.knots, batch.situation, backend)
    return found | {"planar": backend.xp.where(roofs.n_knots >= FEWEST_POINTS, found["planar"], np.nan)}


def examine(view: BlockView) -> Findings:
    """The shares at the angle and the heights of the job's own rules."""
    return Findings(view.job.model.columns(view.measures))


def judge(measures: Columns, job: Job) -> Verdicts:
    """Equations 8 and 9."""
    strengths = job.model.strengths(measures)
    broken = strengths["planar"] > strengths["fallen"]
    reason = np.where(broken, "little of the roof is planar", "the roof lies near the ground")
    return Verdicts(combine(strengths), job.cut(0.5, "the calibrated rules"), reason)


def load_model(path: Path | None) -> Rules:
    """The rules in ``path``, or the shipped ones."""
    return read_json_model(path or SHIPPED, "planes", Rules.from_json)


PLANES = Method(
    "planes",
    measure,
    judge,
    {
        "steep": Column("Share steep"),
        "low": Column("Share near the ground"),
        "planar": Column("Share planar"),
        "fallen": Column("Share fallen"),
    },
    load_model=load_model,
    examine=examine,
    examines_with_model=True,
)
