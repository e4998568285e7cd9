"""Making out, from its first lines, how a text cloud is written."""

import csv
import re
from dataclasses import dataclass

from gpu_roof.io.surveys.columns import BANDS, role_of
from gpu_roof.io.text import sniff_encoding

LOOK = 1 << 16
"""Bytes at the start of a file that its layout is judged on."""
SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,9}[!?])")
"""What a spreadsheet writes for a formula that failed, such as #REF!. It is no comment."""
_ROWS = 200
"""Rows of those that are looked at."""
_DELIMITERS = (";", "\t", "|", ",", None)
"""None stands for any run of spaces."""
_UNNAMED = {6: ("x", "y", "z", *BANDS), 7: ("x", "y", "z", "", *BANDS), 9: ("x", "y", "z", *BANDS)}
"""What photogrammetry programs write with no header: colours, after an intensity or before normals."""
_LARGEST_CLASS = 31
_SPACES = " \u00a0\u202f'\u2019"
"""Marks between thousands that cannot be taken for a decimal mark."""
_PADDED = re.compile(r"0\d\d(\.\d+)?")
"""What is left of 2,050,996.48 where it is cut at its commas."""


@dataclass(frozen=True)
class Notation:
    """A way of writing numbers."""

    decimal: str
    thousands: str = ""
    """Any of these characters may stand between thousands."""

    @property
    def pattern(self) -> str:
        """A regular expression for one number."""
        grouped = rf"\d{{1,3}}(?:[{self.thousands}]\d{{3}})+|" if self.thousands else ""
        return rf"[+-]?(?:(?:{grouped}\d+)(?:[{self.decimal}]\d*)?|[{self.decimal}]\d+)(?:[eE][+-]?\d+)?"

    def reads(self, cell: str) -> bool:
        """Whether ``cell`` is a number."""
        return re.fullmatch(self.pattern, cell, re.ASCII) is not None


_NOTATIONS = (Notation("."), Notation(","), Notation(".", "," + _SPACES), Notation(",", "." + _SPACES))
"""The plainest first: 780.031 is a small number, unless other cells show that points mark thousands."""
_ANY_NUMBER = re.compile("|".join(notation.pattern for notation in _NOTATIONS), re.ASCII)


@dataclass(frozen=True)
class Layout:
    """How to read one file."""

    encoding: str
    delimiter: str | None
    notation: Notation
    start: int
    """The lines before the first point."""
    names: tuple[str, ...]
    """Of the columns, by the header or by guess."""
    guessed_id: bool = False
    """There is no header, and the first column was taken for an id."""


def find_layout(head: bytes) -> Layout:
    """The layout of a file that begins with ``head``. Raises ``ValueError`` with the cause."""
    encoding = sniff_encoding(head)
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "ignore"))
    lines = lines[:-1] if len(head) >= LOOK else lines  # The last may be cut short.
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_is_point(line, mark) for line in lines[: 2 * _ROWS]))
    first = next((number for number, line in enumerate(lines) if _is_point(line, delimiter)), None)
    if first is None:
        raise ValueError("no line of it holds three numbers")
    rows = [split(line, delimiter) for line in lines[first : first + _ROWS] if _is_point(line, delimiter)]
    notation = max(_NOTATIONS, key=lambda way: sum(way.reads(cell) for row in rows for cell in row))
    above, width = [split(line, delimiter) for line in lines[:first]], _filled(rows[0])
    headers = [number for number, row in enumerate(above) if {"x", "y", "z"} <= set(map(role_of, row))]
    names = above[headers[-1]] if headers else []
    if delimiter == "," and _filled(names) < width and any(_PADDED.fullmatch(cell) for cell in rows[0][1:]):
        raise ValueError("its commas mark thousands as well as columns; write the numbers without them")

    # A row with a bad cell is still a row: it must be reported, not passed over as a title.
    start, top = first, headers[-1] + 1 if headers else 0
    for number in reversed(range(top, first)):
        numbers = sum(map(notation.reads, above[number]))
        if numbers and not _is_comment(lines[number]) and (len(above[number]) >= 3 or headers):
            start = number
    if headers and _filled(names) >= width:
        return Layout(encoding, delimiter, notation, start, tuple(names))
    if headers and not _is_comment(lines[headers[-1]]):
        raise ValueError(
            f"its header names {_filled(names)} columns, but its rows have {width}; "
            "check for a delimiter that also marks decimals or thousands"
        )
    if start and len(above[start - 1]) == len(rows[0]) and not _is_comment(lines[start - 1]):
        raise ValueError("none of its columns are named x, y and z")
    has_id = _begins_with_id(rows, notation)
    if not all(map(notation.reads, rows[0][has_id:][:3])) and len(rows) < 2:
        raise ValueError("none of its columns are named x, y and z")
    guess = _guess_names([row[has_id:] for row in rows])
    return Layout(encoding, delimiter, notation, start, ("",) * has_id + guess, has_id)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without their quotes or the marks that may begin a header."""
    line = line if SHEET_ERROR.match(line) else line.lstrip("/#\ufeff")
    cells = (
        next(csv.reader([line], delimiter=delimiter)) if delimiter and '"' in line else line.split(delimiter)
    )
    return [cell.strip().strip("\"'") for cell in cells]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//")) and not SHEET_ERROR.match(line.lstrip())


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_point(line: str, delimiter: str | None) -> bool:
    """Whether a line has three numbers in a row, or is mostly numbers. A title may well hold three."""
    cells = [] if _is_comment(line) else split(line, delimiter)
    kinds = "".join("n" if _ANY_NUMBER.fullmatch(cell) else "t" for cell in cells if cell)
    return "nnn" in kinds or kinds.count("n") >= max(3, len(kinds) // 2 + 1)


def _begins_with_id(rows: list[list[str]], notation: Notation) -> bool:
    """Ids are all different, and are words or whole numbers. A whole x would come with a whole y."""
    if len(rows) < 2 or any(len(row) < 4 for row in rows):
        return False
    ids = [row[0] for row in rows]
    if not any(map(notation.reads, ids)):
        return True
    fractions = any(notation.decimal in row[1] for row in rows)
    return all(map(str.isdecimal, ids)) and len(set(ids)) == len(ids) and fractions


def _guess_names(rows: list[list[str]]) -> tuple[str, ...]:
    """Three more columns are colours only if each holds whole numbers, some too large for a class."""
    names = _UNNAMED.get(len(rows[0]), ())
    bands = [[row[n] for row in rows if n < len(row)] for n, name in enumerate(names) if name in BANDS]
    whole = all(cell.isdecimal() for band in bands for cell in band)
    coloured = bands and whole and all(max(map(float, band)) > _LARGEST_CLASS for band in bands)
    return names if coloured else ("x", "y", "z")
