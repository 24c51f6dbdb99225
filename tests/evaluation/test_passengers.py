"""Passengers in cases small enough to work out by hand. Changing trains takes 2 minutes."""

import pytest

from builders import railway
from railres.evaluation import evaluate
from railres.evaluation.passengers import assign_passengers, planned_alightings
from railres.scenarios import InputError, planned_trace
from railres.scenarios.clock import format_clock
from railres.sim import simulate

EIGHT = 8 * 3600


def with_trips(scenario, *trips):
    """Each like "A B 100 08:00", with an end of its window if that differs."""
    rows = [
        dict(zip(("origin", "destination", "passengers", "start", "end"), [*trip, trip[-1]], strict=False))
        for trip in map(str.split, trips)
    ]
    return scenario.vary(demand=rows)


def fates(outcome):
    """Like "60 A-B at B 08:10"; those who gave up stand in brackets."""
    return [
        ("{}" if row.delivered else "({})").format(
            f"{row.passengers} {row.origin}-{row.destination} at {row.station} {format_clock(row.end_s // 60 * 60)}"
        )
        for row in outcome.journeys.itertuples()
    ]


def loads(outcome):
    return {
        f"{row['train']} {row['from']}-{row['to']}": row["passengers"]
        for row in outcome.loads.to_dict("records")
        if row["passengers"]
    }


def test_those_on_board_keep_their_seats_and_the_refused_take_the_next_train():
    runs = {"T1": "A 08:00, B 08:10, C 08:20", "T2": "A 08:30, B 08:40, C 08:50"}
    day = with_trips(railway(runs, trains={"T1": {"seats": 100}}), "A C 70 08:00", "B C 50 08:00")
    outcome = assign_passengers(day, planned_trace(day))
    assert fates(outcome) == ["70 A-C at C 08:20", "30 B-C at C 08:20", "20 B-C at C 08:50"]
    assert outcome.loads["refused"].tolist() == [0, 20, 0, 0]
    assert [outcome.summary[key] for key in ("denied_boarding", "delay_min", "minutes_lost")] == [20, 20 * 30, 0]
    # The refused reach c_max, twice their 10 minutes. All together could lose 70 * 20 + 50 * 10.
    assert outcome.summary["performance"] == pytest.approx(100 * (1 - 20 * 10 / 1900))
    assert planned_alightings(day).tolist() == [0, 100, 0, 20]


CONNECTING = {"F": "A 08:00, B 08:10", "C1": "B 08:15, C 08:25", "C2": "B 08:45, C 08:55"}


@pytest.mark.parametrize(
    ("runs", "arrival", "lost_min"),
    [
        ({"F": "A-B 08:00 08:13"}, "08:25", 0),
        ({"F": "A-B 08:00 08:14"}, "08:55", 24 + 2.5 * 31 - 32.5),
        ({"F": "A-B 08:00 08:20", "C1": "B-C 08:22 08:32"}, "08:32", 7),  # less waiting, but 7 minutes late
    ],
)
def test_a_connection_is_made_or_missed(trace_of, runs, arrival, lost_min):
    day = with_trips(railway(CONNECTING), "A C 10 08:00")
    outcome = assign_passengers(day, trace_of(day, runs))
    assert fates(outcome) == [f"10 A-C at C {arrival}"]
    assert outcome.summary["minutes_lost"] == 10 * lost_min


def test_the_allowance_lets_a_short_trip_survive_a_missed_train(trace_of):
    day = with_trips(
        railway({"T1": "A 08:00, B 08:10", "T2": "A 09:00, B 09:10"}), "A B 10 08:00", "B A 3 08:00", "A A 4 08:00"
    )
    trace = trace_of(day, {"T1": "A-B cancelled"})
    assert fates(assign_passengers(day, trace)) == ["10 A-B at B 09:10"]
    hasty = assign_passengers(day.vary({"passengers": {"allowance_min": 0}}), trace)
    assert fates(hasty) == ["(10 A-B at A 08:08)"]  # 8 minutes of waiting weigh as 20
    keys = ("demand", "gave_up", "stranded", "unserved", "same_station", "minutes_lost", "performance")
    assert [hasty.summary[key] for key in keys] == [13, 13, 10, 3, 4, 10 * 10, 0]


