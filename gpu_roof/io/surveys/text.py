"""Clouds as columns of text: XYZ, CSV and the like."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.files import File, read_start
from gpu_roof.io.surveys.columns import Columns, clouds_of_columns, field_of_columns, role_of, scanned_tile
from gpu_roof.io.surveys.text_layout import LOOK, SHEET_ERROR, Layout, Notation, find_layout, split
from gpu_roof.io.surveys.tile import CHUNK, SurveyFormat, Tile, explained, same_name

_SUFFIXES = (".xyz", ".pts", ".csv", ".tsv", ".txt", ".asc", ".dat", ".xyzrgb", ".xyzi", ".xyzn")
_GRID_HEADER = re.compile(rb"\W*(ncols|nrows|north:|DSAA)\s", re.IGNORECASE)
"""How a raster in text begins. Such files share their suffixes with clouds."""
_WKT = re.compile(rb"(POLYGON|POINT|LINESTRING)[ ZM]*\(")
"""Geometry in a table, whose many numbers could pass for points."""
_COMMENT = re.compile(rf"(?!{SHEET_ERROR.pattern})#.*", re.DOTALL)
"""From a # to the end of the line, unless it begins an error of a spreadsheet."""
_BLANKS = ("", "nan", "na", "n/a", "null", "inf", "-inf", "\x1a")
"""Cells that stand for no value. A point with one for a coordinate is dropped, and counted."""


def open_text(file: File) -> Tile:
    """Columns are found by name. With no header they are x, y and z, perhaps after an id."""
    with explained(file, "text cloud"):
        layout = find_layout(read_start(file, LOOK))
        _refuse_sheet_errors(file, layout)
        tile = scanned_tile(file, partial(_chunks, file.absolute()))
    guess = f"{file}: it has no header, so its columns were taken for id, x, y and z."
    return replace(tile, guesses=(guess, *tile.guesses)) if layout.guessed_id else tile


def is_cloud(file: File) -> bool:
    """Whether a file is a cloud in text, rather than footprints, labels or something else."""
    try:
        head = read_start(file, LOOK) if file.suffix.lower() in _SUFFIXES else b""
        return _recognises(file, head) and not _WKT.search(head) and bool(find_layout(head))
    except (OSError, ValueError, csv.Error, zipfile.BadZipFile, zlib.error):
        return False


def _recognises(file: File, head: bytes) -> bool:
    return file.suffix.lower() in _SUFFIXES and not _GRID_HEADER.match(head)


def _chunks(file: File) -> Iterator[Cloud]:
    with explained(file, "text cloud"):
        yield from clouds_of_columns(_columns(file))


def _read_field(file: File, field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    return field_of_columns(file, _columns(file, field), field)


def _columns(file: File, extra: str = "") -> Iterator[Columns]:
    """The columns that a cloud is made of, and any called ``extra``, in chunks."""
    layout = find_layout(read_start(file, LOOK))
    wanted = {n: name for n, name in enumerate(layout.names) if role_of(name) or same_name(name, extra)}
    try:
        with _lines(file, layout) as lines, _parse(lines, layout, list(wanted)) as parts:
            for part in parts:
                part = part.dropna(how="all")
                yield {name: _numbers(part[number], layout.notation) for number, name in wanted.items()}
    except ValueError as error:
        raise ValueError(_first_bad_cell(file, layout, list(wanted)) or error) from None


def _refuse_sheet_errors(file: File, layout: Layout) -> None:
    """pandas would take a spreadsheet's #N/A for a comment, and drop the point in silence."""
    with _lines(file, layout) as lines:
        while text := lines.read(LOOK) + lines.readline(LOOK):
            if SHEET_ERROR.search(text):
                columns = [number for number, name in enumerate(layout.names) if role_of(name)]
                if cause := _first_bad_cell(file, layout, columns):
                    raise ValueError(cause)
                return


def _lines(file: File, layout: Layout) -> io.TextIOWrapper:
    """The file's text, from its first point on."""
    lines = io.TextIOWrapper(file.open("rb"), layout.encoding, "replace")
    for _ in range(layout.start):
        lines.readline()
    return lines


def _parse(lines: io.TextIOWrapper, layout: Layout, columns: list[int]) -> pd.io.parsers.TextFileReader:
    return pd.read_csv(
        lines,
        sep=layout.delimiter or r"\s+",
        decimal=layout.notation.decimal,
        dtype=str if layout.notation.thousands else float,
        header=None,
        usecols=columns,
        chunksize=CHUNK,
        comment="#",
        skipinitialspace=True,
        na_values=["\x1a"],
    )


def _numbers(cells: pd.Series, notation: Notation) -> np.ndarray:
    """pandas would drop a mark of thousands wherever it stood, and read 30.83 as 3083."""
    if notation.thousands:
        cells = cells.str.strip()
        if not cells.dropna().str.fullmatch(notation.pattern).all():
            raise ValueError("a cell is not a number")
        cells = cells.str.replace(f"[{notation.thousands}]", "", regex=True).str.replace(",", ".")
    return cells.to_numpy(dtype=float, na_value=np.nan)


def _first_bad_cell(file: File, layout: Layout, columns: list[int]) -> str:
    """The line and the text of the first cell that is not a number; blank if there is none."""
    is_number = re.compile(layout.notation.pattern, re.ASCII).fullmatch
    with _lines(file, layout) as lines:
        for number, line in enumerate(lines, layout.start + 1):
            cells = split(_COMMENT.sub("", line), layout.delimiter)
            for cell in (cells[column] for column in columns if column < len(cells)):
                if not is_number(cell) and cell.lower() not in _BLANKS:
                    return f"on line {number:,}, {cell[:40]!r} is not a number"
    return ""


TEXT = SurveyFormat("XYZ, CSV, PTS", (".xyz",), _recognises, open_text, _read_field)
