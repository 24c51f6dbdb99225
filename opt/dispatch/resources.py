"""The constraints on vehicles, crews and buses."""

from collections import defaultdict

from .model import Model, Term
from .problem import Call, Handover, Kind


def add_resources(model: Model) -> None:
    for handover in model.problem.handovers:
        model.handed[handover] = model.binary(handover.in_force)
        if not (handover.in_force or handover.is_planned):
            model.change_costs.append(model.handed[handover])
    every_start_is_worked(model)
    each_unit_once(model)
    turnaround(model)
    for trip in model.problem.buses.trips:
        model.buses[trip] = model.variable(0, trip.most, whole=True)
        model.costs.append(-trip.saves * model.buses[trip])
        model.change_costs.append(model.buses[trip])
    buses_replace_trains(model)
    bus_fleet(model)


def _by_taker(model: Model) -> dict[tuple[Call, Kind], list[Handover]]:
    offers: dict[tuple[Call, Kind], list[Handover]] = defaultdict(list)
    for handover in model.handed:
        offers[handover.taker, handover.kind].append(handover)
    return offers


def every_start_is_worked(model: Model) -> None:
    """The handovers of each kind that a call needs add up to `starts`."""
    offers = _by_taker(model)
    for call, starts in model.starts.items():
        for kind in call.needs:
            model.require(sum(model.handed[handover] for handover in offers[call, kind]) == starts)


def each_unit_once(model: Model) -> None:
    """The handovers from a call add up to at most `ends`, and those of an idle unit to at most 1."""
    given: dict[tuple[Call | None, str, Kind], list[Term]] = defaultdict(list)
    for handover, handed in model.handed.items():
        given[handover.giver, handover.unit, handover.kind].append(handed)
    for (giver, _, _), uses in given.items():
        model.require(sum(uses) <= (1 if giver is None else model.ends[giver]))


def turnaround(model: Model) -> None:
    """With a handover, the taker's departure >= the giver's arrival + turnaround, or the idle unit's ready time."""
    for (taker, _), offers in _by_taker(model).items():
        departure, steps = model.departure[taker], []
        for offer in offers:
            ready_s = offer.ready_s if offer.giver is None else model.earliest_arrival[offer.giver] + offer.turn_s
            if (step := min(model.minutes(ready_s), departure.ub + 1) - departure.lb) > 0:
                steps.append(step * model.handed[offer])
            if offer.giver is not None:
                model.follows(departure, model.arrival[offer.giver], offer.turn_s / 60, 1 - model.handed[offer])
        if steps:
            model.require(departure >= departure.lb + sum(steps))


def buses_replace_trains(model: Model) -> None:
    """buses on a trip <= its most * (1 - arrives), for every stop that it serves."""
    for trip, buses in model.buses.items():
        for call in trip.serves:
            model.require(buses <= trip.most * (1 - model.arrives(call)))


def bus_fleet(model: Model) -> None:
    """By any time, no more buses have left a station than stood there, arrived there or were called to it."""
    fleet = model.problem.buses
    called = {
        station: model.variable(0, fleet.uncalled, whole=True)
        for station in dict.fromkeys(trip.stations[0] for trip in model.buses)
    }
    model.require(sum(called.values()) <= fleet.uncalled)
    for trip in model.buses:
        station, time_s = trip.stations[0], trip.times_s[0]
        left = [
            buses for other, buses in model.buses.items() if other.stations[0] == station and other.times_s[0] <= time_s
        ]
        came = [
            buses
            for other, buses in model.buses.items()
            if other.stations[-1] == station and other.times_s[-1] <= time_s
        ]
        stood = sum(at == station and free_s <= time_s for at, free_s in fleet.standing)
        model.require(sum(left) <= sum(came) + stood + (called[station] if time_s >= fleet.called_by_s else 0))
