"""Random tiny rescheduling problems, and their optimum by trying everything. It shares no logic with the model."""

import math
from collections import Counter
from itertools import combinations, pairwise, permutations, product

from railres.opt.dispatch.problem import Buses, BusTrip, Call, Handover, Leg, Problem, Track, Train

LATEST = 4 * 3600
DETOUR = 3
LINKS = {frozenset(ends): link for link, ends in enumerate([(0, 1), (1, 2), (1, DETOUR), (2, DETOUR)])}


def tiny_problem(rng):
    """Three trains on the line 0 - 1 - 2, which has a detour 1 - 3 - 2 and some tracks closed."""
    tracks = {
        link: [Track(n + 1, 60 * rng.choice([0, 0, 25, 100])) for n in range(rng.choice([1, 1, 2]))]
        for link in range(2)
    }
    tracks |= {link: [Track(1)] for link in (2, 3)}
    slow, opens = (rng.choice([0, 600]), 1200), {rng.randrange(3): rng.choice([0, 0, 1500])}
    trains = [_train(rng, number, tracks, slow, opens) for number in range(3)]
    calls = [(train, call) for train in trains for call in train.calls]
    takers = [(train, call) for train, call in calls if call.needs]
    handovers = [
        Handover("vehicle", taker, giver, 300)
        for (own, taker), (other, giver) in product(takers, calls)
        if own is not other and giver.may_end and giver.station == taker.station
    ]
    if rng.random() < 0.5:
        handovers += [Handover("vehicle", taker, unit="spare", ready_s=900) for _, taker in takers]
    trips = [BusTrip((1, 2), (600, 1200), (train.calls[-1],), 10, 1) for train in trains[:2] if train.calls[-1].weight]
    return Problem(
        tuple(trains),
        {link: rng.choice([60, 240]) for link in range(4)},
        {1: rng.choice([1, 2])},
        handovers=tuple(handovers),
        buses=Buses(tuple(trips), uncalled=rng.randint(0, 1)),
    )


