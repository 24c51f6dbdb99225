"""The control room: what a dispatching policy can see and do."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..scenarios import Scenario
from .forecast import forecast
from .incidents import Incident, Obstacles
from .narration import Decision, changes, outlook
from .recording import legs_table
from .revision import revised
from .workings import Orders, Workings


class ControlRoom:
    """The dispatcher's side of a replay. The built-in policies work here; `Control` is its public face."""

    def __init__(
        self, scenario: Scenario, workings: Workings, incidents: Sequence[Incident], review_at: Callable[[int], None]
    ) -> None:
        self.scenario, self.workings, self.incidents, self.review_at = scenario, workings, incidents, review_at
        self.now = 0
        self.decisions: list[Decision] = []
        self.decided_s: dict[int, int] = {}
        """When each leg was last cancelled, added or restored."""

    def obstacles(self) -> Obstacles:
        return Obstacles(self.incidents, self.workings.rail)

    def tried(self, orders: Orders, workings: Workings | None = None) -> Workings:
        """What these orders would make of the workings. Nothing changes until `adopt`."""
        return revised(workings or self.workings, orders, self.obstacles(), self.now)

    def adopt(self, workings: Workings) -> None:
        for decision in changes(self.workings, workings):
            self.note(decision)
        before, after = self.workings.is_scheduled(), workings.is_scheduled()
        before = np.pad(before, (0, len(after) - len(before)))
        self.decided_s |= dict.fromkeys(np.flatnonzero(before != after).tolist(), self.now)
        self.workings = workings

    def note(self, decision: Decision) -> None:
        self.decisions.append({"time_s": self.now, "forecast": outlook(self.incidents)} | decision)


class Control:
    """What `Policy.review` is handed. It shows the past and the forecast, never a delay or repair time to come."""

    def __init__(self, room: ControlRoom) -> None:
        self._room = room

    @property
    def now_s(self) -> int:
        return self._room.now

    @property
    def expected_ends_s(self) -> dict[str, int]:
        """The ids of the disruptions that hold, each with its forecast end."""
        return {incident.disruption.id: incident.expected_end_s for incident in self._room.incidents}

    def forecast(self) -> pd.DataFrame:
        """The day's legs, as in a trace, if nothing more is decided and nothing more goes wrong."""
        room = self._room
        ahead = replace(room.workings, rail=forecast(room.workings.rail, room.incidents, room.now))
        return legs_table(ahead, room.decided_s)

    def hold(self, train: str, station: str, until_s: int) -> None:
        """Keep the train from leaving the station before `until_s`. A later call replaces an earlier one."""
        workings = self._room.workings
        leg = self._legs_ahead(train, station, None)[0]
        self._give(replace(workings.orders, holds={**workings.orders.holds, 2 * leg: int(until_s)}))

    def cancel(self, train: str, start: str | None = None, end: str | None = None) -> None:
        """Cancel what the train has yet to run from `start` to `end`, by default all of it.

        Its vehicle and crew stay at `start`, free for another train. The part beyond `end` runs if some are free there.
        """
        workings, legs = self._room.workings, self._legs_ahead(train, start, end)
        number = workings.day.train_number[train]
        wanted = workings.route(number)
        route = tuple(leg for leg in (workings.planned_legs(number) if wanted is None else wanted) if leg not in legs)
        self._give(replace(workings.orders, routes={**workings.orders.routes, number: route}))

    def review_at(self, time_s: int) -> None:
        """Ask for `Policy.review` to be called at a later time too."""
        if time_s <= self.now_s:
            raise ValueError(f"a review at {time_s} s is not later than now, {self.now_s} s")
        self._room.review_at(int(time_s))

    def _give(self, orders: Orders) -> None:
        self._room.adopt(self._room.tried(orders))

    def _legs_ahead(self, train: str, start: str | None, end: str | None) -> list[int]:
        workings = self._room.workings
        if train not in workings.day.train_ids:
            raise ValueError(f"the train {train!r} is unknown")
        runs, stations = workings.runs(workings.day.train_number[train]), workings.day.station_ids
        legs = [leg for run in runs for leg in run.legs[workings.departed(run.legs) :]]
        if start is not None:
            origins = [stations[workings.origin(leg)] for leg in legs]
            if start not in origins:
                raise ValueError(f"train {train!r} has no departure from {start!r} still to come")
            legs = legs[origins.index(start) :]
        if end is not None:
            destinations = [stations[workings.destination(leg)] for leg in legs]
            if end not in destinations:
                raise ValueError(f"train {train!r} has no arrival at {end!r} still to come")
            legs = legs[: destinations.index(end) + 1]
        return legs


def room_of(control: Control) -> ControlRoom:
    return control._room
