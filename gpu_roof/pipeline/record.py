"""The record that is stored with a result: how it was made, and all that was assumed."""

from dataclasses import asdict
from datetime import UTC, datetime

import pandas as pd

from gpu_roof.io.results.formats import FORMAT_VERSION, Record
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Cut, Job
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.verdicts import column_labels
from gpu_roof.pipeline.versions import library_versions
from gpu_roof.settings import Settings


def make_record(
    inputs: Inputs, job: Job, columns: pd.DataFrame, cut: Cut, backends: list[str], journal: Journal
) -> Record:
    """Plain data, fit for JSON."""
    assert inputs.footprints is not None
    clouds = [[tile.name for tile in survey.tiles] for survey in inputs.surveys]
    names = ["id", *columns]
    return {
        "format": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "method": job.method.name,
        "backend": " and ".join(backends),
        "threshold": cut.value,
        "threshold_source": cut.source,
        "settings": asdict(Settings()) | asdict(job.settings),
        "model": job.model and job.model.to_json(),
        "columns": names,
        "column_labels": {name: label for name, label in column_labels(job.method).items() if name in names},
        "clouds": clouds[0],
        "before": clouds[1] if inputs.has_earlier_survey else [],
        "footprints": inputs.footprints.name,
        "unreadable": dict(journal.unreadable),
        "warnings": list(journal.warnings),
        "notes": list(journal.notes),
    }
