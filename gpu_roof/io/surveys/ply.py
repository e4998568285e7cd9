"""PLY clouds, binary or text."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.surveys.text import Columns, clouds_of_columns, scanned_tile
from gpu_roof.io.surveys.tile import CHUNK, Tile, explained

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


def open_ply(path: Path) -> Tile:
    """A PLY header has no bounds, so the points are read once to find them."""
    with explained(path, "PLY"):
        record = _header(path)[2]
    return scanned_tile(path, partial(_chunks, path.absolute()), single=record[0] == np.float32)


def _header(path: Path) -> tuple[str, int, np.dtype, int]:
    """The format, the number of vertices, their record, and where they begin."""
    with path.open("rb") as file:
        text, found, rest = file.read(1 << 16).partition(b"end_header")
    lines = [line.split() for line in text.decode("utf-8-sig", "replace").splitlines() if line.strip()]
    if not found or lines[0] != ["ply"]:
        raise ValueError("it has no PLY header")
    (form,) = (line[1] for line in lines if line[0] == "format")
    starts = [number for number, line in enumerate(lines) if line[0] == "element"] + [len(lines)]
    if lines[starts[0]][1] != "vertex":
        raise ValueError("its first element is not the vertices")
    fields = [line for line in lines[starts[0] : starts[1]] if line[0] == "property"]
    record = np.dtype(
        [(name, np.dtype(_TYPES.get(kind, kind)).newbyteorder(_ORDERS[form])) for _, kind, name in fields]
    )
    return form, int(lines[starts[0]][2]), record, len(text) + len(found) + rest.index(b"\n") + 1


def _chunks(path: Path) -> Iterator[Cloud]:
    with explained(path, "PLY"):
        yield from clouds_of_columns(ply_columns(path))


def ply_columns(path: Path) -> Iterator[Columns]:
    """Every property of the vertices, in chunks."""
    with explained(path, "PLY"), path.open("rb") as file:
        form, count, record, start = _header(path)
        file.seek(start)
        if form == "ascii" and count:
            parts = pd.read_csv(
                file,
                sep=r"\s+",
                names=record.names,
                nrows=count,
                chunksize=CHUNK,
                dtype=float,
                usecols=range(len(record.names or ())),
            )
        else:
            parts = (np.fromfile(file, record, min(CHUNK, count - done)) for done in range(0, count, CHUNK))
        for part in parts:
            if len(part) == 0:
                break
            count -= len(part)
            yield {name: np.asarray(part[name]) for name in record.names or ()}
        if count:
            raise ValueError("it is cut short")
