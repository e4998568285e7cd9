"""Triage's model: boosted trees that see the survey's quality, calibrated on unseen sites."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpu_roof.backends.host import HOST
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.methods.base import Columns, Job, Verdicts
from gpu_roof.methods.triage.grading import (
    grades,
    is_normalised,
    limits_of_survey,
    plain_signs,
    survey_classes,
    survey_warnings,
)
from gpu_roof.methods.triage.inputs import REASONS, SIGNS, TILTED

FORMAT_VERSION = 2
SURVEY_CLASSES = ("fine", "poor")
THRESHOLDS = {"recall": 0.27, "balanced": 0.5, "precision": 0.8}
"""The score that each priority cuts at."""
SECOND_REASON = 0.5
"""A second reason is given if it adds this share of what the first does."""
LEAF_SPREAD, COMMON_SHIFT, SLIPS = 3.0, 1.0, 0.05
"""In adapting: the log-odds that one building, and all together, may be off by; and the share of slips."""


@dataclass(frozen=True)
class Calibration:
    """How the trees' log-odds turned out, for one class of survey, on sites left out of their fit."""

    cut: float
    """The log-odds that becomes a score of 0.5."""
    slope: float
    intercept: float
    """The log-odds of damage is this, plus ``slope`` times the trees' own."""


