"""The figures of merit of He et al. 2016, section 3.3."""

from typing import Any

import numpy as np


def accuracy(predicted: np.ndarray, truth: np.ndarray) -> dict[str, Any]:
    """Compare verdicts (1, 0, or NaN if not assessed) with ``truth`` (1 or 0). An undefined ratio is None."""
    tp, fp, fn, tn = (
        int(((predicted == p) & (truth == t)).sum()) for p, t in ((1, 1), (1, 0), (0, 1), (0, 0))
    )
    total, by_chance = tp + fp + fn + tn, (tp + fp) * (tp + fn) + (fn + tn) * (fp + tn)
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
