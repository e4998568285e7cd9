"""Reading the four grades that someone gave to buildings."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.grades import BASICALLY_INTACT, COMPLETE, CONDITIONS, GRADE_OF, NOT_COLLAPSED, PARTIAL, SLIGHT
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.io.vectors.formats import need_column
from gpu_roof.io.vectors.labels import as_text, is_blank, read_truth
from gpu_roof.journal import listing

_OTHER_NAMES = {
    BASICALLY_INTACT: ("intact", "undamaged", "no damage", "none", NOT_COLLAPSED),
    SLIGHT: ("slight", "slight damage"),
    PARTIAL: ("partial", "partial collapse", "partly collapsed"),
    COMPLETE: ("complete", "complete collapse", "collapsed", "totally collapsed"),
}
_NAMES = {
    name: condition
    for condition, others in _OTHER_NAMES.items()
    for name in (condition, GRADE_OF[condition].lower(), *others)
}


def read_conditions(
    footprints: Footprints, field: str, table: Path | None, encoding: str | None
) -> np.ndarray:
    """One of ``CONDITIONS``, or a blank, for each footprint: from its own ``field``, or that of ``table``."""
    if table is None:
        column = need_column(footprints.table, field, footprints.name, "--label-field")
        return _conditions(footprints.table[column], footprints.name)
    rows, column = read_truth([table], field, encoding).layers[0]
    key = str(footprints.ids.name or "id")
    ids = as_text(rows[need_column(rows, key, table, "--id-field")])
    own = as_text(footprints.table[need_column(footprints.table, key, footprints.name, "--id-field")])
    if ids[ids != ""].duplicated().any():
        raise GpuRoofError(f"{table}: some ids are repeated. Give each building one row.")
    by_id = dict(zip(ids, _conditions(rows[column], str(table)), strict=True)) | {"": ""}
    return np.array([by_id.get(name, "") for name in own], dtype=object)


def _conditions(cells: pd.Series, source: str) -> np.ndarray:
    """The condition that each cell names, or a blank. Numbers count from 0, or from 1 if there is a 4."""
    names = [re.sub(r"[\s_-]+", " ", text.lower()) for text in as_text(cells)]
    numbers = set(names) & set("01234")
    scale_is_clear = "4" in numbers or {"0", "3"} <= numbers
    if numbers and not scale_is_clear:
        raise GpuRoofError(
            f"{source}: the grades {', '.join(sorted(numbers))} could be on more than one scale. "
            f"Use 0 to 3, or 1 to 4, with both ends; or the names {', '.join(CONDITIONS)}."
        )
    known = _NAMES | {str(n): name for n, name in enumerate(CONDITIONS, int("4" in numbers))}
    if unknown := sorted({name for name in names if name not in known and not is_blank(name)}):
        raise GpuRoofError(
            f"{source}: unknown grades: {listing(unknown, 10)}. Use {', '.join(CONDITIONS)}; or 0 to 3 in "
            "that order. Or pick another column with --label-field."
        )
    return np.array([known.get(name, "") for name in names], dtype=object)
