"""``gpu_roof.evaluate``: a result against the truth."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpu_roof.accuracy import accuracy
from gpu_roof.assessment import Assessment
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.labels import as_text, read_classes
from gpu_roof.io.results import read_record
from gpu_roof.io.vectors import find_column, need_column, read_vector
from gpu_roof.journal import listing

Table: TypeAlias = str | PathLike[str] | pd.DataFrame


def evaluate(
    result: Assessment | Table,
    truth: Table,
    *,
    id_field: str = "id",
    label_field: str = "damaged",
    by: str | None = None,
) -> dict[str, Any]:
    """Accuracy figures, as ``gpu-roof evaluate --json`` prints them.

    Rows are joined where the truth's ``id_field`` equals the result's ``id``. ``by`` names a column of
    either, and adds the same figures for each of its values, under ``groups``.
    """
    name, table = _open(result.table if isinstance(result, Assessment) else result, "the result")
    if not isinstance(result, Assessment | pd.DataFrame):
        read_record(Path(result))  # Refuses a format that is newer than this release.
    ids, verdicts = find_column(table, "id"), find_column(table, "damaged")
    if ids is None or verdicts is None:
        raise GpuRoofError(f"{name}: it lacks the columns id and damaged. Give a result of gpu-roof assess.")
    truth_name, labels = _open(truth, "the truth")
    classes = read_classes(labels[need_column(labels, label_field, truth_name, "--label-field")], truth_name)
    keys = as_text(labels[need_column(labels, id_field, truth_name, "--id-field")])
    match = _join_by_id(as_text(table[ids]), keys, classes, name, truth_name)

    rows = np.flatnonzero(match >= 0)
    predicted, actual = read_classes(table[verdicts], name)[rows], classes[match[rows]]
    figures = accuracy(predicted, actual)
    figures["unlabelled"] = len(table) - len(rows)
    figures["unmatched_labels"] = int((np.isfinite(classes) & ~keys.isin(keys[match[rows]])).sum())
    if by is not None:
        source, picked = (labels, match[rows]) if find_column(labels, by) else (table, rows)
        groups = as_text(source[need_column(source, by, f"{truth_name} and {name}", "--by")]).to_numpy()[
            picked
        ]
        figures["groups"] = {
            g: accuracy(predicted[groups == g], actual[groups == g]) for g in sorted(set(groups))
        }
    return figures


def _open(source: Table, role: str) -> tuple[str, pd.DataFrame]:
    if isinstance(source, pd.DataFrame):
        return role, source.reset_index(drop=True)
    return str(source), read_vector(Path(source))


def _join_by_id(
    ids: pd.Series, keys: pd.Series, classes: np.ndarray, name: str, truth_name: str
) -> np.ndarray:
    """The label row of each result row, or -1."""
    labels = pd.DataFrame({"key": keys, "label": classes})[
        np.isfinite(classes) & (keys != "")
    ].drop_duplicates()
    torn = labels["key"][labels["key"].duplicated()].tolist()
    if torn:
        raise GpuRoofError(
            f"{truth_name}: the ids {listing(torn)} are both damaged and intact. Keep one label each."
        )
    match = ids.map(pd.Series(labels.index, index=labels["key"])).fillna(-1).to_numpy(dtype=int)
    if (match < 0).all():
        raise GpuRoofError(
            f"{truth_name}: none of its labelled ids ({listing(keys.tolist())}) is in {name} "
            f"({listing(ids.tolist())}). Give both assess and evaluate the right --id-field."
        )
    return match
