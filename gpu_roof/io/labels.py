"""Reading verdicts and ids, however they are written."""

import re

import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import listing

_CLASSES = {
    1.0: ("1", "true", "yes", "destroyed", "damaged", "collapsed", "possibly damaged"),
    0.0: ("0", "false", "no", "intact", "undamaged", "no visible damage"),
    np.nan: ("", "na", "n/a", "nan", "null", "none", "not analysed"),
}
_MEANING = {word: value for value, words in _CLASSES.items() for word in words}


def as_text(cells: pd.Series) -> pd.Series:
    """Cells as trimmed text, so that 7, 7.0 and "7" are one value but "007" is another. Null is blank."""
    words = ["" if pd.isna(cell) else re.sub(r"^(-?\d+)[.,]0+$", r"\1", str(cell).strip()) for cell in cells]
    return pd.Series(words, index=cells.index, dtype=object)


def read_classes(cells: pd.Series, source: str) -> np.ndarray:
    """1 for damaged, 0 for intact and NaN for unknown. A class that is none of these is an error."""
    words = as_text(cells)
    unknown = sorted({word for word in words.unique() if word.lower() not in _MEANING})
    if unknown:
        raise GpuRoofError(
            f"{source}: the column {cells.name} holds unknown classes: {listing(unknown, 10)}. "
            "Use 1 for damaged and 0 for intact, or pick another column with --label-field."
        )
    return words.map(lambda word: _MEANING[word.lower()]).to_numpy(dtype=float)
