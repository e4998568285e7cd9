"""Virtual point clouds: the lists of tiles that QGIS and PDAL wrench write, in STAC's form."""

import json
from pathlib import Path

from gpu_roof.io.files import File, read_index, refuse_remote
from gpu_roof.io.surveys.geokeys import from_wkt
from gpu_roof.io.surveys.tile import Listing, SurveyFormat, explained


def open_vpc(file: File) -> Listing:
    """The tiles that it names. An overview is left out, as it only repeats their points."""
    with explained(file, "VPC"):
        if not isinstance(file, Path):
            raise ValueError("it is in a zip")
        items = json.loads(read_index(file))["features"]
        references = [_reference(item["assets"]) for item in items]
        if not references:
            raise ValueError("it names no tile")
        for reference in references:
            refuse_remote(file, reference)
        wkts = {(item.get("properties") or {}).get("proj:wkt2") or "" for item in items}
        declared = from_wkt(wkts.pop().encode() if len(wkts) == 1 else b"", "index")
        files = [file.parent / reference.replace("\\", "/") for reference in references]
    return Listing(files, declared.crs, declared.z_unit)


def _reference(assets: dict[str, dict[str, str]]) -> str:
    tiles = [asset for name, asset in assets.items() if name != "overview"]
    return assets.get("data", tiles[0])["href"]


VPC = SurveyFormat("VPC", (".vpc",), lambda file, head: file.suffix.lower() == ".vpc", open_vpc)
