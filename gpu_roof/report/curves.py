"""The sensitivity curves of He et al. 2016, figures 13 and 14."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gpu_roof.report.figures import save_figure
from gpu_roof.settings import Settings

_AXES = {"interval": "Contour interval ε (m)", "similarity": "Similarity threshold ω"}
_CURVES = {
    "overall_accuracy": ("Overall accuracy", "#000000", "o"),
    "kappa": ("Kappa", "#0072b2", "s"),
    "completeness": ("Completeness", "#d55e00", "^"),
    "correctness": ("Correctness", "#009e73", "v"),
}


def draw_curves(trials: pd.DataFrame, settings: Settings, path: Path) -> None:
    """One panel for each parameter in ``trials``. A dotted line marks its value in ``settings``."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, len(_AXES), sharey=True)
    for axes, (parameter, title) in zip(panels, _AXES.items(), strict=True):
        rows = trials[trials["parameter"] == parameter].sort_values("value")
        for name, (label, colour, marker) in _CURVES.items():
            axes.plot(rows["value"], rows[name].astype(float), marker=marker, ms=4, color=colour, label=label)
        axes.axvline(getattr(settings, parameter), color="grey", linestyle=":")
        axes.set_xlabel(title)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(alpha=0.25)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    save_figure(figure, path)
