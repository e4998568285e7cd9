"""PLY clouds, binary or text."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.files import File, read_start
from gpu_roof.io.surveys.columns import Columns, clouds_of_columns, field_of_columns, role_of, scanned_tile
from gpu_roof.io.surveys.tile import CHUNK, SurveyFormat, Tile, explained

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_LONGEST_HEADER = 1 << 16
"""Bytes."""
_CHUNK_BYTES = 64 << 20
"""The most that is read at a time, however many properties a vertex has."""


@dataclass(frozen=True)
class _Header:
    is_text: bool
    count: int
    record: np.dtype
    size: int
    """Bytes before the first vertex."""


def open_ply(file: File) -> Tile:
    """A PLY header has no bounds, so the points are read once to find them."""
    with explained(file, "PLY"):
        record = _header(file).record
        tile = scanned_tile(file, partial(_chunks, file.absolute()))
    single = any(role_of(name) == "x" and record[name].itemsize == 4 for name in record.names or ())
    return replace(tile, step=float(np.spacing(np.float32(np.abs(tile.bounds).max())))) if single else tile


def _header(file: File) -> _Header:
    text, found, rest = read_start(file, _LONGEST_HEADER).partition(b"end_header")
    lines = [line.split() for line in text.decode("utf-8-sig", "replace").splitlines() if line.strip()]
    if not found or lines[0] != ["ply"]:
        raise ValueError("it has no PLY header")
    (form,) = (line[1] for line in lines if line[0] == "format")
    starts = [number for number, line in enumerate(lines) if line[0] == "element"] + [len(lines)]
    _, element, count = lines[starts[0]]
    if element != "vertex":
        raise ValueError("its first element is not the vertices")
    fields = [line for line in lines[starts[0] : starts[1]] if line[0] == "property"]
    record = np.dtype(
        [(name, np.dtype(_TYPES.get(kind, kind)).newbyteorder(_ORDERS[form])) for _, kind, name in fields]
    )
    if not fields or any(record[name].kind not in "iuf" for _, _, name in fields):
        raise ValueError("its vertices are not made of numbers")
    return _Header(form == "ascii", int(count), record, len(text) + len(found) + rest.index(b"\n") + 1)


def _chunks(file: File) -> Iterator[Cloud]:
    with explained(file, "PLY"):
        yield from clouds_of_columns(_columns(file))


def _read_field(file: File, field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    return field_of_columns(file, _columns(file), field)


def _columns(file: File) -> Iterator[Columns]:
    """Every property of the vertices, in chunks."""
    header = _header(file)
    missing = header.count
    with file.open("rb") as stream:
        stream.seek(header.size)
        for part in (
            _text_parts(stream, header) if header.is_text and missing else _binary_parts(stream, header)
        ):
            if len(part) == 0:
                break
            missing -= len(part)
            yield {name: np.asarray(part[name]) for name in header.record.names or ()}
    if missing:
        raise ValueError("it is cut short")


def _text_parts(stream: IO[bytes], header: _Header) -> Iterator[Any]:
    names = header.record.names or ()
    options = {"names": names, "usecols": range(len(names)), "nrows": header.count, "chunksize": CHUNK}
    with pd.read_csv(stream, sep=r"\s+", dtype=float, **options) as parts:
        yield from parts


def _binary_parts(stream: IO[bytes], header: _Header) -> Iterator[Any]:
    size = header.record.itemsize
    step = min(CHUNK, _CHUNK_BYTES // size)
    for done in range(0, header.count, step):
        data = stream.read(min(step, header.count - done) * size)
        yield np.frombuffer(data, header.record, len(data) // size)


PLY = SurveyFormat("PLY", (".ply",), lambda file, head: head.startswith(b"ply"), open_ply, _read_field)
