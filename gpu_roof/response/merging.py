"""Merging the columns and rows of a stored result into a table, with no value lost.

A file format may have changed their types: CSV makes text of everything, and every format does so of lists.
"""

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof.io.results.columns import flatten, free_names
from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal
from gpu_roof.response.succession import typed_ids

_STORED_PRECISION = 1e-6  # Relative. Numbers that differ by less were only rounded by a file format.
_TRUTH_VALUES = {"true": "1", "false": "0"}


def nullable(table: pd.DataFrame) -> pd.DataFrame:
    """``table`` with types that can hold a null, so that a gap does not turn whole numbers into floats."""
    types = {"i": "Int64", "u": "UInt64", "b": "boolean"}
    plain = {name: dtype for name, dtype in table.dtypes.items() if isinstance(dtype, np.dtype)}
    return table.astype({name: types[dtype.kind] for name, dtype in plain.items() if dtype.kind in types})


def add_columns(table: gpd.GeoDataFrame, earlier: pd.DataFrame, journal: Journal) -> gpd.GeoDataFrame:
    """``table`` with the ``earlier`` columns, whose rows are in its order.

    Where both have a column, earlier values fill its blanks, and those that differ go to NAME_old.
    """
    columns = pd.DataFrame(table.drop(columns="geometry"))
    for name, cells in earlier.items():
        if name not in table:
            columns[name] = cells
            continue
        was_blank, is_blank = _words(cells) == "", _words(columns[name]) == ""
        differs = ~was_blank & ~is_blank & ~_alike(columns[name], cells)
        if (is_blank & ~was_blank).any():
            now, before = _of_one_type(columns[name], cells)
            columns[name] = now.mask(is_blank & ~was_blank, before)
        if differs.any():
            spare = f"{name}_old"
            spare = free_names([spare], map(str, [*columns, *earlier])).get(spare, spare)
            columns[spare] = cells.where(differs)
            journal.warn(
                f"{differs.sum():,} values of {name} in the earlier result are not those of the footprints. "
                f"They are kept in {spare}."
            )
    return gpd.GeoDataFrame(columns, geometry=table.geometry)


def add_rows(table: gpd.GeoDataFrame, rows: pd.DataFrame, places: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """``table``, and after it ``rows`` at ``places``. A column that they lack is null in them."""
    columns = {}
    for name in dict.fromkeys([*table.columns.drop("geometry"), *rows]):
        now = table[name] if name in table else pd.Series([None] * len(table))
        before = rows[name] if name in rows else pd.Series([None] * len(rows))
        columns[name] = pd.concat(_of_one_type(now, before), ignore_index=True)
    columns["id"] = typed_ids(
        pd.concat(map(as_text, (table["id"], rows["id"])), ignore_index=True), table["id"]
    )
    return gpd.GeoDataFrame(columns, geometry=[*table.geometry, *places], crs=table.crs)


def _of_one_type(now: pd.Series, before: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Both as the type of ``now`` if that changes no value of ``before``, else as objects."""
    now = nullable(now.to_frame()).iloc[:, 0]
    if now.dtype.kind in "iufb":
        try:
            typed = to_numbers(_words(before)).astype(now.dtype)
            if _alike(typed, before).all():
                return now, typed
        except (TypeError, ValueError):
            pass
    return (now, before) if now.dtype == before.dtype else (now.astype(object), before.astype(object))


def _alike(now: pd.Series, before: pd.Series) -> pd.Series:
    """Mask of the cells that are equal, but for what storing ``before`` did to it."""
    if now.dtype.kind == "M":
        times = [pd.to_datetime(cells, errors="coerce", utc=True, format="mixed") for cells in (now, before)]
        return (times[0] - times[1]).abs() < pd.Timedelta(seconds=1)
    same = _words(now) == _words(before)
    if now.dtype.kind == "f":
        same |= np.isclose(to_numbers(now), to_numbers(before), rtol=_STORED_PRECISION, atol=0)
    return same


def _words(cells: pd.Series) -> pd.Series:
    text = as_text(flatten(cells.to_frame()).iloc[:, 0])
    return text.str.lower().map(_TRUTH_VALUES).fillna(text).astype(object)
