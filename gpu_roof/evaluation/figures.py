"""The figures of merit of He et al. 2016, section 3.3."""

from typing import Any

import numpy as np


def accuracy(predicted: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    """Compare verdicts (1, 0, or NaN if not assessed) with ``truth`` (1 or 0). An undefined ratio is None."""

    def count(called: int, actual: int) -> int:
        return int(((predicted == called) & (truth == actual)).sum())

    tp, fp, fn, tn = count(1, 1), count(1, 0), count(0, 1), count(0, 0)
    total = tp + fp + fn + tn
    by_chance = (tp + fp) * (tp + fn) + (fn + tn) * (fp + tn)  # Chance agreement, times the total squared.
    return {
        "overall_accuracy": _ratio(tp + tn, total),
        "kappa": _ratio(total * (tp + tn) - by_chance, total**2 - by_chance),
        "completeness": _ratio(tp, tp + fn),
        "correctness": _ratio(tp, tp + fp),
        "false_alarm_rate": _ratio(fp, fp + tn),
        "confusion_matrix": {
            "true_positive": tp,
            "false_positive": fp,
            "false_negative": fn,
            "true_negative": tn,
        },
        "assessed": total,
        "unassessed": len(predicted) - total,
        "unassessed_damaged": int((np.isnan(predicted) & (truth == 1)).sum()),
    }


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
