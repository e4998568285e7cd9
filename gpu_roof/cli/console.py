"""Messages and progress bars, all on standard error."""

import codecs
import io
import logging
import sys
import unicodedata
from types import TracebackType
from typing import Self

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from gpu_roof.journal import Advance, Journal

errors = Console(stderr=True, highlight=False, markup=False, emoji=False)
output = Console(highlight=False, markup=False, emoji=False)


def spell_out_missing_letters() -> None:
    """Make output safe in any encoding. Windows gives a redirected stream a legacy one, such as cp1252."""
    codecs.register_error("gpu-roof", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gpu-roof")


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A Greek letter becomes its name, an accented one its plain form, and any other its escape."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name, plain = (
        unicodedata.name(letter, ""),
        unicodedata.normalize("NFKD", letter).encode("ascii", "ignore"),
    )
    if name.startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda"), error.start + 1
    return (plain or letter.encode("ascii", "backslashreplace")).decode(), error.start + 1


def say(text: str, label: str = "", colour: str = "") -> None:
    """One message on one line, so that paths in it can be copied."""
    errors.print(Text.assemble((f"{label}: " if label else "", f"bold {colour}"), text), soft_wrap=True)


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def say_when_compiling() -> None:
    """Kernels compile deep inside a job, where there is no journal, so they tell a logger."""
    logger = logging.getLogger("gpu_roof.compiling")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Saying())


def exit_by_tiles(journal: Journal) -> None:
    """End a command: with status 3, and their errors, if tiles could not be read."""
    for error in journal.unreadable.values():
        say(error, "Unreadable tile", "red")
    raise typer.Exit(3 if journal.unreadable else 0)


class LiveJournal(Journal):
    """Shows warnings as they come, and a bar for each stage."""

    def __init__(self) -> None:
        super().__init__()
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        self._bars = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if errors.is_terminal:
            self._bars.stop()

    def show(self, text: str, level: int) -> None:
        say(text, "Warning" if level >= logging.WARNING else "", "yellow")

    def stage(self, name: str, total: int) -> Advance:
        if not errors.is_terminal:
            say(f"{name}...")
        task = self._bars.add_task(name, total=total)
        return lambda steps: self._bars.advance(task, steps)
