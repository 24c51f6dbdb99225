"""The problem for one decision, and the orders that a plan for it amounts to."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...opt.dispatch.problem import Call, Leg, Plan, Problem, Train
from ..detours import DetourFinder, Way, with_detours
from ..interlocking.state import NONE
from ..workings import Detour, Orders
from .buses import bus_offers, bus_runs
from .courses import Course, Describer, Situation, courses_of
from .handovers import Handovers, onward_trains

_DETOURS_A_TRAIN = 2
_WORTH_A_DETOUR_S = 300


class Translation:
    def __init__(self, situation: Situation) -> None:
        courses = [course for train in situation.scope.trains for course in courses_of(situation, train)]
        situation, courses = _with_detours(situation, courses)
        self._situation, self.workings, scope = situation, situation.workings, situation.scope
        """Orders are to be tried on these workings, which have the legs of the detours."""
        self._handovers = Handovers(situation)
        scope.turning |= set(product(scope.trains, self._handovers.stranded_at()))
        trains = [Describer(situation, course).train() for course in courses]
        self._stands_after = {
            train.calls[0]: course.legs[0] for train, course in zip(trains, courses, strict=True) if course.under_way
        }
        nearby = [Describer(situation, course, retime_only=True).train() for course in self._nearby_courses()]
        everything, day = (*trains, *onward_trains(situation)), self.workings.day
        ends = {int(station) for link in scope.links for station in (day.link_from[link], day.link_to[link])}
        self.problem = Problem(
            everything,
            {link: int(day.headway_s[link]) for link in scope.links},
            {station: int(day.station_tracks[station]) for station in ends if day.station_tracks[station]},
            tuple(nearby),
            tuple(self._handovers.between(everything, self._stands_after)),
            bus_offers(situation, trains),
            self.workings.settings.evaluation.cancel_cost_min,
            None if situation.may("reorder") else self._order([*trains, *nearby]),
        )

    def _nearby_courses(self) -> Iterator[Course]:
        situation, workings = self._situation, self.workings
        for train in situation.scope.nearby(workings, situation.now):
            for run in (run for run in workings.runs(train) if not workings.is_over(run)):
                departed = workings.departed(run.legs)
                yield Course(train, run.legs[max(0, departed - 1) :], departed > 0)

    def _order(self, trains: list[Train]) -> dict[Leg, float]:
        """As forecast under the order in force; a leg that does not run there goes by its own earliest time."""
        forecast_s, legs = self._situation.forecast_s, [leg for train in trains for leg in train.legs]
        return {
            leg: max(forecast_s(2 * leg.ids[0]), leg.start.departs_s) + at / len(legs) for at, leg in enumerate(legs)
        }

    def orders(self, plan: Plan) -> Orders:
        """The plan's routes, handovers and buses. Trains outside the model keep those of the best plan so far."""
        situation, workings, others = self._situation, self.workings, self._situation.best.orders
        inside, train_of = set(situation.scope.trains), workings.rail.events["train"]
        wanted = {
            train: {leg for run in workings.runs(train) for leg in run.legs if workings.departed((leg,))}
            for train in inside
        }
        for train in (train for train in self.problem.trains if train.number != NONE):
            wanted[train.number].update(own for leg in train.legs if leg in plan.tracks for own in leg.ids)
        routes = {train: legs for train, legs in others.routes.items() if train not in inside}
        routes |= {
            train: route
            for train, legs in wanted.items()
            if (route := tuple(sorted(legs, key=workings.position))) != workings.planned_legs(train)
        }
        circle = set(situation.scope.circle)
        handovers = {key: giver for key, giver in others.handovers.items() if train_of[2 * key[1]] not in circle}
        leg_in = self._stands_after | {leg.end: leg.ids[-1] for leg in plan.tracks}
        leg_out = {leg.start: leg.ids[0] for leg in plan.tracks}
        for used in plan.handovers:
            giver = leg_in[used.giver] if used.giver else self._handovers.idle[used.kind, used.unit]
            handovers[used.kind, leg_out[used.taker]] = giver
        return Orders(routes, handovers=handovers, buses=bus_runs(situation, plan.buses))

    def with_sequence(self, orders: Orders, plan: Plan) -> Orders:
        """The orders with the plan's tracks, and a hold wherever the plan makes a train wait for another."""
        holds, tracks = {}, {}
        ready_s: dict[Call, int] = {}
        for used in plan.handovers:
            brought_s = plan.arrivals_s[used.giver] + used.turn_s if used.giver else used.ready_s
            ready_s[used.taker] = max(brought_s, ready_s.get(used.taker, 0))
        for leg, number in ((leg, number) for leg, number in plan.tracks.items() if leg.link is not None):
            start, track = leg.start, next(track for track in leg.tracks if track.number == number)
            departs_s, arrives_s = plan.departures_s[start], plan.arrivals_s[leg.end]
            stood_s = (
                plan.arrivals_s[start] + start.dwell_s
                if start in plan.arrivals_s
                else max(start.opens_s, ready_s.get(start, 0))
            )
            if not leg.departed and departs_s > max(stood_s, start.departs_s, track.enter_s):
                holds[2 * leg.ids[0]] = departs_s
            if arrives_s > max(departs_s + leg.run_s + leg.slow[0], leg.end.arrives_s, leg.end.opens_s, track.leave_s):
                holds[2 * leg.ids[0] + 1] = arrives_s
            if not leg.departed and number != self.workings.usual_track(leg.ids[0]):
                tracks[leg.ids[0]] = number
        return replace(orders, holds=holds if self._situation.may("retime") else {}, tracks=tracks)


