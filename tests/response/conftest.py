"""A street of two houses and two heaps is quick to assess, so these tests go through the real commands."""

from pathlib import Path

import geopandas as gpd
import pytest

import gpu_roof
from tests.release.street import write_street

CODES = ["007", "0503100000004048", "c", "d"]


@pytest.fixture
def street(tmp_path, monkeypatch):
    """The footprints, which are also in codes.gpkg, beside street.las and street.gpkg."""
    monkeypatch.chdir(tmp_path)
    write_street(Path())
    footprints = gpd.read_file("street.gpkg").assign(code=CODES)
    footprints.to_file("codes.gpkg")
    return footprints


@pytest.fixture
def assess(street):
    def run(footprints=street, id_field="code", **options):
        return gpu_roof.assess("street.las", footprints, id_field=id_field, **options)

    return run
