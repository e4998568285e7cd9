import numpy as np
import pandas as pd
import pytest

from gpu_roof import GpuRoofError, evaluate


def table(damaged, ids=None):
    return pd.DataFrame({"id": ids or range(len(damaged)), "damaged": damaged})


def test_table_2_of_the_paper(cli):
    counts = [985, 123, 115, 652]
    table(np.repeat([0, 0, 1, 1], counts)).to_csv("result.csv", index=False)
    table(np.repeat([0, 1, 0, 1], counts))[::-1].to_csv("truth.csv", index=False)
    figures = cli("evaluate", "result.csv", "--truth", "truth.csv", "--json").json()
    found = [figures[name] for name in ("overall_accuracy", "kappa", "completeness", "correctness")]
    assert found == pytest.approx([0.8731, 0.7379, 0.8413, 0.8501], abs=5e-5)
    assert "87.31%" in cli("evaluate", "result.csv", "--truth", "truth.csv").out


def test_unassessed_and_unmatched_rows_are_counted_apart():
    figures = evaluate(table([1, None, 0, 1]), table([1, 1, 0, 1], ids=["0", "1", "2.0", "03"]))
    counts = [
        figures[name]
        for name in ("assessed", "unassessed", "unassessed_damaged", "unlabelled", "unmatched_labels")
    ]
    assert counts == [2, 1, 1, 1, 1] and figures["overall_accuracy"] == 1


def test_undefined_figures_are_null_and_groups_are_split():
    figures = evaluate(table([0, 0, 1]), table([0, 0, 0]).assign(roof=["flat", "flat", "hip"]), by="roof")
    assert figures["completeness"] is None
    assert {name: group["overall_accuracy"] for name, group in figures["groups"].items()} == {
        "flat": 1,
        "hip": 0,
    }


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (table([1, "wobbly"]), "unknown classes: wobbly"),
        (table([1, 0], ids=["a", "b"]), "--id-field"),
        (table([1, 0], ids=[1, 1]), "both damaged and intact"),
        (pd.DataFrame({"id": [0], "state": [1]}), "--label-field.*state"),
    ],
)
def test_bad_truth_is_explained(truth, message):
    with pytest.raises(GpuRoofError, match=message):
        evaluate(table([1, 0]), truth)
