"""One building as layers for a GIS."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from gpu_roof.io.atomic import staged
from gpu_roof.io.crs import WorkingCrs, length_unit
from gpu_roof.report.building import Inspection


def export_dsm(inspection: Inspection, working_crs: WorkingCrs, path: Path) -> None:
    """Write the DSM that is contoured as a north-up GeoTIFF. Heights are the cloud's, in metres."""
    import rasterio

    steps, frame = inspection.steps, inspection.frame
    cell, dsm = steps.settings.cell_size, steps.dsm[0]
    corners = _on_map(inspection, steps.batch.edges[:, :2])
    (west, south), (east, north) = corners.min(axis=0) - cell, corners.max(axis=0) + cell
    x, y = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
    local = frame.to_local(np.column_stack([x.ravel(), y.ravel()]), np.zeros(x.size, dtype=int))
    column, row = np.floor(local / cell + 1).astype(int).T  # The DSM has a border of one cell.
    heights = dsm[row.clip(0, dsm.shape[0] - 1), column.clip(0, dsm.shape[1] - 1)].reshape(x.shape)
    place = rasterio.Affine(*np.array([cell, 0, west, 0, -cell, north]) / length_unit(working_crs.crs))
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "nodata": np.nan}
    with (
        staged(path) as draft,
        rasterio.open(draft, "w", crs=working_crs.crs, transform=place, **profile) as raster,
    ):
        raster.write(np.where(heights == 0, np.nan, heights + inspection.ground).astype(np.float32), 1)


def export_contours(inspection: Inspection, working_crs: WorkingCrs, path: Path) -> None:
    """Write the contours as lines, each with its parent, its cluster and its height."""
    steps, label = inspection.steps, inspection.steps.clusters.label
    rings = _on_map(inspection, inspection.contours) / length_unit(working_crs.crs)
    closed = shapely.linestrings(np.concatenate([rings, rings[:, :1]], axis=1))
    columns = {
        "contour": np.arange(len(label)),
        "parent": steps.contours.parent,
        "cluster": label,
        "chaos": steps.chaos[label],
        "height": inspection.contour_heights,
        "elevation": inspection.contour_heights + inspection.ground,
    }
    with staged(path) as draft:
        pyogrio.write_dataframe(gpd.GeoDataFrame(columns, geometry=closed, crs=working_crs.crs), draft)


def _on_map(inspection: Inspection, xy: np.ndarray) -> np.ndarray:
    """Points (..., 2) of the building's frame, in metres of the working CRS."""
    cos, sin = inspection.frame.axis[0]
    return xy @ np.array([[cos, sin], [-sin, cos]]) + inspection.frame.origin[0]
