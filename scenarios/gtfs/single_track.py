"""Which links the timetable suggests are single track."""

from collections import defaultdict

import numpy as np

from .calibration import GOOD_HEADWAY_S
from .corrections import Corrections
from .notes import Notes
from .runs import Runs

MOST_TRAINS_AN_HOUR = 8
"""In both directions together: a train every quarter of an hour each way."""
_MOST_TRAINS_AN_HOUR_IN_A_GAP = 4


def candidates(runs: Runs, headway_s: int, stated: Corrections) -> set[int]:
    """The links that may be single, given passing times that let opposing trains cross at stations."""
    return {
        link
        for link, ends in enumerate(runs.links)
        if stated.link(ends).tracks is None
        and len(runs.legs_on(link))
        and not len(runs.meets(runs.legs_on(link, published_only=True)))
        and not _too_busy(runs, link, headway_s)
    }


def single_links(runs: Runs, headway_s: int, stated: Corrections, notes: Notes) -> set[int]:
    """The links on which opposing trains never meet, unless that looks like chance."""
    meeting = {link for link in range(len(runs.links)) if len(runs.meets(runs.legs_on(link)))}
    links_at = defaultdict(set)
    for link, ends in enumerate(runs.links):
        for station in ends:
            links_at[station].add(link)
    single = set()
    for link, ends in enumerate(runs.links):
        trains = len(runs.legs_on(link))
        if link in meeting or not trains or stated.link(ends).tracks is not None:
            continue
        doubt = _too_busy(runs, link, headway_s)
        in_a_gap = all(links_at[station] & meeting for station in ends)
        if not doubt and in_a_gap and _busiest_hour(runs, link) > _MOST_TRAINS_AN_HOUR_IN_A_GAP:
            doubt = "they meet on the links at both its ends"
        if doubt:
            notes.add("link", ends, "kept", f"not single, though opposing trains never meet on it: {doubt}")
        else:
            notes.add("link", ends, "single", f"none of its {trains} trains meets an opposing one on it")
            single.add(link)
    return single


def _too_busy(runs: Runs, link: int, headway_s: int) -> str:
    if (trains := _busiest_hour(runs, link)) > MOST_TRAINS_AN_HOUR:
        return f"it carries {trains} trains within an hour"
    if (runs.separations(runs.legs_on(link))[2] < min(headway_s, GOOD_HEADWAY_S)).any():
        return "trains follow too closely"
    return ""


def _busiest_hour(runs: Runs, link: int) -> int:
    departures = runs.departure[runs.legs_on(link)]
    return int((np.searchsorted(departures, departures + 3600) - np.arange(len(departures))).max())
