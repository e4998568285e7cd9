"""Formats that are known but not read, so that a refusal can name the format and the way out of it."""

from typing import NoReturn

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File
from gpu_roof.io.surveys.tile import SurveyFormat

_CONVERT = "Export it as LAZ, with CloudCompare or pdal translate."
_RETURN = "Export the cloud as LAZ from the program that made it."
_UNPACK = "Unpack it, and give the folder."
_KNOWN = {
    (".e57",): ("an E57 cloud", _CONVERT),
    (".pcd", ".ptx", ".bpf"): ("a cloud in PCD, PTX or BPF", _CONVERT),
    (".zlas", ".lasd", ".slpk"): ("a cloud in a format of Esri's", _RETURN),
    (".rcp", ".rcs", ".fls", ".rxp", ".rdbx", ".psx", ".p4d"): ("a vendor's own scan or project", _RETURN),
    (".obj", ".fbx", ".glb", ".gltf", ".stl", ".osgb"): ("a mesh", _RETURN),
    (".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz"): ("an archive of another kind than zip", _UNPACK),
}
_ENDINGS = tuple(ending for endings in _KNOWN for ending in endings)


def _refuse(file: File) -> NoReturn:
    what, remedy = next(known for endings, known in _KNOWN.items() if file.suffix.lower() in endings)
    raise GpuRoofError(f"{file}: this is {what}, which is not read. {remedy}")


FOREIGN = SurveyFormat("", _ENDINGS, lambda file, head: file.suffix.lower() in _ENDINGS, _refuse)
