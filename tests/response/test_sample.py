import numpy as np
import pandas as pd
import pytest

from gpu_roof.response.sample import estimate_survey, sample_order, sample_words

IDS = pd.Series(np.arange(2000).astype(str), dtype=object)
EVERY = np.ones(2000, dtype=bool)


def labels_of(rows, damaged):
    labels = pd.Series("", index=IDS.index, dtype=object)
    labels[rows] = np.where(damaged[rows], "Damaged", "No visible damage")
    return labels


@pytest.mark.parametrize("slips", [0, 0.05])
def test_the_intervals_cover_the_truth_and_are_not_vast(slips):
    rng, covered, widths = np.random.default_rng(1), [], []
    for _ in range(100):
        damaged = rng.random(2000) < 0.2
        flagged, said = (damaged ^ (rng.random(2000) < wrong) for wrong in (0.12, slips))
        found = estimate_survey(IDS, 1.0 * flagged, labels_of(sample_order(IDS, EVERY)[:100], said))
        truths = {"accuracy": (flagged == damaged).mean(), "damaged": damaged.sum()}
        covered.append([found[name]["low"] <= truth <= found[name]["high"] for name, truth in truths.items()])
        widths.append(found["accuracy"]["high"] - found["accuracy"]["low"])
    assert (np.mean(covered, axis=0) >= 0.9).all() and np.mean(widths) < 0.2


def test_labels_chosen_for_another_reason_are_not_the_sample():
    flagged, order = np.arange(2000) < 300, sample_order(IDS, EVERY)
    labels = labels_of(np.flatnonzero(flagged), flagged)
    found = estimate_survey(IDS, 1.0 * flagged, labels)
    assert "accuracy" not in found and "queue" in sample_words(found)
    labels = labels_of(order[:30], flagged)
    labels[order[4]] = "skipped"
    assert estimate_survey(IDS, 1.0 * flagged, labels).items() >= {"size": 29, "skipped": 1}.items()


def test_more_buildings_leave_the_order_of_the_others_alone():
    assert [row for row in sample_order(IDS, EVERY) if row < 500] == sample_order(
        IDS[:500], EVERY[:500]
    ).tolist()