def test_the_curve_weighs_trains_by_their_passengers(trace_of, at):
    day = with_trips(railway({"T1": "A 08:00, B 08:30", "T2": "B 08:00, A 08:30"}), "A B 90 08:00", "B A 10 08:00")
    scores = evaluate(day, trace_of(day, {"T1": "A-B 08:00 08:42"}))
    assert at(scores, "08:10")[["trains", "passengers"]].tolist() == pytest.approx([90, 100 - 90 * 12 / 60])
    assert scores.resilience_cost == pytest.approx({"trains": 5, "passengers": 9})


def test_recovery_is_timed_although_the_curve_sags_before_the_closure(trace_of):
    runs = {"T1": "A 07:00, B 08:10, C 08:20", "T2": "A 09:00, B 10:10, C 10:20"}
    closure = {"id": "d", "kind": "closure", "link": ["B", "C"], "start": "08:00", "duration_min": 40}
    day = with_trips(railway(runs, disruptions=[closure]), "A C 10 07:00")
    dip = evaluate(day, simulate(day, policy="fcfs")).dips["passengers"]
    assert (dip.lowest_percent, dip.time_to_recover_s) == (50, 20 * 60)


ROUND = {"T": "A 08:00, B 08:10-08:11, C 08:20", "R": "B 08:25, X 08:35, C 08:45"}


@pytest.mark.parametrize(
    ("minutes", "information_min", "arrival", "train"),
    [(120, 5, "08:45", "R X-C"), (20, 5, "08:34", "T B-C"), (120, 600, "10:14", "T B-C")],
)
def test_caught_by_a_closure_they_stay_or_go_round(minutes, information_min, arrival, train):
    closure = {"id": "d", "kind": "closure", "link": ["B", "C"], "start": "08:05", "duration_min": minutes}
    told = {"information_min": information_min}
    day = with_trips(railway(ROUND, disruptions=[closure], passengers=told), "A C 10 08:00")
    outcome = assign_passengers(day, simulate(day, policy="fcfs"))
    assert fates(outcome) == [f"10 A-C at C {arrival}"]
    assert loads(outcome)["T A-B"] == loads(outcome)[train] == 10


def test_they_leave_a_held_train_for_one_that_overtakes_it(trace_of):
    day = with_trips(railway({"T": ROUND["T"], "U": "B 08:25, C 08:34"}), "A C 10 08:00")
    outcome = assign_passengers(day, trace_of(day, {"T": "A-B 08:00 08:10, B-C 10:00 10:09"}))
    assert fates(outcome) == ["10 A-C at C 08:34"]


@pytest.mark.parametrize(("information_min", "arrival"), [(10, "08:40"), (11, "09:20")])
def test_early_news_saves_a_trip_into_a_dead_end(trace_of, information_min, arrival):
    runs = {"T": "A 08:00, B 08:10, C 08:20", "R": "A 08:05, X 08:20, C 08:40", "L": "B 09:10, C 09:20"}
    day = with_trips(railway(runs, passengers={"information_min": information_min}), "A C 10 08:00")
    trace = trace_of(day, {"T": "A-B 08:00 08:10, B-C cancelled"})
    trace.legs.loc[trace.legs["status"] == "cancelled", "decided_s"] = EIGHT - 600
    assert fates(assign_passengers(day, trace)) == [f"10 A-C at C {arrival}"]


@pytest.mark.parametrize("information_min", [0, 600])
def test_a_bus_bridges_a_cut_between_stations_that_were_to_be_passed(trace_of, information_min):
    day = railway({"T": "A 08:00, (B) 08:10, (C) 08:20, D 08:30"}, passengers={"information_min": information_min})
    day = with_trips(day, "A D 50 08:00")
    runs = {
        "T": "A-B 08:00 08:10, B-C cancelled, C-D 08:20 08:30",
        "bus-1": "+B-C 08:15 08:35 track=, +C-D 08:35 08:55 track=",
    }
    trace = trace_of(day, runs)
    trace.legs.loc[trace.legs["status"] != "run", "decided_s"] = EIGHT + 300
    assert loads(assign_passengers(day, trace)) == {"T A-B": 50, "bus-1 B-C": 50, "bus-1 C-D": 50}


