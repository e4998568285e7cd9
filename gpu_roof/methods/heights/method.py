"""The four grades of each building."""

from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.grades import COMPLETE, CONVEX, GRADE_OF, INTACT, NOT_ANALYSED, NOT_COLLAPSED, PARTIAL, SLIGHT
from gpu_roof.io.models import read_json_model
from gpu_roof.methods.base import BlockView, Column, Columns, Findings, Job, Layer, Method, Verdicts
from gpu_roof.methods.heights.example import HOLE_EXAMPLE
from gpu_roof.methods.heights.gaps import empty_holes
from gpu_roof.methods.heights.holes import find_holes, outline_patches
from gpu_roof.methods.heights.relief import RoofImage
from gpu_roof.methods.heights.roofs import measure_roofs, roof_types
from gpu_roof.methods.heights.tree import Tree
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

LEAST_DENSITY = 14
"""Points in a square metre, for holes to be sought."""
TALLEST_EAVES = 5.5
"""Of one storey, in metres."""


def measure(batch: RoofBatch, roofs: Roofs, settings: RoofSettings, backend: Backend) -> dict[str, Array]:
    """All but the holes."""
    return measure_roofs(roofs.knots, backend)


def examine(view: BlockView) -> Findings:
    """The holes of each roof that has not collapsed. Their count is NaN where none could be seen."""
    dense = view.measures["n_points"] >= LEAST_DENSITY * view.job.settings.min_coverage * shapely.area(
        view.outlines
    )
    rows = np.flatnonzero(view.coloured & dense & (view.job.model.collapse(view.measures) == NOT_COLLAPSED))
    count, area, gaps = np.full((3, len(view.outlines)), np.nan)
    holes = [np.empty(0, dtype=object)]
    for row, found in zip(rows, view.host_map(partial(_holes, view), view.outlines[rows]), strict=True):
        if found is not None:
            polygons, gaps[row] = found
            count[row], area[row] = len(polygons), shapely.area(polygons).sum().round(2)
            holes.append(polygons)
    owners = np.repeat(np.arange(len(count)), np.nan_to_num(count).astype(int))
    columns = {"n_holes": count, "hole_area": area, "n_gaps": gaps}
    return Findings(columns, {"holes": Layer(np.concatenate(holes), owners)})


def _holes(view: BlockView, outline: shapely.Geometry) -> tuple[np.ndarray, int] | None:
    """The holes of one roof, and how many other gaps it has that might hide one."""
    image = RoofImage.of(outline, view.clouds)
    if image is None or image.seen < view.job.settings.min_coverage:
        return None
    empty, doubtful = empty_holes(image, outline, view.clouds)
    holes = outline_patches(image, find_holes(image, view.job.example) | empty)
    gaps = outline_patches(image, doubtful)
    return holes, int(shapely.disjoint(gaps, shapely.union_all(holes)).sum())


def judge(measures: Columns, job: Job) -> Verdicts:
    """Scores rise by grade: from 0.5 with a hole, from 0.7 partly collapsed, and from 0.9 completely."""
    tree, height, holes = job.model, measures["height"], np.nan_to_num(measures["n_holes"])
    collapse, strain, area = tree.collapse(measures), tree.strain(measures), measures["hole_area"]
    cases = [collapse == COMPLETE, collapse == PARTIAL, holes > 0]
    scores = [1 - 0.1 * height / tree.height, 0.9 - 0.2 / strain.clip(1), 0.7 - 0.2 / (1 + area / 3)]
    fallen = (
        (roof_types(measures) == CONVEX) & (measures["variance"] < tree.convex_low) & (height >= tree.height)
    )
    reasons = [
        [f"its mean height is only {value:.1f} m" for value in height],
        np.where(fallen, "its raised block has fallen", "part of it is far lower than the rest"),
        [
            f"{n:.0f} hole{'s' * int(n > 1)} in the roof, of {a:.1f} m²"
            for n, a in zip(holes, area, strict=True)
        ],
    ]
    return Verdicts(
        np.select(cases, scores, 0.45 * strain),
        job.cut(0.5, "the decision tree"),
        np.select(cases, [np.array(texts, dtype=object) for texts in reasons], "its height varies"),
        np.select(cases[:2], [GRADE_OF[COMPLETE], GRADE_OF[PARTIAL]], GRADE_OF[SLIGHT]),
        superficial=collapse == NOT_COLLAPSED,
        warnings=_warnings(measures, tree, collapse),
    )


def _warnings(measures: Columns, tree: Tree, collapse: np.ndarray) -> list[str]:
    tall = int((measures["eaves"] > TALLEST_EAVES).sum())
    sheds = int(((collapse == COMPLETE) & (measures["smooth"] > 0.9) & (measures["eaves"] > 1.8)).sum())
    blind = int(((collapse == NOT_COLLAPSED) & np.isnan(measures["n_holes"])).sum())
    gapped = int(((measures["n_holes"] == 0) & (measures["n_gaps"] > 0)).sum())
    found = []
    if tree == Tree() and tall > 0.05 * len(collapse):
        found.append(
            f"{tall:,} of {len(collapse):,} buildings have more than one storey, but the paper's thresholds "
            "are for one-storey villages. Use --method triage, or fit others with gpu-roof train heights."
        )
    if sheds:
        found.append(f"{sheds:,} buildings graded by their low height have smooth roofs, and may be sheds.")
    if gapped:
        found.append(
            f"{gapped:,} roofs with no hole have gaps in their points, which look like failures of matching "
            "but could hide one. n_gaps counts them."
        )
    if blind:
        found.append(
            f"Holes could not be sought on {blind:,} roofs, whose condition is given as {NOT_COLLAPSED}. "
            f"That needs {LEAST_DENSITY} points/m², with colours or --ortho."
        )
    return found


def describe(measures: Columns, grade: np.ndarray) -> dict[str, np.ndarray]:
    """The paper's name for each grade, and the type of each roof that stands."""
    names = {value: name for name, value in GRADE_OF.items()}
    condition = np.array([names.get(value) for value in grade], dtype=object)
    types = roof_types(measures).astype(object)
    types[(grade == NOT_ANALYSED) | (condition == COMPLETE)] = None
    condition[(grade == INTACT) & np.isnan(measures["n_holes"])] = NOT_COLLAPSED
    return {"condition": condition, "roof_type": types}


def load_model(path: Path | None) -> Tree:
    """The thresholds in ``path``, or the paper's."""
    return read_json_model(path, "heights", Tree.from_json) if path else Tree()


HEIGHTS = Method(
    "heights",
    measure,
    judge,
    {
        "variance": Column("Height variance, m²"),
        "n_holes": Column("Roof holes", "Int32", optional=True),
        "hole_area": Column("Area of holes, m²", optional=True),
        "n_gaps": Column("Gaps that may be holes", "Int32", optional=True),
    },
    examine=examine,
    examines_with_model=True,
    load_model=load_model,
    layers=("holes",),
    example=HOLE_EXAMPLE,
    describe=describe,
    word_labels={"condition": "Condition", "roof_type": "Roof type"},
)
