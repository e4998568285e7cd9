"""The tables of a result: the buildings with the user's own columns, and a method's layers of polygons."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.results.columns import RESERVED, free_names
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Layer, Method
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.verdicts import column_labels
from gpu_roof.response import labels, updates


def all_column_labels(method: Method) -> dict[str, str]:
    """What the report calls each column that a result of ``method`` may have."""
    return (
        column_labels(method)
        | {"found": "Found in the survey"}
        | labels.COLUMN_LABELS
        | updates.COLUMN_LABELS
    )


def result_table(columns: pd.DataFrame, inputs: Inputs, journal: Journal) -> gpd.GeoDataFrame:
    """Our columns, then the user's. One of theirs that clashes is renamed, never dropped."""
    footprints = inputs.footprints
    assert footprints is not None
    theirs = pd.DataFrame(footprints.table.drop(columns=footprints.table.geometry.name))
    if "id" in theirs and _repeats_ids(theirs["id"], inputs):
        theirs = theirs.drop(columns="id")
    renames = free_names(theirs.columns, ["id", *columns, *RESERVED])
    for old, new in renames.items():
        hint = " --id-field id would use it as the id." if old == "id" and footprints.ids.name is None else ""
        journal.warn(f"The footprints' column {old} is kept as {new}.{hint}")
    table = pd.concat([footprints.ids.rename("id"), columns, theirs.rename(columns=renames)], axis=1)
    return gpd.GeoDataFrame(table, geometry=footprints.table.geometry.rename("geometry"))


def _repeats_ids(column: pd.Series, inputs: Inputs) -> bool:
    """Whether a column of the footprints says nothing but their ids."""
    assert inputs.footprints is not None
    given = ~inputs.found
    return bool((as_text(column)[given] == as_text(inputs.footprints.ids)[given]).all())


def layer_tables(
    layers: dict[str, Layer], table: gpd.GeoDataFrame, working_crs: WorkingCrs
) -> dict[str, gpd.GeoDataFrame]:
    """Each layer's polygons on the buildings that were assessed, in the order and the CRS of ``table``."""
    tables, assessed = {}, table["score"].notna().to_numpy()
    for name, layer in layers.items():
        rows = np.argsort(layer.owners, kind="stable")
        rows = rows[assessed[layer.owners[rows]]]
        polygons = layer.polygons[rows]
        tables[name] = gpd.GeoDataFrame(
            {"building": table["id"].iloc[layer.owners[rows]].array, "area": shapely.area(polygons).round(2)},
            geometry=working_crs.shapes_from_metres(polygons, table.crs),
            crs=table.crs,
        )
    return tables
