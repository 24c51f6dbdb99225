"""Figures, and the self-contained HTML page of a result."""

from .curves import causes_figure, curves_figure, indicators_figure
from .page import rebuild_report, render_report, save_with_report
from .time_distance import time_distance_figure

__all__ = [
    "causes_figure",
    "curves_figure",
    "indicators_figure",
    "rebuild_report",
    "render_report",
    "save_with_report",
    "time_distance_figure",
]
