"""Decisions in a planner's words."""

from collections.abc import Iterator, Sequence

from ..scenarios.clock import format_clock
from ..scenarios.planned import PlannedDay
from ..scenarios.trace import OWN_VEHICLE
from .incidents import Incident
from .workings import Run, Workings

Decision = dict[str, object]


def _station_names(day: PlannedDay) -> list[str]:
    return day.table("stations")["name"].tolist()


def outlook(incidents: Sequence[Incident]) -> str:
    return "; ".join(
        f"{incident.disruption.id} until {format_clock(incident.expected_end_s)}" for incident in incidents
    )


def changes(old: Workings, new: Workings) -> Iterator[Decision]:
    """One decision for each train whose runs differ, and for each new hold, change of track and bus trip."""
    for train in sorted(new.changed):
        if old.runs(train) != new.runs(train):
            yield _about_runs(new, train, old.runs(train))
    names, events = new.day.derived(_station_names), new.rail.events
    for event in sorted(new.orders.holds):
        before, until = old.orders.holds.get(event), new.orders.holds[event]
        if before is None or abs(until - before) >= 60:
            train, station = events["train"][event], events["station"][event]
            yield _decision(
                new,
                "hold",
                train,
                station,
                f"waits {'outside' if event % 2 else 'at'} {names[station]} until {format_clock(until)}",
            )
    for leg in sorted(new.orders.tracks.keys() - old.orders.tracks.keys()):
        text = f"takes track {new.orders.tracks[leg]} from {names[new.origin(leg)]} to {names[new.destination(leg)]}"
        yield _decision(new, "change_track", events["train"][2 * leg], new.origin(leg), text)
    for runs, others, verb in (
        (new.buses, old.buses, "runs"),
        (old.buses, new.buses, "no longer runs"),
    ):
        for run in (run for run in runs if run not in others):
            start, end = names[run.stations[0]], names[run.stations[-1]]
            text = f"{run.bus} {verb} from {start} at {format_clock(run.times_s[0])} to {end}."
            yield {"decision": "bus", "train": run.bus, "station": new.day.station_ids[run.stations[0]], "text": text}


def _decision(workings: Workings, kind: str, train: int, station: int, text: str) -> Decision:
    name = workings.day.train_ids[train]
    return {"decision": kind, "train": name, "station": workings.day.station_ids[station], "text": f"{name} {text}."}


def _about_runs(workings: Workings, train: int, before: list[Run]) -> Decision:
    runs, planned = workings.runs(train), workings.planned_run(train)
    legs, origin = [leg for run in runs for leg in run.legs], workings.origin(planned.legs[0])
    if not runs:
        return _decision(workings, "cancel", train, origin, "is cancelled")
    if train in workings.extra_trains:
        return _decision(
            workings, "extra_train", train, origin, "runs as an extra train " + _about_run(workings, runs[0], planned)
        )
    if runs == [planned]:
        return _decision(workings, "reinstate", train, origin, "runs as planned")
    text = "runs " + ", and ".join(_about_run(workings, run, planned) for run in runs)
    if legs == [leg for run in before for leg in run.legs] or tuple(legs) == planned.legs:
        return _decision(workings, "reassign", train, workings.origin(legs[0]), text)
    if added := [leg for leg in legs if not workings.is_planned(leg)]:
        return _decision(workings, "reroute", train, workings.origin(added[0]), text)
    turns_at = workings.destination(runs[0].legs[-1]) if legs[0] == planned.legs[0] else workings.origin(legs[0])
    return _decision(workings, "short_turn", train, turns_at, text.replace("runs ", "runs only ", 1))


def _about_run(workings: Workings, run: Run, planned: Run) -> str:
    names = workings.day.derived(_station_names)
    text = f"from {names[workings.origin(run.legs[0])]} to {names[workings.destination(run.legs[-1])]}"
    if added := [leg for leg in run.legs if not workings.is_planned(leg)]:
        stations = [workings.origin(added[0]), *map(workings.destination, added)]
        text += f" by a detour over {' - '.join(names[station] for station in stations)}"
    units = [f"crew {run.crew}"] if run.crew != planned.crew else []
    if run.vehicle != planned.vehicle:
        is_own = run.vehicle.startswith(OWN_VEHICLE)
        units.insert(
            0, f"the vehicle of {run.vehicle.removeprefix(OWN_VEHICLE)}" if is_own else f"vehicle {run.vehicle}"
        )
    return f"{text} with {' and '.join(units)}" if units else text
