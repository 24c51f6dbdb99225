"""The record of everything that the import dropped, mended, assumed or relaxed."""

from typing import Literal

import pandas as pd

Subject = Literal["feed", "trip", "block", "station", "hop", "link"]
Action = Literal[
    "added", "assumed", "corrected", "coupled", "dropped", "duplicate", "folded", "ignored", "kept", "mended", "merged",
    "relaxed", "single", "split",
]  # fmt: skip


class Notes:
    def __init__(self) -> None:
        self._rows: set[tuple[str, str, str, str]] = set()

    def add(self, subject: Subject, name: str | tuple[str, str], action: Action, reason: str) -> None:
        self._rows.add((subject, name if isinstance(name, str) else " - ".join(name), action, reason))

    def count(self, subject: Subject, action: Action) -> int:
        """How many different subjects met with the action."""
        return len({row[1] for row in self._rows if (row[0], row[2]) == (subject, action)})

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(sorted(self._rows), columns=["subject", "id", "action", "reason"], dtype="str")
