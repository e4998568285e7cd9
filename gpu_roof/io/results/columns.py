"""Fitting the user's columns beside ours, with nothing lost or overwritten."""

import itertools
import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

RESERVED = ("fid", "geom", "geometry", "longitude", "latitude")
"""Names that a file format, or our CSV, has a use for."""
_ANY_WIDTH = 1000  # Bytes: longer than any real name.


def free_names(names: Iterable[object], taken: Iterable[str], width: int = _ANY_WIDTH) -> dict[object, str]:
    """New names for those over ``width`` bytes, or clashing in any case with ``taken`` or each other."""
    used, clashing = {name.lower() for name in taken}, []
    for name in names:
        if isinstance(name, str) and name.lower() not in used and 0 < len(name.encode()) <= width:
            used.add(name.lower())
        else:
            clashing.append(name)
    renames = {}
    for name in clashing:
        for suffix in itertools.chain(["", "_in"], (f"_{number}" for number in itertools.count(2))):
            new = str(name).encode()[: width - len(suffix)].decode(errors="ignore") + suffix
            if new and new.lower() not in used:
                break
        renames[name] = new
        used.add(new.lower())
    return renames


def flatten(table: pd.DataFrame) -> pd.DataFrame:
    """Turn lists, records and other objects into JSON text, which every format can hold."""
    table = table.copy()
    for name in table.columns[table.dtypes == "object"]:
        table[name] = pd.Series([_as_text(cell) for cell in table[name]], index=table.index, dtype=object)
    return table


def _as_text(cell: object) -> str | None:
    if isinstance(cell, dict | list | tuple | np.ndarray):
        return json.dumps(cell, ensure_ascii=False, default=_plain)
    if isinstance(cell, bytes):
        return cell.hex()
    return None if pd.isna(cell) else str(cell)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
