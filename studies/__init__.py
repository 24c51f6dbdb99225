"""What each command works out, and the store that keeps it."""

from .imports import import_feed
from .replays import check, replay, replay_result
from .result import Result
from .store import check_out, load_result, save_result

__all__ = ["Result", "check", "check_out", "import_feed", "load_result", "replay", "replay_result", "save_result"]
