"""Fitting the user's columns beside ours, with nothing lost or overwritten."""

import itertools
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError

RESERVED = ("fid", "geom", "geometry", "longitude", "latitude")
"""Names that a file format, or our CSV, has a use for."""
_DBF_NAME, _DBF_TEXT, _DBF_COLUMNS = 10, 254, 255


def free_names(names: Iterable[object], taken: Iterable[str], width: int = 1000) -> dict[object, str]:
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
    return None if pd.isna(cell) else cell.hex() if isinstance(cell, bytes) else str(cell)


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def shapefile_names(table: pd.DataFrame, path: Path) -> dict[object, str]:
    """Short names for the long ones. An error if a shapefile would lose anything else."""
    remedy = "Write a .gpkg instead."
    if len(table.columns) > _DBF_COLUMNS:
        raise GpuRoofError(f"{path}: a shapefile holds at most {_DBF_COLUMNS} columns. {remedy}")
    for name, cells in flatten(table).items():
        if cells.dtype.kind == "O" and any(isinstance(c, str) and len(c.encode()) > _DBF_TEXT for c in cells):
            raise GpuRoofError(
                f"{path}: a shapefile would cut the column {name} at {_DBF_TEXT} bytes. {remedy}"
            )
    return free_names(table.columns, (), _DBF_NAME)
