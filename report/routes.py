"""Which rows of stations to draw time-distance diagrams along."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..scenarios.scenario import planned_day
from ..studies import Result
from .words import spells

_STATIONS_AROUND = 12


@dataclass(frozen=True)
class Route:
    line: str
    stations: tuple[str, ...]
    legs: int
    """How many legs, of all lines, are planned over it."""

    @property
    def links(self) -> set[frozenset[str]]:
        return set(map(frozenset, pairwise(self.stations)))


def line_routes(result: Result) -> list[Route]:
    """A route for each line: that of its longest train, among those that meet a disruption if any do.

    Lines that meet a disruption come first, and within each group those that lost the most. A long route is cut
    down to the stations around its disruptions.
    """
    day, lines = planned_day(result.scenario), result.scenario.trains["line"]
    trains = lines.to_frame().assign(meets=_meets_disruption(result), legs=np.diff(day.first_leg), lost=_lost_s(result))
    trains["lost"] = trains.groupby("line")["lost"].transform("sum")
    order = trains.sort_values(["meets", "lost", "legs"], ascending=False, kind="stable").drop_duplicates("line")
    places = [station for disruption, _, _ in spells(result) for station in disruption.link or [disruption.station]]
    struck = {day.station_number[station] for station in places if station}
    on_link, routes = np.bincount(day.link), []
    for train, line in zip(order.index.tolist(), order["line"].tolist(), strict=True):
        legs = slice(day.first_leg[train], day.first_leg[train + 1])
        path = [int(day.origin[legs][0]), *day.destination[legs].tolist()]
        start, end = _around(path, *_longest_without_repeat(path), struck)
        stations = tuple(day.station_ids.take(path[start:end]).tolist())
        routes.append(Route(line, stations, int(on_link[day.link[legs][start : end - 1]].sum())))
    return routes


def distinct_routes(routes: list[Route], most_legs: int) -> list[Route]:
    """The first routes that each show some link which the earlier ones do not, until they hold `most_legs`."""
    chosen: list[Route] = []
    shown: set[frozenset[str]] = set()
    for route in routes:
        if route.links <= shown:
            continue
        if not chosen or route.legs + sum(each.legs for each in chosen) <= most_legs:
            chosen.append(route)
            shown |= route.links
    return chosen


def _meets_disruption(result: Result) -> np.ndarray:
    day = planned_day(result.scenario)
    meets = np.zeros(len(day.train_ids), dtype=bool)
    for disruption, _, _ in spells(result):
        if disruption.link:
            meets[day.train[day.link == day.link_number(disruption.link)]] = True
        elif disruption.station:
            station = day.station_number[disruption.station]
            meets[day.train[(day.origin == station) | (day.destination == station)]] = True
        else:
            meets |= day.train_ids == disruption.train
    return meets


def _lost_s(result: Result) -> np.ndarray:
    """For each train, the lateness of its legs; a cancelled one counts as the dispatch cost counts it."""
    legs, cancel_s = result.tables["legs"], round(60 * result.scenario.settings.evaluation.cancel_cost_min)
    lost_s = (legs["arr_s"] - legs["planned_arr_s"]).fillna(0) + cancel_s * (legs["status"] == "cancelled")
    return lost_s.groupby(legs["train"]).sum().reindex(result.scenario.trains["id"], fill_value=0).to_numpy(int)


def _around(path: list[int], start: int, end: int, struck: Container[int]) -> tuple[int, int]:
    at = [at for at in range(start, end) if path[at] in struck]
    return (max(start, at[0] - _STATIONS_AROUND), min(end, at[-1] + 1 + _STATIONS_AROUND)) if at else (start, end)


def _longest_without_repeat(path: list[int]) -> tuple[int, int]:
    """A station has one place on the axis, so a loop or a reversal is cut."""
    best, start, seen = (0, 0), 0, {}
    for at, station in enumerate(path):
        start, seen[station] = max(start, seen.get(station, -1) + 1), at
        best = max(best, (start, at + 1), key=lambda span: span[1] - span[0])
    return best
