import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_roof
from gpu_roof.io.results.formats import read_record
from gpu_roof.response.adapting import adapt_model
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town

VALUES = np.linspace(0, 1, 60)


def adapt_a_cut(states, given=0.5):
    """The model is a cut on ``VALUES``, refitted to lie midway between the means of the classes."""

    def refit(rows):
        return np.mean([VALUES[rows][states[rows] == state].mean() for state in (0, 1)])

    return adapt_model(states, 1.0 * (given < VALUES), refit, lambda cut, rows: 1.0 * (VALUES[rows] > cut))


def test_a_refit_is_used_only_if_it_errs_less_on_labels_that_it_has_not_seen():
    states = 1.0 * (VALUES > 0.5)
    poor, good = adapt_a_cut(states, given=0.1), adapt_a_cut(states)
    assert poor.model == pytest.approx(0.5) and poor.figures["errors_before"] == 24 and "helped" in poor.words
    assert good.model is None and "did not help" in good.words
    # A model that only memorises its labels is perfect on them, and must not pass.
    flagged = np.where(np.arange(60) < 5, 1, states)
    assert (
        adapt_model(
            states, flagged, set, lambda seen, rows: [states[r] if r in seen else 0 for r in rows]
        ).model
        is None
    )


@pytest.mark.parametrize("states", [np.zeros(60), np.where(np.arange(60) % 6, np.nan, VALUES > 0.5)])
def test_labels_that_are_of_one_class_or_few_leave_the_model_alone(states):
    adaptation = adapt_a_cut(states, given=0.1)
    assert adaptation.model is None and "not adapted" in adaptation.words


def test_adapting_resumes_mends_other_buildings_and_saves_its_model(cli):
    """Here the reviewer counts only low ruins as damage, so the shipped model starts poorly."""
    town, files = (
        simulate_town(TownPlan(buildings=160, damage_share=0.7, seed=3)),
        TownFiles.inside(Path(), False),
    )
    write_town(town, files)
    job = ["assess", files.cloud, "--footprints", files.footprints, "--out", "result.csv", "--resume"]
    cli(*job)
    first = pd.read_csv("result.csv")
    truth = (town.buildings.damaged == 1) & (first.height < 3.5)
    pd.DataFrame({"id": first.id, "damaged": truth})[:100].to_csv("labels.csv", index=False)
    run = cli(*job, "--overwrite", "--labels", "labels.csv", "--adapt", "--save-model", "local.json")
    assert "Adapting helped" in run.err and "and 0 were left" in run.err
    adapted = pd.read_csv("result.csv")
    errors = [(table.damaged != truth)[100:].sum() for table in (first, adapted)]
    assert errors[1] < 0.7 * errors[0] and adapted.model_said[:100].equals(first.grade[:100])
    assert read_record(Path("result.csv"))["review"]["adapting"]["used"]

    assert json.loads(Path("local.json").read_text())["method"] == "triage"
    again = gpu_roof.assess(files.cloud, files.footprints, model="local.json").table
    assert again.score[100:].to_numpy() == pytest.approx(adapted.score[100:], nan_ok=True, abs=1e-6)


def test_a_method_with_no_model_to_adapt_says_so(assess):
    with pytest.raises(gpu_roof.GpuRoofError, match="--adapt is for triage"):
        assess(method="planes", labels=pd.DataFrame({"id": ["c"], "damaged": [1]}), adapt=True)
