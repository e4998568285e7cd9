"""Delimited text, as people and spreadsheets save it."""

import codecs
import csv
import io
import re
from pathlib import Path

import pandas as pd

from gpu_roof.errors import GpuRoofError

_DELIMITERS = "\t;,|"
_LONGEST_CELL = 2**31 - 1
"""Characters. An outline in WKT can be long, and this is the most that Windows allows."""
_SAMPLE = 200_000
"""Characters that the delimiter is chosen on."""
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def sniff_encoding(head: bytes) -> str:
    """The encoding of a text that begins with ``head``."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 4 * head[:400].count(0) > len(head[:400]):
        return "utf-16-le" if head[1:400:2].count(0) > head[:400:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def read_table(text: str, path: Path) -> pd.DataFrame:
    """A CSV file with a header row. Every cell stays text, so that ids keep their zeros; blanks are null."""
    csv.field_size_limit(_LONGEST_CELL)
    try:
        delimiter = max(_DELIMITERS, key=lambda mark: _plausibility(_rows(text[:_SAMPLE], mark)))
        rows = _rows(text, delimiter)
    except csv.Error as error:
        raise GpuRoofError(f"{path}: not a table ({error}). Save it as CSV.") from None
    if not rows:
        raise GpuRoofError(f"{path}: the file is empty. It needs a header row and a row for each building.")
    start = _header_row(rows)
    header, body = rows[start], rows[start + 1 :]
    for row in body:
        if len(row) > len(header):
            raise GpuRoofError(
                f"{path}: the row that begins {row[0][:30]!r} has {len(row)} cells, but the header has "
                f"{len(header)}. Put quotes round cells that hold {delimiter!r}."
            )
    cells = [[unguard(cell) or None for cell in row] + [None] * (len(header) - len(row)) for row in body]
    names = [unguard(name) or f"column_{number + 1}" for number, name in enumerate(header)]
    names = [f"{name}_{number + 1}" if name in names[:number] else name for number, name in enumerate(names)]
    return pd.DataFrame(cells, columns=names, dtype=object)


def _rows(text: str, delimiter: str) -> list[list[str]]:
    """Rows that hold something, without their trailing blanks."""
    rows: list[list[str]] = []
    for cells in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True):
        row = [cell.strip() for cell in cells]
        while row and not row[-1]:
            row.pop()
        if row and not (not rows and row[0].lower().startswith(("sep=", "# "))):
            rows.append(row)
    return rows


def _header_row(rows: list[list[str]]) -> int:
    """Titles above the header fill one cell, while the header fills several, if any row does."""
    return next((number for number, row in enumerate(rows) if sum(map(bool, row)) > 1), 0)


def _plausibility(rows: list[list[str]]) -> tuple[bool, float]:
    """Whether the rows split and fit under their header, and the share that split."""
    body = rows[_header_row(rows) : -1 if len(rows) > 50 else None]  # The last of a sample may be cut short.
    fits = any(len(row) > 1 for row in body[1:]) and all(len(row) <= len(body[0]) for row in body)
    return fits, round(sum(len(row) > 1 for row in rows) / max(len(rows), 1), 1)


def to_numbers(cells: pd.Series) -> pd.Series:
    """Numbers from text with a decimal point or comma; NaN where a cell is not one."""
    return pd.to_numeric(cells.astype("string").str.replace(",", "."), errors="coerce").astype("float64")


def guard(cell: object) -> object:
    """Stop a spreadsheet from running text as a formula, by the usual leading apostrophe."""
    risky = (
        isinstance(cell, str) and cell.lstrip("'").startswith(_FORMULA_START) and not _NUMBER.fullmatch(cell)
    )
    return f"'{cell}" if risky else cell


def unguard(cell: str) -> str:
    """Undo ``guard``."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_START) else cell
