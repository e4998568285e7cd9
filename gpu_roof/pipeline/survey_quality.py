"""The survey's quality at each building, and in words."""

from dataclasses import asdict
from itertools import product

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.index import box_overlap, cell_of, grown
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline.block_survey import BlockSurvey
from gpu_roof.streaming.point_cache import BIN, INSET, BlockPoints
from gpu_roof.streaming.scheduler import block_box, blocks_of
from gpu_roof.streaming.threads import InThisThread
from gpu_roof.surface.quality import PLACE, Place, Quality, Samples, pool_samples

FACTS = {
    "survey_density": "density",
    "resolution": "resolution",
    "noise": "noise",
    "softness": "softness",
    "line_gap": "line_gap",
    "layer_gap": "layer_gap",
    "penetrates": "penetrates",
    "gridded": "gridded",
}
"""The measures of the survey, and their names in a result's record."""


def quality_at(samples: dict[Place, list[Samples]], centres: np.ndarray) -> Columns:
    """The quality at each of ``centres`` (B, 2), from the ``samples`` of its place and those beside it."""
    places = [(column, row) for column, row in cell_of(centres, PLACE).tolist()]
    rows = {place: _row(pool_samples(_round_about(samples, *place))) for place in set(places)}
    return dict(
        zip(rows[places[0]], np.array([list(rows[place].values()) for place in places]).T, strict=True)
    )


def _round_about(samples: dict[Place, list[Samples]], column: int, row: int) -> list[Samples]:
    beside = product(range(column - 1, column + 2), range(row - 1, row + 2))
    return [part for place in beside for part in samples.get(place, [])]


def _row(quality: Quality) -> dict[str, float]:
    row = asdict(quality) | {"resolution": quality.resolution}
    row["survey_density"] = row.pop("density")  # A building has a density of its own.
    return row


def summarise_quality(measures: Columns) -> dict[str, list[float]]:
    """The least, the median and the greatest of each fact over the buildings; empty if none was measured."""
    rows = np.isfinite(measures.get("resolution", np.empty(0)))
    if not rows.any():
        return {}
    return {
        fact: np.quantile(measures[name][rows], [0, 0.5, 1]).round(3).tolist() for name, fact in FACTS.items()
    }


def describe_quality(summary: dict[str, list[float]]) -> list[str]:
    """What ``summarise_quality`` found, in a few phrases."""
    usual, worst = ({fact: values[rank] for fact, values in summary.items()} for rank in (1, 2))
    phrases = [
        f"{usual['density']:.3g} {'cells' if usual['gridded'] else 'points'}/m²",
        f"resolution {usual['resolution']:.2f} m",
        f"noise {100 * usual['noise']:.0f} cm",
        f"walls smeared over {usual['softness']:.1f} m"
        if usual["softness"] > usual["density"] ** -0.5
        else "sharp walls",
        "sees under trees" if usual["penetrates"] else "cannot see under trees",
    ]
    if worst["line_gap"]:
        phrases.append(f"flight lines up to {worst['line_gap']:.2f} m apart, which are adjusted")
    if worst["layer_gap"]:
        phrases.append(f"unnamed flight lines up to {worst['layer_gap']:.2f} m apart, which are merged")
    return phrases


def report_quality(measures: Columns, journal: Journal) -> None:
    """Tell the user what kind of survey this is. Flight lines that disagree are a warning."""
    summary = summarise_quality(measures)
    if summary:
        disagree = summary["line_gap"][2] or summary["layer_gap"][2]
        (journal.warn if disagree else journal.tell)(f"The survey: {'; '.join(describe_quality(summary))}.")


def quality_of_points(points: BlockPoints, box: np.ndarray, backend: Backend) -> dict[str, list[float]]:
    """The summary of the occupied places of ``box``, with no footprints."""
    bins = points.bins(box)
    if len(bins) == 0:
        return {}
    blocks = []
    for place, own in blocks_of(np.hstack([bins, bins + 1]) * BIN).items():
        square = grown(block_box(place), -INSET)
        survey = BlockSurvey.open(points, box_overlap(box, square), square, InThisThread(), backend)
        quality = quality_at(survey.examine(square)[1], (bins[own] + 0.5) * BIN)
        blocks.append(quality | {"line_gap": np.full(len(own), survey.line_gap)})
    return summarise_quality({name: np.concatenate([one[name] for one in blocks]) for name in blocks[0]})
