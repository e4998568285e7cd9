"""Getting to know the survey of one block: adjusting its flight lines, and measuring what it can show."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.index import cell_of, grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns
from gpu_roof.streaming.point_cache import BIN, BlockPoints
from gpu_roof.surface.flight_lines import Adjustment, adjust_lines
from gpu_roof.surface.quality import PLACE, Quality, pool_samples, sample_place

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

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, kw_only=True)
class AdjustedPoints(BlockPoints):
    """The points of a block, with its flight lines brought together."""

    adjustment: Adjustment

    def clouds(self, box: np.ndarray) -> Iterator[Cloud]:
        return map(self.adjustment.apply, super().clouds(grown(box, self.adjustment.gap)))


def with_lines_adjusted(points: BlockPoints, box: np.ndarray) -> tuple[BlockPoints, float]:
    """The points with the flight lines of ``box`` adjusted, and the metres that those differed by."""
    adjustment = adjust_lines(points.clouds(box))
    if adjustment is None:
        return points, 0.0
    return AdjustedPoints(**vars(points), adjustment=adjustment), adjustment.gap


def quality_at(
    points: BlockPoints, centres: np.ndarray, box: np.ndarray, backend: Backend, map: Map = map
) -> Columns:
    """The quality at each of ``centres`` (B, 2), from its place and those beside it within ``box``."""
    places, own = np.unique(cell_of(centres, PLACE), axis=0, return_inverse=True)
    low, high = cell_of(box[:2], PLACE), cell_of(box[2:] - 1, PLACE)
    spans = np.stack([np.clip(places - 1, low, high), np.clip(places + 1, low, high) + 1], axis=2)
    pools = [list(product(range(*columns), range(*rows))) for columns, rows in spans.tolist()]
    needed = sorted({place for pool in pools for place in pool})

    def sample(place: tuple[int, int]) -> Any:
        corner = np.array(place) * PLACE
        return sample_place(points.load(grown(np.r_[corner, corner + PLACE], -0.01)), corner, backend)

    samples = dict(zip(needed, map(sample, needed), strict=True))
    rows = [_row(pool_samples([samples[place] for place in pool])) for pool in pools]
    return {name: np.array([row[name] for row in rows])[own.ravel()] for name in rows[0]}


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
    bins = np.concatenate([cache.within(box).bins for cache in points.caches])
    if len(bins) == 0:
        return {}
    adjusted, gap = with_lines_adjusted(points, box)
    measures = quality_at(adjusted, (bins + 0.5) * BIN, grown(box, PLACE), backend)
    return summarise_quality(measures | {"line_gap": np.full(len(bins), gap)})
