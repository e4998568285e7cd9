"""The record that is stored with a result: how it was made, and all that was assumed."""

from dataclasses import asdict
from datetime import UTC, datetime

import pandas as pd

from gpu_roof.io.results.record import FORMAT_VERSION, Record
from gpu_roof.journal import Journal
from gpu_roof.options import Running
from gpu_roof.pipeline.analyst import AnalystInputs, made_up_ids
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.pipeline.review import Reviewed
from gpu_roof.pipeline.survey_quality import summarise_quality
from gpu_roof.pipeline.tables import all_column_labels
from gpu_roof.pipeline.versions import library_versions
from gpu_roof.response.areas import grid_size
from gpu_roof.response.places import inner_points
from gpu_roof.response.succession import next_numbers
from gpu_roof.settings import Settings


def make_record(
    inputs: Inputs,
    analyst: AnalystInputs,
    measured: Measured,
    reviewed: Reviewed,
    running: Running,
    journal: Journal,
) -> Record:
    """Plain data, fit for JSON. docs/results.md says what it holds."""
    assert inputs.footprints is not None
    job, earlier = reviewed.job, analyst.previous.record if analyst.previous else {}
    clouds = [[tile.name for tile in survey.tiles] for survey in inputs.surveys]
    names = ["id", *reviewed.columns]
    made_up = pd.Series(inputs.footprints.ids)[made_up_ids(inputs)]
    return {
        "format": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "method": job.method.name,
        "backend": " and ".join(sorted(measured.backends) or [running.backend]),
        "threshold": reviewed.cut.value,
        "threshold_source": reviewed.cut.source,
        "settings": asdict(Settings()) | asdict(job.settings),
        "model": job.model and job.method.model_record(job.model),
        "columns": names,
        "column_labels": {
            name: text for name, text in all_column_labels(job.method).items() if name in names
        },
        "clouds": clouds[0],
        "surveyed": inputs.surveys[0].dates,
        "survey": summarise_quality(measured.measures),
        "before": clouds[1] if inputs.has_earlier_survey else [],
        "pre_event": inputs.pre_event,
        "footprints": inputs.footprints.name,
        "finder": inputs.finder if inputs.found.any() else None,
        "labels": [file.name for file in analyst.labels],
        "review": reviewed.figures,
        "previous": analyst.previous and analyst.previous.name,
        # So that the next day keeps this grid, and gives no building the id of one that has gone.
        "grid": earlier.get("grid") or grid_size(inner_points(inputs.outlines)),
        "next_ids": next_numbers(made_up, earlier.get("next_ids", {})),
        "forced": list(journal.overruled),
        "unreadable": dict(journal.unreadable),
        "warnings": list(journal.warnings),
        "notes": list(journal.notes),
    }