def test_a_far_part_takes_passengers_on_where_it_starts_and_a_bus_has_its_own_seats(trace_of):
    day = with_trips(railway({"T": "A 08:00, (B) 08:30, C 08:40"}), "A C 70 08:00")
    trace = trace_of(day, {"T": "A-B cancelled, B-C 08:30 08:40", "bus-1": "+A-B 08:01 08:25 track="})
    trace.legs.loc[trace.legs["status"] != "run", "decided_s"] = EIGHT - 3600
    outcome = assign_passengers(day, trace)
    assert loads(outcome) == {"bus-1 A-B": 60, "T B-C": 60}
    assert outcome.stations.set_index("station").loc["A", ["refused_here", "gave_up_here"]].tolist() == [10, 10]


def test_a_detour_carries_passengers_past_their_stop_and_they_come_back(trace_of):
    runs = {"T": "A 08:00, B 08:10, C 08:20, D 08:30", "U": "C 08:35, B 08:45", "V": "A 07:00, X 07:10, C 07:20"}
    day = with_trips(railway(runs, passengers={"information_min": 600}), "A B 1 08:00", "A D 20 08:00")
    first = "+A-X 08:00 08:12, +X-C 08:12 08:25, A-B cancelled, B-C cancelled, C-D 08:25 08:35"
    outcome = assign_passengers(day, trace_of(day, {"T": first}))
    assert fates(outcome) == ["1 A-B at B 08:45", "20 A-D at D 08:35"]
    assert loads(outcome) == {"T A-X": 21, "T X-C": 21, "T C-D": 20, "U C-B": 1}


def test_a_train_on_a_detour_does_not_stop_off_its_route(trace_of):
    day = with_trips(railway({"T": "A 08:00, C 08:20", "V": "A 07:50, X 08:05, C 08:15"}), "X C 5 08:00")
    runs = {"T": "+A-X 08:00 08:12, +X-C 08:12 08:25, A-C cancelled", "V": "A-X cancelled, X-C cancelled"}
    assert loads(assign_passengers(day, trace_of(day, runs))) == {}


def test_a_walk_joins_neighbouring_stations():
    near = {"B": {"lat": 50, "lon": 8}, "W": {"lat": 50.003, "lon": 8}}  # 334 m, or 301 s
    runs = {"F": "A 08:00, B 08:10", "C1": "W 08:17, C 08:27", "C2": "W 08:18, C 08:28"}
    day = with_trips(railway(runs, stations=near), "A C 1 08:00", "A W 2 08:00")
    assert fates(assign_passengers(day, planned_trace(day))) == ["1 A-C at C 08:28", "2 A-W at W 08:15"]
    apart = day.vary({"passengers": {"walk_km": 0.3}})
    assert assign_passengers(apart, planned_trace(apart)).summary["no_journey"] == 3


def test_trips_spread_over_their_window_or_by_the_profile():
    day = railway(
        {f"T{hour}": f"A {hour}:00, B {hour}:10" for hour in (7, 8, 9)} | {"F": "A 8:30, B 8:40"},
        trains={"F": {"category": "freight"}},
    )
    assert planned_alightings(with_trips(day, "A B 120 07:30 09:30")).tolist() == [0, 0, 30, 90]
    profile = [0] * 6 + [1, 5, 2] + [9] * 15
    daily = day.vary(
        {"passengers": {"profile": profile}}, demand=[{"origin": "A", "destination": "B", "passengers": 80}]
    )
    assert planned_alightings(daily).tolist() == [0, 10, 50, 20]


def test_without_demand_the_remedy_is_named():
    day = railway(CONNECTING)
    assert evaluate(day, planned_trace(day)).summary["passengers"] is None
    with pytest.raises(InputError, match="railres demand"):
        planned_alightings(day)
