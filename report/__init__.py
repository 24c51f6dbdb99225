"""Figures, and the self-contained HTML page of a result."""

from .comparison import differences_figure, mean_curves_figure
from .curves import causes_figure, curves_figure, indicators_figure
from .fits import fit_figure
from .page import rebuild_report, render_report, save_with_report
from .pairs import pairs_figure
from .time_distance import time_distance_figure

__all__ = [
    "causes_figure",
    "curves_figure",
    "differences_figure",
    "fit_figure",
    "indicators_figure",
    "mean_curves_figure",
    "pairs_figure",
    "rebuild_report",
    "render_report",
    "save_with_report",
    "time_distance_figure",
]
