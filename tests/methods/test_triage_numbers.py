"""Fitted models read these numbers, so they must not drift. They were worked out by separate array code."""

import json
from pathlib import Path

import numpy as np
import pytest

from gpu_roof.methods.triage.method import TRIAGE
from gpu_roof.pipeline.measure_batches import BatchRunner
from gpu_roof.pipeline.self_test.made_up_roofs import three_roofs
from gpu_roof.settings import Settings

EXPECTED = json.loads(Path(__file__).with_name("triage_numbers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("batches", [[[0, 1, 2]], [[0], [1], [2]]], ids=["together", "alone"])
def test_the_measures_of_three_roofs(backend, batches):
    runner = BatchRunner(three_roofs(layer_gap=0), TRIAGE, Settings())
    parts = [runner.measure_batch(np.array(members), backend) for members in batches]
    assert set(parts[0]) == set(EXPECTED)
    for name, expected in EXPECTED.items():
        assert np.concatenate([part[name] for part in parts]) == pytest.approx(expected, abs=1e-5), name
