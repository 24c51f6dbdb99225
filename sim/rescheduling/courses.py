"""A train's remaining legs as the model's calls and legs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...opt.dispatch.problem import Call, Kind, Leg, Track, Train
from ..incidents import Incident, Obstacles
from ..interlocking.state import NONE, Railway
from ..revision import stretches
from ..roster import KINDS
from ..workings import Detour, Legs, Workings, events_of
from .scope import Scope

_ROOM_S = 1200
"""How much later than any foreseen wait the model lets a train be. It sets the size of every big-M."""


@dataclass(frozen=True)
class Course:
    """Legs that a train could work in one run. If it is `under_way`, the first has begun, and may have ended."""

    train: int
    legs: Legs
    under_way: bool
    detours: tuple[Detour, ...] = ()


@dataclass
class Situation:
    """Everything that the model's description of a train is drawn from."""

    workings: Workings
    best: Workings
    """The best plan so far, from which the search starts."""
    ahead: Railway
    """Its forecast."""
    incidents: Sequence[Incident]
    now: int
    scope: Scope
    weights: NDArray[np.float64]
    """Of each planned leg's arrival."""
    is_cautious: bool = False
    """Offer no new detours and no long waits: the two measures that crowd a line."""
    obstacles: Obstacles = field(init=False)
    in_force: NDArray[np.bool_] = field(init=False)

    def __post_init__(self) -> None:
        self.obstacles = Obstacles(self.incidents, self.workings.rail)
        scheduled = self.best.is_scheduled()
        self.in_force = np.pad(scheduled, (0, len(self.workings.rail.events) // 2 - len(scheduled)))

    def may(self, measure: str) -> bool:
        return measure not in self.workings.settings.dispatch.without

    @property
    def cancel_s(self) -> int:
        return round(60 * self.workings.settings.evaluation.cancel_cost_min)

    def forecast_s(self, event: int) -> int:
        return int(self.ahead.events["time"][event]) if event < len(self.ahead.events) else NONE


def courses_of(situation: Situation, train: int) -> Iterator[Course]:
    """What the train could still run: its planned legs, apart from those that the past rules out."""
    workings, runs = situation.workings, situation.workings.runs(train)
    started = [run for run in runs if workings.departed(run.legs[:1])]
    used = [workings.detours.get(leg, leg) for run in started for leg in run.legs[: workings.departed(run.legs)]]
    gone = {leg for part in used for leg in (part.replaces if isinstance(part, Detour) else (part,))}
    free = list(stretches(workings, [leg for leg in workings.planned_legs(train) if leg not in gone]))
    for run in (run for run in started if not workings.is_over(run)):
        last = run.legs[workings.departed(run.legs) - 1]
        legs = tuple(leg for leg in workings.detours[last].legs if leg >= last) if last in workings.detours else (last,)
        onward = next((stretch for stretch in free if workings.joins(legs[-1], stretch[0])), ())
        free = [stretch for stretch in free if stretch != onward]
        yield Course(train, legs + onward, True)
    scheduled = {leg for run in runs for leg in run.legs}
    for stretch in free:
        if stretch[0] > max(gone, default=NONE) or not scheduled.isdisjoint(stretch):
            in_time = [
                leg in scheduled or workings.day.dep[leg] + situation.cancel_s > situation.now for leg in stretch
            ]
            if any(in_time):
                yield Course(train, stretch[in_time.index(True) :], False)


class Describer:
    """Builds one model train. Stretches away from the modelled links become single legs."""

    def __init__(self, situation: Situation, course: Course, *, retime_only: bool = False) -> None:
        self._situation, self._course, self._retime_only = situation, course, retime_only
        self._workings, self._rail = situation.workings, situation.workings.rail
        self._events = self._rail.events[events_of(course.legs)]
        self._has_arrived = course.under_way and bool(self._events["time"][1] != NONE)
        runs = situation.best.runs(course.train) + self._workings.runs(course.train)
        self._run_starts, self._run_ends = {run.legs[0] for run in runs}, {run.legs[-1] for run in runs}
        self._latest = self._latest_times()

    def train(self) -> Train:
        legs = self._course.legs
        kept = [at for at in range(self._has_arrived, len(legs) + 1) if self._is_kept(at)]
        calls = {at: self._call(at) for at in kept}
        own = [self._leg(legs[start:end], calls[start], calls[end]) for start, end in zip(kept, kept[1:], strict=False)]
        in_order = [((at, 0), call) for at, call in calls.items()]
        for detour in self._course.detours:
            start, end = legs.index(detour.replaces.start), legs.index(detour.replaces[-1]) + 1
            between = self._detour_calls(detour, calls[start], calls[end])
            in_order += [((start, len(in_order) + step), call) for step, call in enumerate(between)]
            stops = [calls[start], *between, calls[end]]
            own += [self._leg((leg,), *ends) for leg, *ends in zip(detour.legs, stops, stops[1:], strict=False)]
        return Train(
            self._course.train, tuple(call for _, call in sorted(in_order, key=lambda pair: pair[0])), tuple(own)
        )

    def _latest_times(self) -> list[int]:
        situation, legs = self._situation, self._course.legs
        forecast = [situation.forecast_s(event) for event in events_of(legs).tolist()]
        latest = np.maximum(self._workings.unhindered(legs, situation.now), forecast)
        if not self._retime_only:
            waiting = self._workings.unhindered(legs, situation.now, situation.obstacles)
            # Waiting much longer than a cancellation costs is offered only where the best plan does so.
            if situation.scope.is_whole:
                latest = np.maximum(latest, np.maximum(waiting, self._events["planned"] + situation.cancel_s))
            elif (waiting - self._events["planned"]).max() <= situation.cancel_s * (
                0.25 if situation.is_cautious else 1.5
            ):
                latest = np.maximum(latest, waiting)
            latest = np.maximum(latest, self._events["planned"] + situation.cancel_s // 3)
        slowed = [self._slow(leg)[0] for leg in legs]
        elapsed = np.cumsum(self._events["minimum"] + np.repeat(slowed, 2) * np.tile([0, 1], len(legs)))
        latest = elapsed + np.maximum.accumulate(latest - elapsed) + _ROOM_S
        return [*latest[0::2].tolist(), int(latest[-1])]

    def _is_modelled(self, leg: int) -> bool:
        return int(self._rail.events["link"][2 * leg]) in self._situation.scope.links

    def _is_kept(self, at: int) -> bool:
        legs = self._course.legs
        if at <= self._course.under_way or at == len(legs) or self._events["held"][2 * at]:
            return True
        branches = any(legs[at] in (detour.replaces.start, detour.replaces.stop) for detour in self._course.detours)
        return branches or self._may_turn(at) or self._is_modelled(legs[at - 1]) or self._is_modelled(legs[at])

    def _may_turn(self, at: int) -> bool:
        legs, situation = self._course.legs, self._situation
        if self._retime_only or (at < len(legs) and not self._workings.is_planned(legs[at])):
            return False
        station = self._events["station"][min(2 * at, 2 * len(legs) - 1)]
        does_already = (at < len(legs) and legs[at] in self._run_starts) or (at > 0 and legs[at - 1] in self._run_ends)
        return does_already or (
            (self._course.train, station) in situation.scope.turning
            and (situation.may("cancel") or situation.may("short_turn"))
        )

    def _call(self, at: int) -> Call:
        situation, day, course, events = self._situation, self._workings.day, self._course, self._events
        is_first, is_last = at == 0, at == len(course.legs)
        if is_first and course.under_way:
            left_s = int(events["time"][0])
            return Call(int(events["station"][0]), left_s, left_s, left_s, reached=True, must=True, holds_track=False)
        arrival, departure = events[max(0, 2 * at - 1)], events[min(2 * at, len(events) - 1)]
        station, stands = int(departure["station"]), self._has_arrived and at == 1
        departs_s = max(situation.now, int(departure["planned"]), int(departure["held"]), self._kept_until(at))
        at_origin = is_first and bool(day.is_first[self._planned_at(course.legs[0], 0)])
        may_start = not is_last and not stands and (self._may_turn(at) or at_origin or (is_first and self._retime_only))
        may_start &= (
            at_origin
            or self._retime_only
            or situation.may("short_turn")
            or course.legs[min(at, len(course.legs) - 1)] in self._run_starts
        )
        return Call(
            station,
            int(arrival["time"])
            if stands
            else self._due_s(at)
            if at
            else departs_s
            if self._retime_only
            else int(departure["planned"]),
            departs_s,
            self._latest[at],
            0 if is_last else int(departure["minimum"]),
            0.0 if is_first or stands else self._weight(course.legs[at - 1]),
            0 if stands else int(situation.obstacles.station_until[station]),
            reached=stands,
            may_start=may_start,
            may_end=not is_first and (self._may_turn(at) or (is_last and self._may_finish())),
            must=stands or ((is_first or is_last) and self._must_run(at_origin, is_last)),
            needs=self._needs(at_origin) if may_start else (),
        )

    def _due_s(self, at: int) -> int:
        planned = int(self._events["planned"][2 * at - 1])
        return self._situation.now if planned == NONE else planned

    def _planned_at(self, leg: int, end: int) -> int:
        """The planned leg with the same start (`end` 0) or the same end (-1)."""
        return self._workings.detours[leg].replaces[end] if leg in self._workings.detours else leg

    def _kept_until(self, at: int) -> int:
        """A broken-down train stays where it is, and a train that is only retimed waits for its vehicle as forecast."""
        situation, until = self._situation, self._situation.obstacles.train_until.get(self._course.train, 0)
        for kind in KINDS if at == 0 and self._retime_only else ():
            if (source := self._events[f"{kind}_from"][0]) != NONE:
                until = max(until, situation.forecast_s(source) + int(self._events[f"{kind}_s"][0]))
        return until

    def _may_finish(self) -> bool:
        last = self._course.legs[-1]
        return (
            self._retime_only or last in self._run_ends or bool(self._workings.day.is_last[self._planned_at(last, -1)])
        )

    def _must_run(self, at_origin: bool, is_last: bool) -> bool:
        """Without cancelling, a train leaves its origin and reaches its terminus."""
        at_terminus = is_last and bool(self._workings.day.is_last[self._planned_at(self._course.legs[-1], -1)])
        return self._retime_only or (not self._situation.may("cancel") and (at_origin or at_terminus))

    def _needs(self, at_origin: bool) -> tuple[Kind, ...]:
        if self._retime_only:
            return ()
        day, planned = self._workings.day, self._workings.planned_run(self._course.train)
        brings_its_own = at_origin and planned.vehicle not in day.duties["vehicle"]
        return (() if brings_its_own else ("vehicle",)) + (("crew",) if planned.crew else ())

    def _weight(self, leg: int) -> float:
        detour = self._workings.detours.get(leg)
        return 0.0 if detour and leg != detour.legs[-1] else float(self._situation.weights[self._planned_at(leg, -1)])

    def _detour_calls(self, detour: Detour, start: Call, end: Call) -> list[Call]:
        runs = self._rail.events["minimum"][events_of(detour.legs)[1::2]]
        passing = (start.departs_s + np.cumsum(runs)).tolist()
        spare_s = end.latest_s - passing[-1]
        closed_until = self._situation.obstacles.station_until
        return [
            Call(station, time_s, time_s, time_s + max(0, spare_s), opens_s=int(closed_until[station]))
            for station, time_s in zip(map(self._workings.destination, detour.legs[:-1]), passing, strict=False)
        ]

    def _leg(self, legs: Legs, start: Call, end: Call) -> Leg:
        situation, events = self._situation, self._rail.events[events_of(legs)]
        elapsed = (np.cumsum(events["minimum"]) - events["minimum"][0])[1::2].tolist()
        dues = zip(legs[:-1], events["planned"][1::2].tolist(), elapsed, strict=False)
        stops = tuple((planned - since, weight) for leg, planned, since in dues if (weight := self._weight(leg)))
        common = {"ids": legs, "in_force": bool(situation.in_force[legs[0]]), "stops": stops}
        link, forward = int(events["link"][0]), bool(events["forward"][0])
        if events["time"][0] != NONE:
            arrives_s = self._arrives_s(legs[0])
            track = Track(
                self._track_of(legs[0]), leave_s=max(arrives_s, self._clear_s(legs[0], self._track_of(legs[0]))[1])
            )
            return Leg(
                start, end, elapsed[0], link if self._is_modelled(legs[0]) else None, forward, (track,), True, **common
            )
        if len(legs) > 1 or not self._is_modelled(legs[0]):
            return Leg(start, end, elapsed[-1], **common)
        tracks = tuple(Track(track, *self._clear_s(legs[0], track)) for track in self._track_choices(legs[0]))
        return Leg(start, end, elapsed[0], link, forward, tracks, slow=self._slow(legs[0]), **common)

    def _arrives_s(self, leg: int) -> int:
        """For a train on the line. One that has broken down has the rest of its run still to do."""
        situation, arrival = self._situation, self._rail.events[2 * leg + 1]
        due_s = int(self._rail.events["time"][2 * leg] + arrival["minimum"] + arrival["slowed"])
        due_s += int(arrival["stalled"])
        if halted_until := situation.obstacles.train_until.get(self._course.train):
            return halted_until + max(0, due_s - int(self._rail.trains["halted_since"][self._course.train]))
        return max(situation.now, due_s)

    def _first_queue(self, leg: int) -> int:
        return int(self._rail.links["first_queue"][self._rail.events["link"][2 * leg]])

    def _track_of(self, leg: int) -> int:
        return int(self._rail.slots["queue"][4 * leg]) - self._first_queue(leg) + 1

    def _track_choices(self, leg: int) -> list[int]:
        situation, own, link = self._situation, self._track_of(leg), int(self._rail.events["link"][2 * leg])
        closed_until = situation.obstacles.queue_until[self._first_queue(leg) :][: self._rail.links["tracks"][link]]
        if closed_until[own - 1] > closed_until.min():
            may_switch = situation.may("single_line")
        else:
            is_near = situation.scope.is_whole or any(incident.link == link for incident in situation.incidents)
            may_switch = situation.may("change_track") and is_near
        others = [track for track in range(1, len(closed_until) + 1) if track != own]
        return [own, *others] if may_switch else [own]

    def _clear_s(self, leg: int, track: int) -> tuple[int, int]:
        """When the track can be entered and left, as far as closures and the trains that have used it go."""
        departure, number = self._rail.events[2 * leg], self._first_queue(leg) + track - 1
        queue, way = self._rail.queues[number], "forward" if departure["forward"] else "backward"
        headway_s = int(self._rail.links["headway"][departure["link"]])
        enter_s = max(int(self._situation.obstacles.queue_until[number]), int(queue[f"entered_{way}"]) + headway_s)
        return enter_s, max(0, int(queue[f"left_{way}"]) + headway_s)

    def _slow(self, leg: int) -> tuple[int, int]:
        arrival, slow = self._rail.events[2 * leg + 1], (0, 0)
        for incident in self._situation.incidents:
            if incident.disruption.kind == "slow" and incident.link == arrival["link"]:
                run_s = max(int(np.ceil(arrival["minimum"] * incident.disruption.slow_factor)), incident.slow_s)
                slow = max(slow, (run_s - int(arrival["minimum"]), incident.expected_end_s))
        return slow


def onward_train(situation: Situation, train: int, needs: Mapping[Kind, Sequence[int]]) -> Train:
    """The first train of a duty beyond the horizon. If it goes unworked, the rest of that duty is lost too."""
    workings, day = situation.workings, situation.workings.day
    legs = workings.planned_legs(train)
    departs_s, span = int(day.dep[legs[0]]), slice(legs[0], legs[-1] + 1)
    latest_s = max(departs_s + situation.cancel_s, situation.forecast_s(2 * legs[0])) + _ROOM_S
    elapsed = np.cumsum(day.min_dwell[span] + day.min_run[span])
    stops = [
        (int(due), float(weight))
        for due, weight in zip(day.arr[span] - elapsed, situation.weights[span], strict=True)
        if weight
    ]
    later = {other for duty in needs.values() for other in duty}
    lost = sum(situation.weights[day.first_leg[other] : day.first_leg[other + 1]].sum() for other in later)
    start = Call(
        int(day.origin[legs[0]]), departs_s, departs_s, latest_s, may_start=True, needs=tuple(needs), holds_track=False
    )
    end = Call(
        int(day.destination[legs[-1]]),
        latest_s,
        latest_s,
        latest_s,
        weight=float(lost),
        may_end=True,
        holds_track=False,
    )
    return Train(
        NONE,
        (start, end),
        (Leg(start, end, 0, stops=tuple(stops), ids=legs, in_force=bool(situation.in_force[legs[0]])),),
    )
