"""Every tunable number, stated once. The command line builds its flags from this class."""

from dataclasses import dataclass, field, fields
from typing import Any, cast

from gpu_roof.errors import GpuRoofError

DEFAULT_METHOD = "triage"


def bounded(default: float, low: float, high: float, text: str) -> Any:
    """A field with its limits and its line of help."""
    return field(default=default, metadata={"low": low, "high": high, "help": text})


@dataclass(frozen=True)
class Bounded:
    """Checks its fields against their limits."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, low, high = getattr(self, entry.name), entry.metadata["low"], entry.metadata["high"]
            if not low <= value <= high or (entry.type is int and value % 1):
                flag = "--" + entry.name.replace("_", "-")
                kind = "a whole number" if entry.type is int else "a number"
                raise GpuRoofError(f"{flag} must be {kind} from {low:g} to {high:g}, not {value}.")
            object.__setattr__(self, entry.name, cast(type, entry.type)(value))


@dataclass(frozen=True, kw_only=True)
class Settings(Bounded):
    """Parameters of an assessment. Symbols and their defaults are from He et al. 2016, table 1."""

    cell_size: float = bounded(0.1, 0.02, 1, "DSM cell size λ, in metres.")
    interval: float = bounded(0.08, 0.01, 2, "Contour interval ε, in metres.")
    similarity: float = bounded(0.02, 1e-6, 10, "Descriptor distance ω under which contours are alike.")
    bin_width: float = bounded(0.05, 0.005, 0.5, "Histogram bin width φ of the automatic threshold.")
    samples: int = bounded(64, 8, 1024, "Points M that each contour is resampled to.")
    smoothing: float = bounded(1.0, 1e-4, 1e3, "Spline regularisation, as in SciPy's RBFInterpolator.")
    inset: float = bounded(0.6, 0, 5, "Points nearer than this to the outline are wall returns, in metres.")
    annex_step: float = bounded(
        0.5, 0, 10, "Height step that parts an annex from its roof, in metres. 0 keeps annexes."
    )
    min_contour_area: float = bounded(3.0, 0, 100, "Smaller contours are noise, in square metres.")
    pair_interval: float = bounded(0.075, 0.01, 2, "Contour interval of the pairwise method, in metres.")
    pair_bin: float = bounded(0.001, 1e-5, 1, "Width d of the pairwise method's bins of descriptor distance.")
    min_points: int = bounded(10, 3, 10**6, "Fewest roof points for a building to be assessed.")
    min_coverage: float = bounded(0.7, 0, 1, "Least share of a roof that must have returns.")


def all_but(*used: str) -> tuple[str, ...]:
    """The names of the other settings."""
    return tuple(entry.name for entry in fields(Settings) if entry.name not in used)
