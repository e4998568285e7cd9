"""How to read the inputs of a job, and how to run it. The command line makes a flag of each field."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

from gpu_roof.errors import GpuRoofError


def option(default: Any, text: str, metavar: str | None = None) -> Any:
    """A field with its line of help."""
    return field(default=default, metadata={"help": text, "metavar": metavar})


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


def choose(flag: str, name: str, choices: dict[str, Any]) -> Any:
    """The entry of ``choices`` called ``name``."""
    if name not in choices:
        raise GpuRoofError(f"{flag} must be one of {', '.join(choices)}, not {name!r}.")
    return choices[name]


@dataclass(frozen=True, kw_only=True)
class CloudReading:
    """What the files of a cloud do not say, or say wrongly."""

    crs: str | None = option(None, "Supplies or overrides the cloud's CRS: EPSG:32618, say, or local.", "CRS")
    z_unit: str | None = option(
        None, "Overrides the cloud's height unit.", "metre|foot|us-foot|decimetre|..."
    )
    ortho: Path | None = option(None, "Orthophoto to take the points' colours from.", "TIF")
    force: bool = option(False, "Assess a survey that the audit refuses, and record that.")


@dataclass(frozen=True, kw_only=True)
class Reading(CloudReading):
    """How to read a cloud together with its footprints and its ground."""

    id_field: str | None = option(None, "Footprint column to use as id. Default: the row number.", "NAME")
    dem: Path | None = option(None, "Terrain raster to take ground heights from.", "TIF")
    align: bool = option(True, "Shift footprints that lie a few metres off their roofs.")
    layer: str | None = option(None, "Layer of the footprint file, if it has several.", "NAME")
    encoding: str | None = option(None, "Text encoding of the footprint file, as in cp1252.", "NAME")
    clip: bool = option(False, "Read only the footprints that touch the survey.")
    add_missing: bool = option(False, "With --footprints, also assess the buildings that they lack.")
    finder: str = option(
        "learnt",
        "How buildings are found without footprints: the shipped model, the steps of Axel and van Aardt, "
        "or a model from gpu-roof train finder.",
        "learnt|axel|MODEL.npz",
    )
    pre_event: bool = option(False, "State that --before is from before the event, so unmoved means intact.")


@dataclass(frozen=True, kw_only=True)
class Running:
    """Where the work is done. None of this changes a result."""

    backend: str = option("auto", "Where arrays live.", "auto|cuda|numpy")
    workers: int | None = option(None, "CPU threads. Default: one a core.", "N")
    scheduler: str | None = option(None, "Run on a Dask cluster, as in tcp://10.0.0.5:8786.", "ADDRESS")
    cuspatial: bool = option(False, "Find the points of each footprint with cuSpatial, which is untested.")

    def __post_init__(self) -> None:
        choose("--backend", self.backend, dict.fromkeys(["auto", "cuda", "numpy"]))
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise GpuRoofError(f"--workers must be from 1 to 1024, not {self.workers}.")
