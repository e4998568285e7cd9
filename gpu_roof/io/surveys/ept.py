"""Entwine Point Tiles on disk: an ept.json, and the nodes of an octree in the folder ept-data."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File, read_index, zip_members
from gpu_roof.io.surveys.geokeys import from_wkt
from gpu_roof.io.surveys.tile import Listing, SurveyFormat, explained


def open_ept(file: File) -> Listing:
    """Every node. One that the hierarchy names but the disk lacks is listed too, and will be unreadable."""
    with explained(file, "EPT"):
        index = json.loads(read_index(file))
        if index["dataType"] != "laszip":
            raise GpuRoofError(
                f"{file}: its nodes are {str(index['dataType'])[:20]}, and only laszip is read. "
                f"Export it as LAZ: pdal translate {file.name} cloud.laz"
            )
        nodes = _nodes(file)
        if not nodes:
            raise GpuRoofError(
                f"{file}: the folder ept-data is not beside it, and nothing is fetched. Download that too."
            )
        declared = from_wkt(_definition(index.get("srs") or {}).encode(), "index")
    return Listing(nodes, declared.crs, declared.z_unit, one_cloud=True)


def _nodes(file: File) -> Sequence[File]:
    if not isinstance(file, Path):
        folder = file.inner.parent / "ept-data"
        return [node for node in zip_members(file.archive) if node.inner.parent == folder]
    stored = set(file.parent.glob("ept-data/[!.]*.laz"))
    pages = [json.loads(read_index(page)) for page in file.parent.glob("ept-hierarchy/[!.]*.json")]
    keys = {
        key for page in pages for key, points in page.items() if points and key.replace("-", "").isdecimal()
    }
    named = {file.parent / "ept-data" / f"{key}.laz" for key in keys}
    return sorted(stored | named) if stored else []


def _definition(srs: dict[str, Any]) -> str:
    """The WKT, or else the codes, as in EPSG:32618+5703."""
    codes = "+".join(str(srs[axes]) for axes in ("horizontal", "vertical") if srs.get(axes))
    return srs.get("wkt") or (codes and f"{srs.get('authority', 'EPSG')}:{codes}")


EPT = SurveyFormat("EPT", ("ept.json",), lambda file, head: file.name.lower().endswith("ept.json"), open_ept)
