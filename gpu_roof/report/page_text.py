"""The parts of the report that are plain HTML: its heading, the scores, and how it was made."""

from html import escape

import numpy as np
import pandas as pd
import shapely

from gpu_roof.grades import COLOURS, GRADES
from gpu_roof.io.results.record import Record
from gpu_roof.response.plan import RescuePlan
from gpu_roof.response.sample import sample_words

_BINS = 20
_BAR_WIDTH, _BAR_HEIGHT = 16, 90  # Pixels, of the highest bar.


def subtitle(plan: RescuePlan, count: int, extent: shapely.Geometry) -> str:
    """How many buildings, when they were surveyed and assessed, and how far the survey reaches."""
    record = plan.record
    surveyed = f"Surveyed {record['surveyed']}" if record.get("surveyed") else "Survey date unknown"
    parts = [f"{count:,} buildings", surveyed, f"Assessed {record['created'][:16].replace('T', ' ')} UTC"]
    if not extent.is_empty:
        bounds = np.array(extent.bounds)
        degrees = plan.working_crs.box_in_degrees(bounds)
        place = "from {1:.4f}, {0:.4f} to {3:.4f}, {2:.4f}".format(*degrees) if degrees else "in a local grid"
        width, height = (bounds[2:] - bounds[:2]) / 1000
        parts.append(f"{width:.2f} × {height:.2f} km, {place}")
    return escape(" · ".join(parts))


def headlines(record: Record) -> str:
    """What must be read before the map: estimates from the random sample, and the number of warnings."""
    lines = []
    if "accuracy" in record.get("review", {}).get("sample", {}):
        lines.append(f'<p class="estimate">{escape(sample_words(record["review"]["sample"]))}</p>')
    if count := len(record["unreadable"]) + len(record["warnings"]):
        lines.append(
            f'<p class="warning"><a href="#made">{count} warning{"s" * (count > 1)} on the inputs</a></p>'
        )
    return "".join(lines)


def notes(record: Record) -> str:
    """Every warning and assumption, as list items."""
    lines = [
        f"gpu-roof {record['versions']['gpu-roof']}, method {record['method']}. A score over "
        f"{record['threshold']:.3f} is damaged ({record['threshold_source']}).",
        "No visible damage means only that the roof looks whole from above.",
        "Not Analysed means unknown, never intact.",
        "Detection has been measured on simulated damage only.",
        "Storeys, floor area and people are rough estimates, for putting buildings in order.",
        *record["notes"],
    ]
    warnings = [*record["unreadable"].values(), *record["warnings"]]
    items = [f'<li class="warning">{escape(text)}</li>' for text in warnings]
    return "".join(items + [f"<li>{escape(text)}</li>" for text in lines])


def histogram(verdicts: pd.DataFrame, threshold: float) -> str:
    """The scores by grade, with their cut, as SVG."""
    scores = [verdicts["score"][verdicts["grade"] == grade].dropna() for grade in GRADES]
    counts = np.array([np.histogram(own, _BINS, (0, 1))[0] for own in scores])
    most = max(counts.sum(axis=0).max(), 1)
    heights = counts * _BAR_HEIGHT / most
    tops = _BAR_HEIGHT - heights.cumsum(axis=0)
    bars = "".join(
        f'<rect x="{column * _BAR_WIDTH}" y="{tops[grade, column]:.1f}" width="{_BAR_WIDTH - 1}" '
        f'height="{heights[grade, column]:.1f}" fill="{COLOURS[GRADES[grade]]}"/>'
        for grade, column in zip(*np.nonzero(counts), strict=True)
    )
    width, cut, foot = _BINS * _BAR_WIDTH, threshold * _BINS * _BAR_WIDTH, _BAR_HEIGHT + 14
    return (
        f'<svg viewBox="-6 -4 {width + 12} {foot + 8}" font-size="11" text-anchor="middle">{bars}'
        f'<path d="M0 {_BAR_HEIGHT}H{width}M{cut:.1f} 0V{_BAR_HEIGHT}" stroke="#444" fill="none"/>'
        f'<text y="{foot}">0</text><text x="{width}" y="{foot}">1</text>'
        f'<text x="{cut:.1f}" y="{foot}">cut {threshold:.2f}</text></svg>'
        f"<figcaption>The model's scores. The highest bar is {most:,} buildings.</figcaption>"
    )
