"""Figures, and the self-contained HTML page of a result."""

from .comparison import differences_figure, mean_curves_figure
from .curves import causes_figure, curves_figure, indicators_figure
from .fits import fit_figure
from .page import rebuild_report, render_report, save_with_report
from .pairs import pairs_figure
from .study import bands_figure, convergence_figure, distribution_figure, losses_figure, sweep_figure
from .time_distance import time_distance_figure

__all__ = [
    "bands_figure",
    "causes_figure",
    "convergence_figure",
    "curves_figure",
    "differences_figure",
    "distribution_figure",
    "fit_figure",
    "indicators_figure",
    "losses_figure",
    "mean_curves_figure",
    "pairs_figure",
    "rebuild_report",
    "render_report",
    "save_with_report",
    "sweep_figure",
    "time_distance_figure",
]
