"""What a plan will cost, by running the rest of the day under it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ...evaluation.service import Service
from ...scenarios import Scenario, Trace
from ...scenarios.planned import Ints
from ...scenarios.scenario import planned_day
from ...scenarios.trace import trace_table
from ..control import ControlRoom
from ..detours import detour_delays_s
from ..draws import Luck, planned_delay_laws
from ..forecast import forecast
from ..interlocking.state import NONE, Railway
from ..recording import legs_table
from ..workings import Workings

_TRIAL_DAYS = tuple(Luck(-1, -1 - day) for day in range(4))
"""The dispatcher's own made-up days. They have nothing to do with the replay's draws."""
_TRIAL_S = 4 * 3600
_EMPTY_STOP = 0.05


def stop_weights(scenario: Scenario) -> NDArray[np.float64]:
    """Of each planned leg's arrival: 1 at a stop or, by passengers, those who alight over their mean at a stop."""
    stops = planned_day(scenario).stops
    if scenario.settings.dispatch.objective == "trains":
        return stops.astype(float)
    from ...evaluation.passengers import planned_alightings

    alighting = planned_alightings(scenario)
    return np.where(stops, np.maximum(_EMPTY_STOP, alighting / max(1e-9, alighting[stops].mean())), 0.0)


@cache
def _blank_trace() -> Trace:
    """Making its empty tables takes longer than forecasting a small railway."""
    return Trace(trace_table("legs", []))


@dataclass(frozen=True, eq=False)
class Candidate:
    source: str
    workings: Workings
    ahead: Railway
    costs: NDArray[np.float64]
    """Each train's cost in minutes, if nothing more goes wrong."""

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


class Judge:
    def __init__(self, room: ControlRoom, weights: NDArray[np.float64]) -> None:
        self._room, self._weights = room, weights

    def candidate(self, source: str, workings: Workings) -> Candidate:
        room, day = self._room, workings.day
        ahead = forecast(workings.rail, room.incidents, room.now)
        service = Service(room.scenario, replace(_blank_trace(), legs=legs_table(replace(workings, rail=ahead), {})))
        cost_s = service.arrival_cost_s(60 * workings.settings.evaluation.cancel_cost_min)
        cost_min = np.pad(cost_s, (0, len(day) - len(cost_s))) * self._weights / 60
        return Candidate(source, workings, ahead, np.bincount(day.train, cost_min, len(day.train_ids)).astype(float))

    def expected_cost(self, candidate: Candidate) -> float:
        """The mean over the trial days. A plan that fills a line to the brim looks good only without delays."""
        room, workings = self._room, candidate.workings
        if not workings.settings.delays:
            return candidate.cost
        scheduled, day = workings.is_scheduled(), workings.day
        added = (np.flatnonzero(scheduled[len(day) :]) + len(day)).tolist()
        weights = np.r_[self._weights, np.zeros(len(scheduled) - len(day))] * scheduled
        for detour in {workings.detours[leg] for leg in added}:
            weights[detour.legs[-1]] = self._weights[detour.replaces[-1]]
        later_s = 0.0
        for luck, planned_s in zip(_TRIAL_DAYS, self._trial_delays_s, strict=True):
            supposed = np.pad(planned_s, (0, 2 * len(scheduled) - len(planned_s)))
            on_detours = detour_delays_s(workings, added, luck)
            supposed[list(on_detours)] = list(on_detours.values())
            times = forecast(workings.rail, room.incidents, room.now, supposed).events["time"]
            later_s += float(weights @ (times[1::2] - candidate.ahead.events["time"][1::2]))
        return candidate.cost + later_s / 60 / len(_TRIAL_DAYS)

    @cached_property
    def _trial_delays_s(self) -> list[Ints]:
        """For the next few hours, and not for moves that are under way."""
        workings = self._room.workings
        events, laws = (
            workings.rail.events[: 2 * len(workings.day)],
            planned_delay_laws(workings.day, workings.settings),
        )
        is_open = events["planned"] <= self._room.now + _TRIAL_S
        is_open &= (events["previous"] == NONE) | (workings.rail.events["time"][events["previous"]] == NONE)
        return [luck.delays_s(laws) * is_open for luck in _TRIAL_DAYS]
