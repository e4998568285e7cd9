"""The conditions that a town can be surveyed and mapped under. Like a plan, this loads no heavy library."""

from dataclasses import dataclass

from gpu_roof.errors import GpuRoofError
from gpu_roof.options import choose, option

OUTLINES = ("exact", "traced", "turned", "large", "stepped", "merged")
_LIMITS = {
    "thin_to": 500,
    "add_noise": 1,
    "line_gap": 2,
    "hillside": 1,
    "dsm_cell": 3,
    "dsm_blur": 3,
    "dsm_rounding": 3,
}


@dataclass(frozen=True, kw_only=True)
class FieldConditions:
    """The defaults change nothing."""

    outlines: str = option("exact", "How the footprints were drawn.", "|".join(OUTLINES))
    thin_to: float = option(0.0, "Thin the survey to this many pulses a square metre. 0 keeps all.")
    add_noise: float = option(0.0, "Standard deviation to add to each coordinate, in metres.")
    line_gap: float = option(
        0.0, "Metres in height between overlapping flight lines, and half that sideways."
    )
    line_ids: bool = option(True, "Record the flight line of each point.")
    hillside: float = option(0.0, "Gradient of a hill to put the town on, with each house on a terrace.")
    dsm_cell: float = option(
        0.0, "Keep only the top surface, in cells of this many metres. 0 keeps the cloud."
    )
    dsm_blur: float = option(0.0, "Soften that surface by this many metres, as image matching does.")
    dsm_rounding: float = option(0.0, "Round off its low steps by this many metres more, and keep the high.")
    classes: bool = option(True, "Keep the classes of the points.")

    def __post_init__(self) -> None:
        choose("--outlines", self.outlines, dict.fromkeys(OUTLINES))
        for name, most in _LIMITS.items():
            if not 0 <= (value := getattr(self, name)) <= most:
                raise GpuRoofError(f"--{name.replace('_', '-')} must be from 0 to {most}, not {value}.")
        if (self.dsm_cell or self.dsm_blur or self.dsm_rounding) and self.dsm_cell < 0.1:
            raise GpuRoofError(
                "A surface needs cells of at least 0.1 m. Give --dsm-cell, as in --dsm-cell 0.5."
            )
