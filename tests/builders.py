"""Small scenarios for tests, and the way to the real data."""

import os
from itertools import pairwise
from pathlib import Path

import pytest

from railres.scenarios import Scenario

DATA = Path(os.environ.get("RAILRES_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_data(name):
    """A file of the real data, which is not part of the repository."""
    if not (DATA / name).exists():
        pytest.skip(f"needs the real data file {name}; set RAILRES_DATA to its folder")
    return DATA / name


def railway(runs, *, link=None, links=None, stations=None, trains=None, **settings):
    """A scenario from runs such as {"T1": "A 08:00, B 08:10-08:12, (C) 08:15, D 08:20"}; (C) is passed.

    `link` holds columns for all links. `links` ({"A-B": {...}}), `stations` and `trains` hold columns for single ones.
    """
    timetable, joined = [], {frozenset(ends.split("-")): ends.split("-") for ends in links or {}}
    for train, text in runs.items():
        calls = [call.split() for call in text.split(",")]
        for station, times in calls:
            arrival, _, departure = times.partition("-")
            row = {"train": train, "station": station.strip("()"), "stop": not station.startswith("(")}
            timetable.append(row | {"arrival": arrival, "departure": departure or arrival})
        for ends in pairwise(station.strip("()") for station, _ in calls):
            joined.setdefault(frozenset(ends), ends)
    names = {station for ends in joined for station in ends} | set(stations or {})
    return Scenario(
        stations=[{"id": name} | (stations or {}).get(name, {}) for name in sorted(names)],
        links=[{"from": a, "to": b} | (link or {}) | (links or {}).get(f"{a}-{b}", {}) for a, b in joined.values()],
        trains=[{"id": train} | (trains or {}).get(train, {}) for train in runs],
        timetable=timetable,
        settings=settings,
    )
