"""Vetting GDAL's virtual files, raster or vector, before GDAL follows them anywhere."""

from pathlib import Path
from xml.etree import ElementTree

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import MOST_NESTING, File, read_index, read_start, refuse_remote

_ROOTS = (b"<vrtdataset", b"<ogrvrtdatasource")
_SOURCES = ("sourcefilename", "sourcedataset", "srcdatasource")
_PROSE = ("srs", "layersrs", "metadata", "description")
"""Elements that may quote a web address, which GDAL does not follow."""


def is_vrt(head: bytes) -> bool:
    """Whether GDAL would take a file that begins with ``head`` for a VRT, whatever its name."""
    return any(root in head.lower() for root in _ROOTS)


def vrt_sources(file: File, depth: int = 1) -> list[Path]:
    """The real files behind a VRT, through any other VRTs. Each must be on this machine."""
    if not isinstance(file, Path):
        raise GpuRoofError(f"{file}: a VRT is not read from a zip. Unpack it, and give the VRT.")
    if depth > MOST_NESTING:
        raise GpuRoofError(f"{file}: VRTs nest deeper than the limit of {MOST_NESTING}. Give their files.")
    sources = []
    for name in dict.fromkeys(_references(file)):
        # GDAL may take the name from the VRT's folder or from the working one, so both are vetted.
        found = [path for path in dict.fromkeys([file.parent / name, Path(name)]) if _is_file(path)]
        if not found:
            raise GpuRoofError(
                f"{file}: it needs {name[:200]}, which is not there. Give the files themselves."
            )
        for path in found:
            sources += vrt_sources(path, depth + 1) if is_vrt(read_start(path)) else [path]
    return list(dict.fromkeys(sources))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # The name is too long to be a file's.
        return False


def _references(file: Path) -> list[str]:
    """The names of the files that a VRT reads. GDAL takes a value from an element or an attribute alike."""
    try:
        waiting = [ElementTree.fromstring(read_index(file))]
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise GpuRoofError(f"{file}: not a sound VRT ({error}). Give the files themselves.") from None
    names = []
    while waiting:
        element = waiting.pop()
        tag = element.tag.rpartition("}")[2].lower()
        if tag in _PROSE:
            continue
        waiting += element
        for key, value in [(tag, element.text or ""), *element.attrib.items()]:
            if not key.startswith("{"):  # A schema's address.
                refuse_remote(file, value)
            if key.lower() in _SOURCES:
                names.append(value.strip())
    return names