def _train(rng, number, tracks, slow, opens):
    stations, time = rng.choice([(0, 1, 2), (2, 1, 0)]), 60 * rng.randrange(8)
    calls, can_turn = [], rng.random() < 0.7
    for at, station in enumerate(stations):
        dwell = 120 if at == 1 else 0
        where = {"may_start": at == 0 or (at == 1 and can_turn), "may_end": at == 2 or (at == 1 and can_turn)}
        needs = ("vehicle",) if at == 1 and can_turn else ()
        weight = at and rng.choice([1, 3])
        calls.append(
            Call(station, time, time + dwell, LATEST, dwell // 2, weight, opens.get(station, 0), needs=needs, **where)
        )
        time += dwell + 420

    def leg(start, end, run_s):
        link = LINKS[frozenset((start.station, end.station))]
        own = slow if link == 0 else (0, 0)
        return Leg(
            start, end, run_s, link, start.station < end.station, tuple(tracks[link]), slow=own, in_force=link < 2
        )

    legs = [leg(start, end, 360) for start, end in pairwise(calls)]
    if stations[0] == 0 and rng.random() < 0.5:
        passing = Call(DETOUR, calls[1].departs_s, calls[1].departs_s, LATEST)
        legs += [leg(calls[1], passing, 600), leg(passing, calls[2], 600)]
        calls.insert(2, passing)
    elif rng.random() < 0.4:
        legs[1] = Leg(calls[1], calls[2], 360, stops=((calls[1].departs_s + 60, 1), (calls[1].departs_s + 300, 2)))
    return Train(number, tuple(calls), tuple(legs))


def exhaustive_optimum(problem):
    best = math.inf
    for ways in product(*map(_ways, problem.trains)):
        legs = [leg for way in ways for leg in way]
        fixed = _cost_of_cancelling(problem, legs)
        starts = [leg.start for leg in legs if leg.start.needs and not any(other.end is leg.start for other in legs)]
        ends = {leg.end for leg in legs} - {leg.start for leg in legs}
        offers = [
            [own for own in problem.handovers if own.taker is start and (own.unit or own.giver in ends)]
            for start in starts
        ]
        for handovers in product(*offers) if fixed < best else ():
            if len({own.unit or own.giver for own in handovers}) == len(handovers):
                for tracks, waits in product(
                    product(*(leg.tracks for leg in legs)), product(*({False, bool(leg.slow[0])} for leg in legs))
                ):
                    arcs = list(_own_arcs(legs, tracks, waits, handovers))
                    best = min(best, fixed + _least_lateness(problem, legs, tracks, arcs, best - fixed))
    return best


def _ways(train):
    """Every set of legs that forms unbroken runs which start and end where they may."""
    for size in range(len(train.legs) + 1):
        for legs in combinations(train.legs, size):
            out, into = Counter(leg.start for leg in legs), Counter(leg.end for leg in legs)
            is_a_path = max([*out.values(), *into.values(), 0]) <= 1
            if is_a_path and all(call.may_start for call in out - into) and all(call.may_end for call in into - out):
                yield legs


def _cost_of_cancelling(problem, legs):
    reached = {leg.end for leg in legs}
    missed = sum(call.weight for train in problem.trains for call in train.calls if call not in reached)
    missed += sum(
        weight for train in problem.trains for leg in train.legs if leg not in legs for _, weight in leg.stops
    )
    savings = [trip.saves for trip in problem.buses.trips if reached.isdisjoint(trip.serves)]
    return problem.cancel_cost * missed - sum(savings[: problem.buses.uncalled])


def _own_arcs(legs, tracks, waits, handovers):
    """(earlier event or None, later event, seconds). An event is ("in", call) or ("out", call)."""
    reached = {leg.end for leg in legs}
    for leg, track, waits_for_full_speed in zip(legs, tracks, waits, strict=True):
        out, into = ("out", leg.start), ("in", leg.end)
        yield None, out, max(leg.start.departs_s, track.enter_s, leg.slow[1] * waits_for_full_speed)
        yield None, into, max(leg.end.arrives_s, leg.end.opens_s)
        yield out, into, leg.run_s + leg.slow[0] * (not waits_for_full_speed)
        yield (("in", leg.start), out, leg.start.dwell_s) if leg.start in reached else (None, out, leg.start.opens_s)
    for own in handovers:
        yield (
            (None, ("out", own.taker), own.ready_s) if own.unit else (("in", own.giver), ("out", own.taker), own.turn_s)
        )


def _least_lateness(problem, legs, tracks, arcs, to_beat):
    """Time everything as early as possible; if that leaves a conflict, try each way of parting it."""
    times = {None: 0} | {later: 0 for _, later, _ in arcs}
    for _ in range(len(times) + 1):
        if not (late := [(earlier, later, gap) for earlier, later, gap in arcs if times[later] < times[earlier] + gap]):
            break
        for earlier, later, gap in late:
            times[later] = max(times[later], times[earlier] + gap)
    else:
        return math.inf
    cost = sum(leg.end.weight * (times["in", leg.end] - leg.end.arrives_s) for leg in legs) / 60
    cost += sum(weight * max(0, times["out", leg.start] - due) for leg in legs for due, weight in leg.stops) / 60
    if cost >= to_beat:
        return math.inf
    for ways in _ways_to_part(problem, legs, tracks, times):
        if not any(all(times[later] >= times[earlier] + gap for earlier, later, gap in way) for way in ways):
            best = math.inf
            for way in ways:
                best = min(best, _least_lateness(problem, legs, tracks, arcs + way, min(best, to_beat)))
            return best
    return cost


def _ways_to_part(problem, legs, tracks, times):
    for (leg, track), (other, its_track) in combinations(zip(legs, tracks, strict=True), 2):
        if leg.link is not None and (leg.link, track) == (other.link, its_track):
            gap = problem.headways_s[leg.link]
            yield [
                [(("out", first.start), ("out", second.start), gap), (("in", first.end), ("in", second.end), gap)]
                if leg.forward == other.forward
                else [(("in", first.end), ("out", second.start), 0)]
                for first, second in ((leg, other), (other, leg))
            ]
    for station, room in problem.station_tracks.items():
        calls = dict.fromkeys(call for leg in legs for call in (leg.start, leg.end) if call.station == station)
        stays = [[event for event in (("in", call), ("out", call)) if event in times] for call in calls]
        for crowd in combinations(stays, room + 1):
            yield [[(first[-1], second[0], 1)] for first, second in permutations(crowd, 2)]
