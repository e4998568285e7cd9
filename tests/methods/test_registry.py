"""A new method is one module and one line of registration. This module is such a method."""

from dataclasses import dataclass

import numpy as np
import pytest

import gpu_roof
from gpu_roof.methods.base import Column, Method, Verdicts
from gpu_roof.methods.registry import METHODS
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.options import bounded
from tests.scenes import flat, placed, scan


@dataclass(frozen=True, kw_only=True)
class StumpSettings(RoofSettings):
    storey: float = bounded(3.0, 1, 10, "Height of a storey, in metres.")


def measure(batch, roofs, settings, backend):
    return {"storeys": roofs.height / settings.storey}


def judge(measures, job):
    return Verdicts(np.clip(1.5 - measures["storeys"], 0, 1), job.cut(0.5, "one storey"), "under one storey")


STUMPS = Method("stumps", measure, judge, {"storeys": Column("Storeys left standing")}, StumpSettings)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(METHODS, STUMPS.name, STUMPS)


@pytest.mark.parametrize(("storey", "reason"), [(3, ""), (8, "under one storey")])
def test_its_setting_and_its_column_reach_the_result_and_the_report(tmp_path, storey, reason):
    result = gpu_roof.assess(*placed(scan(roof=flat)), method="stumps", settings=StumpSettings(storey=storey))
    assert result.table.storeys[0] == pytest.approx(6 / storey, abs=0.02) and result.table.reason[0] == reason
    assert result.metadata["settings"]["storey"] == storey
    result.write(tmp_path / "report.html")
    assert "Storeys left standing" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_setting_of_another_method_is_warned_of():
    result = gpu_roof.assess(*placed(scan()), method="stumps", settings=gpu_roof.Settings(interval=0.2))
    assert "--interval makes no difference to --method stumps." in result.metadata["warnings"]
