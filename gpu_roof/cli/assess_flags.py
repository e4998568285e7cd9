"""The groups of flags that only ``gpu-roof assess`` has."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gpu_roof.cli.flags import METHOD_HELP
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import option
from gpu_roof.settings import DEFAULT_METHOD, Settings

if TYPE_CHECKING:
    from gpu_roof.methods.base import Job


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """Files to write besides the result and the report."""

    worksites: Path | None = option(
        None, "Ranked candidates for search and rescue: .csv, .geojson, .gpx or .kml.", "FILE"
    )
    summary: Path | None = option(
        None, "Totals for each area or grid cell: .csv, .geojson, .gpkg or .shp.", "FILE"
    )
    blocked: Path | None = option(None, "With --roads, the streets that debris may block.", "FILE")
    map: Path | None = option(None, "A map.", "MAP.png")
    kml: Path | None = option(None, "KML, for phones.", "MAP.kml")
    holes: Path | None = option(None, "With heights, the roof holes.", "HOLES.gpkg")
    clusters: Path | None = option(
        None, "With contour or pairwise, the damaged parts of roofs.", "PARTS.gpkg"
    )
    save_model: Path | None = option(None, "With --adapt, the refitted model, for --model.", "MODEL.json")


@dataclass(frozen=True, kw_only=True)
class Fieldwork:
    """What the analyst knows besides the survey."""

    labels: list[Path] | None = option(
        None, "Checked verdicts, as the report saves them. They win over the model.", "FILE"
    )
    adapt: bool = option(False, "Also refit the model to the labels, for the other buildings.")
    previous: Path | None = option(
        None, "An earlier result. Its ids, labels and added columns carry over.", "RESULT"
    )
    areas: Path | None = option(None, "Districts or sectors to total by. Default: a grid.", "FILE")
    roads: Path | None = option(None, "Street lines, to see which may be blocked.", "FILE")


@dataclass(frozen=True, kw_only=True)
class Judging:
    """The method, and where it draws the line."""

    priority: str = option(
        "balanced", "Miss fewer, or raise fewer false alarms.", "recall|balanced|precision"
    )
    threshold: str = option("auto", "Higher scores are damaged.", "auto|NUMBER")
    method: str = option(DEFAULT_METHOD, METHOD_HELP, "NAME")
    model: Path | None = option(None, "A model from gpu-roof train, or from --save-model.", "MODEL")
    hole_example: Path | None = option(None, "With heights, polygons round a few typical holes.", "FILE")

    def job(self, settings: Settings, journal: Journal) -> "Job":
        """The job that these flags ask for."""
        from gpu_roof.pipeline.job import make_job, need_layer

        try:
            threshold = None if self.threshold == "auto" else float(self.threshold)
        except ValueError:
            raise GpuRoofError(
                f"--threshold must be auto or a number from 0 to 1, not {self.threshold!r}."
            ) from None
        job = make_job(
            self.method,
            settings,
            threshold=threshold,
            priority=self.priority,
            model=self.model,
            journal=journal,
        )
        if self.hole_example:
            need_layer(job, "holes", "--hole-example")
        return job
