"""``gpu_roof.evaluate``: a result against the truth."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.evaluation.figures import accuracy
from gpu_roof.evaluation.matching import in_one_crs, match_ids, match_places, places_of
from gpu_roof.io.results.formats import read_record
from gpu_roof.io.vectors.formats import find_column, need_column, read_vector
from gpu_roof.io.vectors.labels import FIELDS, VALUES, Truth, as_text, map_classes, read_truth
from gpu_roof.journal import listing
from gpu_roof.pipeline.assessment import Assessment

Table: TypeAlias = str | PathLike[str] | pd.DataFrame


def evaluate(
    result: Assessment | Table,
    truth: Table | Sequence[Table],
    *,
    id_field: str | None = None,
    label_field: str | None = None,
    classes: Mapping[str, str] | None = None,
    by: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Accuracy figures, as ``gpu-roof evaluate --json`` prints them.

    Parameters
    ----------
    result
        An assessment, its table, or a result file.
    truth
        A table or a file of labels, or several. Rows are joined on ``id``. A published product, or labels
        with no id, are joined by place.
    id_field, label_field
        The truth's columns of ids and of states, if they have unusual names.
    classes
        What a class of the truth means: "damaged", "intact" or "skip".
    by
        A column of either table. The same figures are added for each of its values, under ``groups``.
    encoding
        The text encoding of the truth, as in "cp1252".

    Examples
    --------
    >>> gpu_roof.evaluate("result.gpkg", "truth.csv")["kappa"]
    """
    name, table, ids, predicted = _open_result(result)
    sources: Any = truth if isinstance(truth, list | tuple) else [truth]
    found = read_truth(
        [s if isinstance(s, pd.DataFrame) else Path(s) for s in sources], label_field, encoding
    )
    words = _stacked(found, [column for _, column in found.layers])
    mapping = map_classes(words.tolist(), classes or {}, found.name)
    states = words.map(mapping).map(VALUES).to_numpy(dtype=float)

    keyed = all(column not in FIELDS[1:] and find_column(layer, "id") for layer, column in found.layers)
    presumed = np.zeros(len(table), dtype=bool)
    if id_field or keyed:
        keys = _stacked(
            found, [need_column(t, id_field or "id", found.name, "--id-field") for t, _ in found.layers]
        )
        match, used = match_ids(ids, keys, states, found.name)
        fault = f"its labelled ids ({listing(keys.tolist())}) is in {name} ({listing(ids.tolist())})"
        fault += ". Give both assess and evaluate the right --id-field"
    else:
        match, used, presumed = _by_place(table, name, found, states)
        fault = f"its labels lies on a building of {name}. Check that both are of one place"
    if (match < 0).all():
        raise GpuRoofError(f"{found.name}: none of {fault}.")

    actual = np.where(presumed, 0.0, np.append(states, np.nan)[match])
    rows = np.flatnonzero(np.isfinite(actual))
    figures = accuracy(predicted[rows], actual[rows]) | {
        "unlabelled": len(table) - len(rows),
        "unmatched_labels": int((np.isfinite(states) & ~used).sum()),
        "presumed_intact": int(presumed.sum()),
        "joined_by": "id" if id_field or keyed else "place",
        "classes": mapping,
    }
    if by is not None:
        columns = [find_column(layer, by) for layer, _ in found.layers]
        if all(columns):
            groups = np.append(_stacked(found, columns).to_numpy(), "")[match]
        else:
            groups = as_text(table[need_column(table, by, f"{found.name} and {name}", "--by")]).to_numpy()
        own = {group: rows[groups[rows] == group] for group in sorted(set(groups[rows]))}
        figures["groups"] = {group: accuracy(predicted[some], actual[some]) for group, some in own.items()}
    return figures


def _open_result(result: Assessment | Table) -> tuple[str, pd.DataFrame, pd.Series, np.ndarray]:
    if isinstance(result, Assessment | pd.DataFrame):
        name, table = (
            "the result",
            (result.table if isinstance(result, Assessment) else result).reset_index(drop=True),
        )
    else:
        read_record(Path(result))  # Refuses a format that is newer than this release.
        name, table = str(result), read_vector(Path(result))
    ids, verdicts = find_column(table, "id"), find_column(table, "damaged")
    if ids is None or verdicts is None:
        raise GpuRoofError(
            f"{name}: it lacks the columns id and damaged. Give a .gpkg, .geojson, .shp or .csv result."
        )
    words = as_text(table[verdicts])
    predicted = words.map(map_classes(words.tolist(), {}, name)).map(VALUES).to_numpy(dtype=float)
    return name, table, as_text(table[ids]), predicted


def _stacked(truth: Truth, columns: Sequence[str | None]) -> pd.Series:
    """One column of each layer, as text."""
    pairs = zip(truth.layers, columns, strict=True)
    return pd.concat([as_text(layer[column]) for (layer, _), column in pairs], ignore_index=True)


def _by_place(
    table: pd.DataFrame, name: str, truth: Truth, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Also gives the buildings presumed intact: where only damage was mapped, the rest of its area."""
    places = [places_of(layer, truth.name) for layer, _ in truth.layers]
    buildings, *shapes = in_one_crs(places_of(table, name), *places, *truth.extents)
    match, used = match_places(buildings, np.concatenate(shapes[: len(places)]), states)
    presumed = (match < 0) & (0 not in states)
    if truth.extents:
        presumed &= shapely.intersects(buildings, shapely.union_all(np.concatenate(shapes[len(places) :])))
    return match, used, presumed