@dataclass(frozen=True)
class TriageModel:
    """Plain data, as it is stored."""

    inputs: list[str]
    damage: BoostedTrees
    whole: BoostedTrees
    """Whether a damaged building has collapsed as a whole."""
    kinds: dict[str, BoostedTrees]
    """Whether its damage is of each kind. The highest log-odds wins."""
    calibration: dict[str, Calibration]
    typical: list[float]
    """The median of each input over the intact buildings of the fit."""
    fitted_on: list[str]
    adapted_to: int = 0
    """The number of checked buildings that it has since been refitted to."""

    def table(self, measures: Columns) -> np.ndarray:
        """The inputs (B, F). One that was not measured is 0, and a tilt that means nothing is typical."""
        table = np.nan_to_num(np.column_stack([measures[name] for name in self.inputs]), posinf=0, neginf=0)
        meaningless = is_normalised(measures)[:, None] & np.isin(self.inputs, list(REASONS[TILTED]))
        return np.where(meaningless, np.minimum(table, self.typical), table)

    def judge(self, measures: Columns, job: Job) -> Verdicts:
        """Score, grade and explain each building."""
        table, (cut, slope, intercept) = self.table(measures), self._calibrations(measures)
        chosen = job.cut(THRESHOLDS[job.priority], f"the model's {job.priority} threshold")
        over_cut, whole = _log_odds(self.damage, table) - cut, _chance(_log_odds(self.whole, table))
        reasons, flagged = np.full(len(table), "", dtype=object), _chance(over_cut) > chosen.value
        reasons[flagged] = self._reasons(table[flagged])
        for words, (shown, least) in plain_signs(measures).items():
            least_odds = math.log(least / (1 - least))
            outvoted = shown & (over_cut < least_odds)
            over_cut[outvoted], reasons[outvoted] = least_odds, words
        score = _chance(over_cut)
        likeliest = np.argmax([_log_odds(trees, table) for trees in self.kinds.values()], axis=0)
        return Verdicts(
            score,
            chosen,
            reasons,
            grades(score, whole, THRESHOLDS),
            np.array(list(self.kinds), dtype=object)[likeliest],
            warnings=survey_warnings(measures),
            chance=_chance(slope * (over_cut + cut) + intercept),
            abstention=limits_of_survey(measures, score, chosen.value, THRESHOLDS),
        )

    def adapted(self, measures: Columns, damaged: np.ndarray) -> Self:
        """The model, moved toward some checked buildings. It holds still where they say nothing."""
        offset = -self._calibrations(measures)[0]
        trees = self.damage.refit_leaves(
            self.table(measures), damaged, offset, LEAF_SPREAD, COMMON_SHIFT, SLIPS
        )
        return replace(self, damage=trees, adapted_to=self.adapted_to + len(damaged))

    def _calibrations(self, measures: Columns) -> np.ndarray:
        """The cut, the slope and the intercept (3, B) for each building's survey."""
        by_class = np.array([list(vars(self.calibration[name]).values()) for name in SURVEY_CLASSES])
        return by_class[survey_classes(measures)].T

    def _reasons(self, table: np.ndarray) -> np.ndarray:
        """The group of inputs that raises each score most, and the next if it matters too.

        A group's part is what the log-odds loses if it alone is as on a typical intact roof, plus what it
        gains if all the others are. The trees are monotone, so a group that looks no worse has no part.
        """
        groups = {words: np.isin(self.inputs, list(names)) for words, names in REASONS.items()}
        every = np.any(list(groups.values()), axis=0)

        def odds_without(columns: np.ndarray) -> np.ndarray:
            return _log_odds(self.damage, np.where(columns, self.typical, table))

        ends = _log_odds(self.damage, table) - odds_without(every)
        parts = np.array([ends - odds_without(own) + odds_without(every & ~own) for own in groups.values()])
        words, (first, second) = (
            np.array(list(groups), dtype=object),
            np.argsort(-parts, axis=0, kind="stable")[:2],
        )
        runner_up, best = np.sort(parts, axis=0)[-2:]
        both = words[first] + np.where(runner_up > SECOND_REASON * best, "; " + words[second], "")
        return np.where(best > 0, both, "its shape is unlike that of a standing building")

    def to_json(self) -> dict[str, Any]:
        """What a model file holds."""
        return self._facts() | {
            "damage": self.damage.to_json(),
            "whole": self.whole.to_json(),
            "kinds": {name: trees.to_json() for name, trees in self.kinds.items()},
        }

    def summary(self) -> dict[str, Any]:
        """What a result's record says of it. The trees are too long for that, so a digest stands for them."""
        facts = self._facts()
        digest = hashlib.sha256(json.dumps([facts, *self.kinds]).encode())
        for trees in (self.damage, self.whole, *self.kinds.values()):
            digest.update(
                np.concatenate([trees.feature, trees.cut, trees.leaf], axis=1, dtype="<f8").tobytes()
            )
        kept = {name: value for name, value in facts.items() if name not in ("inputs", "typical")}
        return kept | {"sha256": digest.hexdigest()}

    def _facts(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "method": "triage",
            "fitted_on": self.fitted_on,
            "adapted_to": self.adapted_to,
            "inputs": self.inputs,
            "typical": self.typical,
            "calibration": {name: vars(own) for name, own in self.calibration.items()},
        }

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Raises ``ValueError``, with the cause, unless ``data`` is a whole and sound model."""
        try:
            inputs, typical = list(data["inputs"]), [float(value) for value in data["typical"]]
            calibration = {
                name: Calibration(**{key: float(value) for key, value in data["calibration"][name].items()})
                for name in SURVEY_CLASSES
            }
            damage, whole = (BoostedTrees.from_json(data[name], len(inputs)) for name in ("damage", "whole"))
            kinds = {
                name: BoostedTrees.from_json(trees, len(inputs)) for name, trees in data["kinds"].items()
            }
            sources, adapted_to = [str(name) for name in data["fitted_on"]], int(data["adapted_to"])
            unknown = [name for name in inputs if name not in SIGNS]
        except (KeyError, TypeError, AttributeError, OverflowError) as error:
            raise ValueError(f"a part is missing or malformed: {error}") from None
        if unknown:
            raise ValueError(f"it reads {unknown[0]!r}, which this release does not measure")
        numbers = [*typical, *(value for own in calibration.values() for value in vars(own).values())]
        if not kinds or len(typical) != len(inputs) or not (np.abs(numbers) < 1e9).all():
            raise ValueError("its kinds, typical values or calibration are missing or out of range")
        return cls(inputs, damage, whole, kinds, calibration, typical, sources, adapted_to)


def _log_odds(trees: BoostedTrees, table: np.ndarray) -> np.ndarray:
    return trees.log_odds(table, HOST)


def _chance(log_odds: np.ndarray) -> np.ndarray:
    """The logistic function. Loading SciPy's would take a tenth of a second."""
    return np.exp(-np.logaddexp(0, -log_odds))
