import json

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

from gpu_roof.learning.boosting import BoostedTrees


@pytest.fixture(scope="module")
def examples():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 4))
    return values, values[:, 0] * values[:, 1] + values[:, 2] + rng.normal(0, 0.3, 500) > 0


def log_odds(trees, values, backend):
    return backend.to_host(trees.log_odds(backend.to_device(values), backend))


def test_stored_trees_give_what_scikit_learn_does(backend, examples, monkeypatch):
    grown, fit = [], HistGradientBoostingClassifier.fit
    monkeypatch.setattr(
        HistGradientBoostingClassifier, "fit", lambda *given: grown.extend(given[:2]) or fit(*given)
    )
    trees = BoostedTrees.fit(*examples, trees=20, depth=4, rate=0.3)
    stored = BoostedTrees.from_json(json.loads(json.dumps(trees.to_json())), 4)
    assert log_odds(stored, examples[0], backend) == pytest.approx(
        grown[0].decision_function(grown[1]), abs=2e-3
    )


def test_a_signed_feature_only_raises_the_odds(backend, examples):
    trees = BoostedTrees.fit(*examples, trees=20, depth=3, rate=0.3, signs=[1, 0, 0, 0])
    values = examples[0]
    assert (
        log_odds(trees, values + np.array([0.5, 0, 0, 0]), backend) >= log_odds(trees, values, backend)
    ).all()


@pytest.mark.parametrize(
    "change",
    [{"feature": [[4]]}, {"feature": [[-1]]}, {"cut": [[1, 2]]}, {"leaf": [[np.nan, 0]]}, {"feature": []}],
)
def test_broken_trees_are_refused(change):
    with pytest.raises(ValueError, match="its trees"):
        BoostedTrees.from_json({"feature": [[0]], "cut": [[1]], "leaf": [[0, 1]]} | change, 4)
