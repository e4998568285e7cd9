"""What a run has to tell its user: assumptions, warnings, unreadable tiles and progress."""

import logging
from collections.abc import Callable, Sequence

from gpu_roof.errors import GpuRoofError

Advance = Callable[[int], None]

log = logging.getLogger("gpu_roof")


class Journal:
    """Keeps the notes that are stored with a result. The command line adds progress bars to it."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        """Keep the notes, but log nothing."""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.unreadable: dict[str, str] = {}
        """The error of each tile that could not be read."""
        self.overruled: list[str] = []
        """The refusals that ``--force`` went past."""

    def note(self, text: str) -> None:
        """Record an assumption, once."""
        if text not in self.notes:
            self.notes.append(text)

    def tell(self, text: str) -> None:
        """Record a choice, and log it."""
        self.note(text)
        self.show(text, logging.INFO)

    def warn(self, text: str) -> None:
        """Record something that the user should check, and log it, once."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.show(text, logging.WARNING)

    def refuse(self, text: str, force: bool) -> None:
        """Stop the job with this cause and remedy; or with ``force``, record them and go on."""
        if not force:
            raise GpuRoofError(f"{text} If the input is right as it is, --force goes on.")
        if text not in self.overruled:
            self.overruled.append(text)
            self.warn(f"Forced past a refusal, so the result may be wrong. {text}")

    def show(self, text: str, level: int) -> None:
        """Log a message, unless the journal is quiet."""
        if not self.quiet:
            log.log(level, text)

    def stage(self, name: str, total: int) -> Advance:
        """Begin a stage of ``total`` steps. The result is called with each number of steps done."""
        return lambda steps: None


def listing(names: Sequence[object], most: int = 3) -> str:
    """The first few ``names``, for a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest
