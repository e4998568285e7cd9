"""Tiles in a zip, read without unpacking it."""

from pathlib import Path

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File, zip_members
from gpu_roof.io.surveys.tile import Listing, SurveyFormat, explained


def open_zip(file: File) -> Listing:
    """All its files. The tiles are then picked from them as from a folder."""
    if not isinstance(file, Path):
        raise GpuRoofError(
            f"{file}: a zip within a zip is not read. Unpack the outer one, and give the folder."
        )
    with explained(file, "zip"):
        return Listing(zip_members(file), mixed=True)


ZIP = SurveyFormat("a zip of tiles", (".zip",), lambda file, head: head.startswith(b"PK"), open_zip)
