"""The audit reads little of a large survey, and passes every sound one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.audit import sample
from gpu_roof.pipeline.inputs import audit_inputs, read_inputs
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.village import VILLAGE, flags


def audit(cloud, footprints, **reading):
    """What the audit alone says, and its sample."""
    inputs, journal = (
        read_inputs(cloud, footprints, Reading(**reading), Journal(quiet=True)),
        Journal(quiet=True),
    )
    inputs, taken = audit_inputs(inputs, journal)
    return journal.warnings + ["shifted"] * bool(inputs.shift.any()), taken


def moved(east):
    return replace(VILLAGE, corner=(VILLAGE.corner[0] + east, VILLAGE.corner[1]))


def test_the_sample_is_taken_where_the_footprints_are(monkeypatch):
    monkeypatch.setattr(sample, "BUDGET", 130_000)
    for number in range(12):
        moved(200 * number).write_raster(f"{number:02}.tif", VILLAGE.heights(bare=number != 7))
    warnings, taken = audit(".", moved(1400).footprints)
    assert warnings == [] and taken.name == "07.tif" and not taken.complete
    with pytest.raises(GpuRoofError, match=r"03\.tif: nothing stands"):
        audit(".", moved(600).footprints)


def test_zeros_that_the_sample_missed_are_voids_too(monkeypatch):
    monkeypatch.setattr(sample, "BUDGET", 40_000)
    monkeypatch.setattr(sample, "PLACES", 1)
    VILLAGE.write_raster("a.tif")
    moved(400).write_raster("b.tif", VILLAGE.heights() * (np.arange(200) > 50))
    footprints = pd.concat([VILLAGE.footprints, moved(400).footprints[:2]])
    assert audit(".", footprints)[1].name == "a.tif"
    assert flags(gpu_roof.assess(".", footprints)) == [*VILLAGE.damaged, None, 0]


@pytest.mark.parametrize(
    "plan",
    [
        {"damage_share": 0.9},
        {"damage_share": 1, "slope": 0.3},
        {"damage_share": 0, "noise": 0, "slope": 0},
        {"informal_share": 1, "canopy_share": 0.5},
        {"density": 0.7},
    ],
    ids=str,
)
def test_sound_towns_pass(plan):
    town = simulate_town(TownPlan(buildings=40, seed=5, **plan))
    for footprints in (town.buildings, None):
        assert audit(town.cloud, footprints, crs=town.buildings.crs)[0] == []


@pytest.mark.slow
def test_every_sound_real_survey_passes(data):
    folders = [folder for kind in ("lidar", "uav", "world") for folder in (data / kind).iterdir()]
    for folder in folders:
        footprints = next(iter([*folder.glob("*.gpkg"), *folder.glob("*.shp")]), None)
        for survey in folder.glob("*.laz") if folder.name == "isprs-ground" else [folder]:
            warnings, taken = audit(survey, footprints)
            assert warnings == [] and taken.patches, survey
    assert len(folders) >= 16
