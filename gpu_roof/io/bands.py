"""Which band of an image is which."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpu_roof.errors import GpuRoofError

BANDS = ("red", "green", "blue", "nir")
_SYNONYMS = {"r": "red", "g": "green", "b": "blue", "near-infrared": "nir", "nir1": "nir", "n": "nir"}
_USUAL = {4: "blue,green,red,nir", 5: "blue,green,red,,nir", 8: ",blue,green,,red,,nir,"}
"""Of unnamed bands, by their number: most satellites, RapidEye and WorldView."""


def name_bands(raster: Any, order: str | None, path: Path) -> tuple[dict[str, int], bool]:
    """The number of each band, by ``order`` or by the file; and whether that was guessed."""
    kinds = [band.name for band in raster.colorinterp]
    count = len(kinds) - (kinds[-1] == "alpha")
    if kinds[0] == "palette" or "complex" in raster.dtypes[0]:
        raise GpuRoofError(f"{path}: its values are not brightness. Export it as a pan or an RGB GeoTIFF.")
    if count < 3:
        return {"pan": 1}, False
    if order:
        if (bands := _numbered(order.split(","))) and order.count(",") < raster.count:
            return bands, False
        raise GpuRoofError(
            f"{path}: --bands {order} does not fit its {raster.count} bands. "
            "Name them in order, with red, green and blue among them: --bands blue,green,red,nir."
        )
    if bands := _numbered(raster.descriptions):
        return bands, False
    # Writers mark the first three of any 8-bit bands as RGB. A fourth is then infrared, as in aerial surveys.
    if bands := _numbered(kinds[:count] if count != 4 else [*kinds[:3], "nir"]):
        return bands, count > 3
    if bands := _numbered(_USUAL.get(count, "red,green,blue" * (count == 3)).split(",")):
        return bands, count > 3
    raise GpuRoofError(
        f"{path}: its {count} bands have no names. Give them in order: --bands blue,green,red,nir."
    )


def _numbered(names: Sequence[str | None]) -> dict[str, int] | None:
    words = [_SYNONYMS.get(word, word) for word in ((name or "").strip().lower() for name in names)]
    return (
        {band: words.index(band) + 1 for band in BANDS if band in words}
        if set(BANDS[:3]) <= set(words)
        else None
    )
