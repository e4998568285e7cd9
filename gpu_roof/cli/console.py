"""Messages and progress bars, all on standard error."""

import logging
from types import TracebackType
from typing import Self

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from gpu_roof.journal import Advance, Journal

errors = Console(stderr=True, highlight=False, markup=False, emoji=False)
output = Console(highlight=False, markup=False, emoji=False)


def say(text: str, label: str = "", colour: str = "") -> None:
    """One message on one line, so that paths in it can be copied."""
    errors.print(Text.assemble((f"{label}: " if label else "", f"bold {colour}"), text), soft_wrap=True)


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
