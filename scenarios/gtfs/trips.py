"""From the rows of stop_times.txt to trips that a train can run."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..clock import format_clock
from .day import FeedDay
from .modes import CATEGORY_OF_TYPE, OTHER, SEATS, UNSPECIFIED_RAIL, category_by_spacing
from .notes import Notes
from .stations import Station, station_of_stops, straight_km

_DAY_S = 86_400
_NOT_AVAILABLE = 1


class Call(NamedTuple):
    station: str
    arrival: int
    departure: int
    stop: bool


@dataclass
class Trip:
    id: str
    line: str
    category: str
    seats: int
    block: str
    calls: list[Call]


class _Row(NamedTuple):
    """A call whose times may be NaN."""

    station: str
    arrival: float
    departure: float
    stop: bool


class _Unusable(Exception):
    """Why a trip is dropped."""


def day_trips(day: FeedDay, stations: Mapping[str, Station], notes: Notes) -> list[Trip]:
    """One trip for each run of the day, frequencies written out."""
    rows = _rows_by_trip(day.stop_times, station_of_stops(stations.values()))
    calls = {}
    for trip in day.trips["trip_id"]:
        try:
            calls[trip] = _calls(trip, rows[trip], stations, notes)
        except _Unusable as reason:
            notes.add("trip", trip, "dropped", str(reason))
    usable = day.trips[day.trips["trip_id"].isin(list(calls))].sort_values("trip_id")
    trips = []
    for _, of_route in usable.groupby("route_id"):
        route = of_route.iloc[0]
        line = route["route_short_name"] or route["route_long_name"] or route["route_id"]
        category = CATEGORY_OF_TYPE.get(int(route["route_type"]), OTHER)
        if category == UNSPECIFIED_RAIL:
            category = category_by_spacing(_stop_spacing_km([calls[trip] for trip in of_route["trip_id"]], stations))
        for trip, block in zip(of_route["trip_id"], of_route["block_id"], strict=True):
            trips.append(Trip(trip, line, category, SEATS[category], block, calls[trip]))
    return list(_repeated(trips, day.frequencies, notes))


def unused_id(wanted: str, taken: set[str]) -> str:
    """Take an id that the import has made up, which must not be one of the feed's."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted


def _rows_by_trip(stop_times: pd.DataFrame, station_of: Mapping[str, str]) -> dict[str, list[_Row]]:
    table = stop_times.sort_values("stop_sequence")
    arrival, departure = table["arrival_time"], table["departure_time"]
    stop = (table["pickup_type"] != _NOT_AVAILABLE) | (table["drop_off_type"] != _NOT_AVAILABLE)
    columns = (table["stop_id"].map(station_of), arrival.fillna(departure), departure.fillna(arrival), stop)
    rows = defaultdict(list)
    for trip, *row in zip(table["trip_id"].tolist(), *(column.tolist() for column in columns), strict=True):
        rows[trip].append(_Row(*row))
    return rows


def _calls(trip: str, rows: list[_Row], stations: Mapping[str, Station], notes: Notes) -> list[Call]:
    if len({row.station for row in rows}) < 2:
        raise _Unusable("it calls at fewer than two stations")
    if math.isnan(rows[0].departure) or math.isnan(rows[-1].arrival):
        raise _Unusable("its first or last stop has no time")
    # The model has no use for the first arrival and the last departure, which feeds often fill carelessly.
    rows = [rows[0]._replace(arrival=rows[0].departure), *rows[1:-1], rows[-1]._replace(departure=rows[-1].arrival)]
    times = np.array([(row.arrival, row.departure) for row in rows]).ravel()
    if _carry_over_midnight(times, rows):
        notes.add("trip", trip, "mended", "its clock starts again at midnight; 24 hours were added from there")
    if np.isnan(times).any():
        _interpolate(times, [stations[row.station] for row in rows])
        notes.add("trip", trip, "mended", "its blank times were interpolated")
    calls: list[Call] = []
    for row, (arrival, departure) in zip(rows, times.astype(int).reshape(-1, 2).tolist(), strict=True):
        if calls and calls[-1].station == row.station:
            calls[-1] = calls[-1]._replace(departure=departure, stop=calls[-1].stop or row.stop)
            notes.add("trip", trip, "mended", f"its successive calls at {row.station} became one")
        else:
            calls.append(Call(row.station, arrival, departure, row.stop))
    return calls


def _carry_over_midnight(times: np.ndarray, rows: list[_Row]) -> bool:
    """Mend times that fall back by most of a day, and say whether any did. Any other step back has no safe remedy."""
    timed = np.flatnonzero(~np.isnan(times))
    days = np.cumsum(np.diff(times[timed], prepend=0) < -_DAY_S / 2)
    times[timed] += days * _DAY_S
    for at in timed[np.diff(times[timed], prepend=0) < 0]:
        raise _Unusable(f"time runs backwards at {rows[at // 2].station}, to {format_clock(int(times[at]))}")
    return bool(days[-1])


def _interpolate(times: np.ndarray, stations: list[Station]) -> None:
    steps = np.array([straight_km(*pair) for pair in pairwise(stations)])
    steps = np.ones(len(steps)) if np.isnan(steps).any() else steps + 1e-6
    along = np.cumsum([0, *steps])
    for before, after in pairwise(np.flatnonzero(~np.isnan(times[::2]))):
        between = np.interp(along[before + 1 : after], along[[before, after]], times[[2 * before + 1, 2 * after]])
        times[2 * before + 2 : 2 * after] = np.repeat(between.round(), 2)


def _stop_spacing_km(runs: list[list[Call]], stations: Mapping[str, Station]) -> float:
    km = cache(lambda one, other: straight_km(stations[one], stations[other]))
    hops = [km(one.station, other.station) for calls in runs for one, other in pairwise(calls)]
    known = [hop for hop in hops if not math.isnan(hop)]
    return math.fsum(known) / len(known) if known else math.nan


def _repeated(trips: list[Trip], frequencies: pd.DataFrame, notes: Notes) -> Iterator[Trip]:
    """A trip in frequencies.txt gives running times only. It leaves at every headway before `end_time`."""
    starts: dict[str, set[int]] = defaultdict(set)
    for trip, *window in frequencies[["trip_id", "start_time", "end_time", "headway_secs"]].to_numpy():
        starts[trip].update(range(*map(int, window)))
    taken = {trip.id for trip in trips}
    for trip in trips:
        if trip.id not in starts:
            yield trip
        elif not starts[trip.id]:
            notes.add("trip", trip.id, "dropped", "its period in frequencies.txt is empty")
        for start in sorted(starts.get(trip.id, ())):
            shift = start - trip.calls[0].departure
            calls = [Call(at, arrival + shift, departure + shift, stop) for at, arrival, departure, stop in trip.calls]
            yield replace(trip, id=unused_id(f"{trip.id}@{format_clock(start)}", taken), block="", calls=calls)