def _with_detours(situation: Situation, courses: list[Course]) -> tuple[Situation, list[Course]]:
    """Offer each course the detours that it has been given, and the best ones round its first obstacle."""
    workings, obstacles = situation.workings, situation.obstacles
    closed = (set(np.flatnonzero(until).tolist()) for until in (obstacles.link_until, obstacles.station_until))
    finder = DetourFinder(workings.day, *closed, situation.cancel_s)
    ways = [_ways_round(situation, course, finder) for course in courses]
    workings, detours = with_detours(workings, (way for own in ways for way in own))
    offered = []
    for course, own in zip(courses, ways, strict=True):
        given = [
            workings.detours[leg] for run in workings.runs(course.train) for leg in run.legs if leg in workings.detours
        ]
        choices = tuple(
            detour for detour in dict.fromkeys([*given, *(detours[way] for way in own)]) if _fits(detour, course)
        )
        situation.scope.links |= {
            int(workings.rail.events["link"][2 * leg]) for detour in choices for leg in detour.legs
        }
        offered.append(replace(course, detours=choices))
    return replace(situation, workings=workings), offered


def _fits(detour: Detour, course: Course) -> bool:
    return set(detour.replaces) <= set(course.legs[course.under_way :])


def _ways_round(situation: Situation, course: Course, finder: DetourFinder) -> list[Way]:
    workings, day = situation.workings, situation.workings.day
    ahead = [leg for leg in course.legs[course.under_way :] if workings.is_planned(leg)]
    if situation.is_cautious or not (
        ahead and situation.may("reroute") and day.table("trains")["reroutable"].iloc[course.train]
    ):
        return []
    open_from = np.maximum(
        situation.obstacles.link_until[day.link[ahead]], situation.obstacles.station_until[day.destination[ahead]]
    )
    times = workings.unhindered(course.legs, situation.now)[0::2][-len(ahead) :]
    blocked = np.flatnonzero(open_from > times + _WORTH_A_DETOUR_S)
    return finder.best(course.train, ahead[0], ahead[blocked[0]], _DETOURS_A_TRAIN) if len(blocked) else []
