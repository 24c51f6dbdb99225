"""The rows of a feed that matter on one service date, checked."""

import datetime
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from ..errors import refuse
from .feed import Feed
from .notes import Notes
from .service_days import Calendar
from .stations import read_transfers


@dataclass(frozen=True)
class FeedDay:
    """`trips` carry their route's columns. `rail_stops` are those that the chosen route types use on any date."""

    trips: pd.DataFrame
    stop_times: pd.DataFrame
    frequencies: pd.DataFrame
    stops: pd.DataFrame
    transfers: pd.DataFrame
    rail_stops: frozenset[str]


def read_day(feed: Feed, date: datetime.date, route_types: Collection[int], notes: Notes) -> FeedDay:
    """Raises InputError with all problems found so far."""
    routes, all_trips = feed.table("routes"), feed.table("trips")
    feed.check_known("trips", all_trips["route_id"], "routes", "route_id")
    chosen = routes[routes["route_type"].isin(route_types)]
    trips = all_trips.merge(chosen, on="route_id")
    calendar = Calendar(feed, trips["service_id"])
    today = trips[trips["service_id"].isin(calendar.services_on(date.toordinal()))]
    trip_of_call = feed.cells("stop_times", "trip_id")
    day = FeedDay(
        trips=today,
        stop_times=feed.table("stop_times", trip_of_call.isin(today["trip_id"]) | (trip_of_call == "")),
        frequencies=feed.table("frequencies", feed.cells("frequencies", "trip_id").isin(today["trip_id"])),
        stops=feed.table("stops"),
        transfers=read_transfers(feed),
        rail_stops=frozenset(feed.cells("stop_times", "stop_id")[trip_of_call.isin(trips["trip_id"])].unique()),
    )
    feed.check_known("stop_times", day.stop_times["stop_id"], "stops", "stop_id")
    for row in day.frequencies.index[day.frequencies["end_time"] < day.frequencies["start_time"]]:
        feed.fault("frequencies", row, "end_time is before start_time", "Write 24:30:00 for 00:30 of the next day.")
    feed.problems.raise_if_any()
    if trips.empty:
        found = routes["route_type"][routes["route_id"].isin(all_trips["route_id"])].astype(int)
        remedy = f"The feed's trips have the route types: {', '.join(map(str, sorted(set(found)))) or 'none'}."
        raise refuse(feed.source("routes"), "no trip is of a rail mode, or of the route types asked for", remedy)
    if today.empty:
        raise calendar.no_service(date)
    _note_left_out(feed, routes[~routes["route_type"].isin(route_types)], trips, notes)
    return day


def _note_left_out(feed: Feed, other_routes: pd.DataFrame, trips: pd.DataFrame, notes: Notes) -> None:
    for route_type, count in other_routes["route_type"].astype(int).value_counts().items():
        notes.add("feed", "routes.txt", "ignored", f"route type {route_type} was not chosen (routes: {count})")
    for name in ("stop_times", "frequencies"):
        named = feed.cells(name, "trip_id")
        for trip in named[~named.isin(feed.cells("trips", "trip_id"))].unique():
            notes.add("trip", trip, "ignored", f"it stands in {name}.txt, but not in trips.txt")
    services = pd.concat([feed.cells(name, "service_id") for name in ("calendar", "calendar_dates")])
    for trip in trips["trip_id"][~trips["service_id"].isin(services.unique())]:
        notes.add("trip", trip, "ignored", "its service_id stands in no calendar file")
