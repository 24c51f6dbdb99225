"""What each command works out, and the store that keeps it."""

from .comparison import compare
from .fits import fit_log
from .imports import import_feed
from .monte_carlo import Unfinished, study, with_values
from .options import propose_options, rank_options, save_options
from .pairs import timetable_robustness
from .replays import check, replay, replay_result
from .result import Result
from .store import check_out, load_result, save_result

__all__ = [
    "Result",
    "Unfinished",
    "check",
    "check_out",
    "compare",
    "fit_log",
    "import_feed",
    "load_result",
    "propose_options",
    "rank_options",
    "replay",
    "replay_result",
    "save_options",
    "save_result",
    "study",
    "timetable_robustness",
    "with_values",
]
