"""One day, from the scenario to its trace."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from ..evaluation import validate
from ..scenarios import Scenario, Trace
from ..scenarios.planned import PlannedDay
from ..scenarios.scenario import planned_day
from ..scenarios.trace import trace_table
from .actions import apply_actions
from .control import Control, ControlRoom
from .detours import detour_delays_s
from .disruptions import Disruptions
from .draws import Luck, planned_delay_laws
from .incidents import impose
from .interlocking.setup import planned_railway
from .interlocking.state import NONE, Railway, copied
from .phases import DISPATCHER, moment
from .policies import Policy, policy_named
from .recording import delays_table, legs_table
from .traffic import Traffic
from .workings import Workings

_PROGRESS_STEPS = 100


def simulate(
    scenario: Scenario,
    *,
    seed: int = 0,
    replication: int = 0,
    policy: str | Policy | None = None,
    progress: Callable[[float], None] | None = None,
) -> Trace:
    """Replay the scenario's day. The same scenario, seed and replication give the same trace.

    `policy` is a name or a Policy of your own, in place of the scenario's. `progress` hears the share of the day done.
    """
    chosen = policy if isinstance(policy, Policy) else policy_named(policy or scenario.settings.dispatch.policy)
    return _Replay(scenario, chosen, Luck(seed, replication)).run(progress)


class _Replay:
    def __init__(self, scenario: Scenario, policy: Policy, luck: Luck) -> None:
        self._scenario, self._policy, self._luck = scenario, policy, luck
        day, settings = planned_day(scenario), scenario.settings
        workings = Workings(day, settings, copied(day.derived(planned_railway, settings.dispatch.turnaround_s)))
        workings.rail.events["drawn"] = luck.delays_s(planned_delay_laws(day, settings))
        workings.rail.status["first_come"] = policy.first_come and "reorder" not in settings.dispatch.without
        workings.rail.status["single_line"] = "single_line" not in settings.dispatch.without
        apply_actions(workings)
        # The day starts before midnight, so that what happens at 00:00 keeps its phases.
        self._env = simpy.Environment(-1)
        self._legs_drawn = len(day)
        self._reviews: set[int] = set()
        self._disruptions = Disruptions(self._env, day, settings, luck, lambda: self._rail, self._incidents_changed)
        self._room = ControlRoom(scenario, workings, self._disruptions.active, self._review_at)
        self._traffic = Traffic(self._env, workings.rail)
        self._review_at(0)

    @property
    def _rail(self) -> Railway:
        return self._room.workings.rail

    def _incidents_changed(self) -> None:
        self._review_at(int(self._env.now))

    def _review_at(self, time_s: int) -> None:
        if time_s not in self._reviews:
            self._reviews.add(time_s)
            moment(self._env, time_s, DISPATCHER).callbacks.append(self._review)

    def _review(self, _: simpy.Event) -> None:
        self._room.now = now = int(self._env.now)
        self._reviews.remove(now)
        impose(self._rail, self._disruptions.active, now)
        if now <= self._room.workings.day.dep.max() or (self._rail.runs["cursor"] != NONE).any():
            self._policy.review(Control(self._room))
            self._draw_for_detours()
        self._traffic.take_over(self._rail)

    def _draw_for_detours(self) -> None:
        workings = self._room.workings
        legs = len(workings.rail.events) // 2
        drawn = detour_delays_s(workings, range(self._legs_drawn, legs), self._luck)
        workings.rail.events["drawn"][list(drawn)] = list(drawn.values())
        self._legs_drawn = legs

    def run(self, progress: Callable[[float], None] | None) -> Trace:
        if progress:
            self._env.process(self._report_progress(progress))
        self._env.run()
        workings, disruptions = self._room.workings, self._disruptions
        if (workings.rail.runs["cursor"] != NONE).any():
            raise RuntimeError("trains are left waiting for each other; this is a fault in railres")
        return Trace(
            legs_table(workings, self._room.decided_s),
            trace_table("disruptions", sorted(disruptions.held, key=lambda row: (row["start_s"], row["disruption"]))),
            trace_table("repairs", disruptions.repairs),
            delays_table(workings, self._traffic.waits, [disruption.id for disruption in disruptions.listed]),
            trace_table("decisions", self._room.decisions),
            self._policy.name,
            self._luck.seed,
            self._luck.replication,
            _timetable_notices(self._scenario),
        )

    def _report_progress(self, progress: Callable[[float], None]) -> Generator[simpy.Event, Any, None]:
        departures = np.sort(self._room.workings.day.dep)
        for share in np.linspace(0, 1, _PROGRESS_STEPS + 1).tolist():
            yield self._env.timeout(int(departures[round(share * (len(departures) - 1))]) - self._env.now)
            progress(share)


def _timetable_notices(scenario: Scenario) -> tuple[str, ...]:
    known = planned_day(scenario).derived(_known_breaches)
    if "found" not in known:
        known["found"] = validate(scenario)
    if not (breaches := known["found"]):
        return ()
    return (
        f"The timetable itself breaks the operating rules in {len(breaches)} places, so some of the delay is not due "
        f"to any disturbance. The first: {breaches[0].message}",
    )


def _known_breaches(_: PlannedDay) -> dict[str, list[Any]]:
    """A place to keep them: no setting changes whether a timetable is valid."""
    return {}
