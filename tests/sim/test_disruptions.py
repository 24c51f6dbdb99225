"""The five kinds of disruption, repair teams and forecasts."""

from itertools import pairwise

import pytest

from builders import railway
from railres.scenarios import InputError
from railres.sim import simulate
from replaying import Watcher, always, clock, disruption, lost, ran, replay

both_orders = pytest.mark.parametrize("policy", ["fixed", "fcfs"])
ONE = {"T": "A 08:00, B 08:10"}
LINE = {"T": "A 08:00, B 08:10, C 08:20, D 08:30"}


def disrupted(runs, *disruptions, length_km=10, **more):
    return railway(runs, link={"length_km": length_km}, disruptions=disruptions, **more)


def repairs(trace):
    return [(name, team, clock(arrived), clock(done)) for name, team, arrived, done in trace.repairs.to_numpy()]


@both_orders
def test_a_closure_lets_a_train_run_out_and_stops_one_due_in_its_first_second(policy):
    trace = replay(disrupted(ONE | {"U": "B 08:05, A 08:15"}, disruption("closure", "A-B", "08:05", 15)), policy)
    assert (ran(trace, "T"), ran(trace, "U")) == (ONE["T"], "B 08:20, A 08:30")
    assert lost(trace, "U") == {("disruption", "closure"): 900}
    assert trace.disruptions.to_numpy().tolist() == [["closure", 29100, 30000, "", "A", "B", "", ""]]


def test_a_closure_from_midnight_stops_a_train_due_then():
    scenario = disrupted({"T": "A 00:00, B 00:10"}, disruption("closure", "A-B", "00:00", 5))
    assert ran(replay(scenario, "fixed"), "T") == "A 00:05, B 00:15"


@both_orders
@pytest.mark.parametrize("track", [1, 2])
def test_single_track_working_takes_both_directions_in_turn(policy, track):
    runs = ONE | {"U": "B 08:05, A 08:15"}
    trace = replay(disrupted(runs, disruption("single_track", "A-B", "07:50", 60, open_track=track)), policy)
    assert (ran(trace, "T"), ran(trace, "U")) == (ONE["T"], "B 08:10, A 08:20")
    assert trace.legs["track"].tolist() == [track, track]
    assert lost(trace, "U") == {("opposing", "T"): 300}


@pytest.mark.parametrize(
    ("restriction", "length_km", "arrival"),
    [
        ({}, 10, "08:20"),
        ({"factor": 1.5}, 10, "08:15"),
        ({"speed_kmh": 24}, 10, "08:25"),
        ({"speed_kmh": 100}, 10, "08:10"),
        ({"speed_kmh": 6}, 1.1, "08:11"),
    ],
)
def test_a_speed_restriction_holds_for_the_whole_run_of_a_train_that_enters_it(restriction, length_km, arrival):
    scenario = disrupted(ONE, disruption("slow", "A-B", "07:59", 2, **restriction), length_km=length_km)
    assert ran(replay(scenario, "fixed"), "T") == f"A 08:00, B {arrival}"


def test_floating_point_adds_no_second_to_a_slowed_run():
    scenario = disrupted({"T": "A 08:00, B 08:03"}, disruption("slow", "A-B", "07:59", 2, factor=1.1))
    assert ran(replay(scenario, "fixed"), "T") == "A 08:00, B 08:03:18"


def test_a_speed_restriction_spares_a_train_that_is_on_the_link_already():
    assert ran(replay(disrupted(ONE, disruption("slow", "A-B", "08:01", 60)), "fixed"), "T") == ONE["T"]


def test_a_closed_station_lets_trains_out_but_none_in_and_none_start():
    runs = {"In": "A 08:00, B 08:10", "Out": "C 07:50, B 08:00-08:07, A 08:17", "New": "B 08:15, C 08:25"}
    trace = replay(disrupted(runs, disruption("station", "B", "08:05", 20)), "fcfs")
    assert [ran(trace, train) for train in runs] == ["A 08:00, B 08:25", runs["Out"], "B 08:25, C 08:35"]


@pytest.mark.parametrize(
    ("start", "times", "seconds"),
    [
        ("07:50", "A 08:10, B 08:20-08:22, C 08:32", 600),
        ("08:04", "A 08:00, B 08:30-08:32, C 08:42", 1200),
        ("08:11", "A 08:00, B 08:10-08:31, C 08:41", 1140),
        ("08:30", "A 08:00, B 08:10-08:12, C 08:22", 0),
    ],
    ids=["in the sidings", "on a link", "at a platform", "after its run"],
)
def test_a_breakdown_stops_the_train_where_it_is(start, times, seconds):
    scenario = disrupted({"T": "A 08:00, B 08:10-08:12, C 08:22"}, disruption("breakdown", "T", start, 20))
    trace = replay(scenario, "fixed")
    assert ran(trace, "T") == times
    assert lost(trace, "T").get(("disruption", "breakdown"), 0) == seconds


def test_a_breakdown_traps_the_train_behind_and_sends_later_ones_over_the_other_track():
    runs = ONE | {"Behind": "A 08:03, B 08:13", "Later": "A 08:08, B 08:18"}
    trace = replay(disrupted(runs, disruption("breakdown", "T", "08:04", 20)), "fcfs")
    assert (ran(trace, "Behind"), ran(trace, "Later")) == ("A 08:03, B 08:32", runs["Later"])
    assert trace.legs.set_index("train")["track"].to_dict() == {"T": 1, "Behind": 1, "Later": 2}


def test_a_link_opens_when_the_last_of_its_closures_ends():
    long, short = disruption("closure", "A-B", "07:50", 30, id="long"), disruption("closure", "A-B", "07:55", 10)
    assert ran(replay(disrupted(ONE, long, short), "fcfs"), "T") == "A 08:20, B 08:30"


@pytest.mark.parametrize("strict", [{"factor": 3}, {"speed_kmh": 20}])
@pytest.mark.parametrize("mild", [{"factor": 1.5}, {"speed_kmh": 40}])
def test_the_stricter_of_two_restrictions_holds_and_takes_the_blame(strict, mild):
    both = disruption("slow", "A-B", "07:00", 90, id="strict", **strict), disruption("slow", "A-B", "07:30", 90, **mild)
    assert lost(replay(disrupted(ONE, *both), "fixed"), "T") == {("disruption", "strict"): 1200}


def test_a_breakdown_on_a_slowed_run_takes_only_its_own_blame():
    both = disruption("slow", "A-B", "07:00", 90), disruption("breakdown", "T", "08:04", 7)
    trace = replay(disrupted(ONE, *both), "fixed")
    assert ran(trace, "T") == "A 08:00, B 08:27"
    assert lost(trace, "T") == {("disruption", "slow"): 600, ("disruption", "breakdown"): 420}


def test_two_breakdowns_on_one_run_add_up():
    both = disruption("breakdown", "T", "08:02", 5, id="first"), disruption("breakdown", "T", "08:12", 3)
    assert ran(replay(disrupted(ONE, *both), "fixed"), "T") == "A 08:00, B 08:18"


def test_the_forecast_after_a_breakdown_does_not_betray_a_random_delay():
    scenario = disrupted(ONE, disruption("breakdown", "T", "08:04", 20), delays={"default": {"run": always(1)}})
    replay(scenario.vary(timetable=scenario.timetable.assign(min_run_s=[0, 480])), watcher := Watcher())
    assert watcher.foresaw("08:24", "T") == "A 08:00, B 08:30"


def two_sites(*teams):
    first = disruption("closure", "B-C", "08:00", id="first", repair_min=30)
    second = disruption("closure", "C-D", "08:05", id="second", repair_min=20)
    return disrupted(LINE, first, second, teams=[{"id": name, "depot": at, "speed_kmh": 60} for name, at in teams])


def test_a_team_travels_from_its_depot_and_on_to_a_second_site():
    trace = replay(two_sites(("gang", "A")), watcher := Watcher())
    assert repairs(trace) == [("first", "gang", "08:10", "08:40"), ("second", "gang", "08:50", "09:10")]
    assert ran(trace, "T") == "A 08:00, B 08:10-08:40, C 08:50-09:10, D 09:20"
    assert watcher.told()["08:05"] == {"first": "08:40", "second": "09:10"}


def test_the_nearest_free_team_goes():
    trace = replay(two_sites(("far", "A"), ("near", "C")), "fcfs")
    assert repairs(trace) == [("first", "near", "08:00", "08:30"), ("second", "far", "08:25", "08:45")]


def test_the_default_team_needs_no_travel_and_does_one_thing_at_a_time():
    trace = replay(two_sites(), "fcfs")
    assert repairs(trace) == [("first", "team", "08:00", "08:30"), ("second", "team", "08:30", "08:50")]


def test_a_site_that_no_team_can_reach_is_refused():
    teams = [{"id": "gang", "depot": "X", "speed_kmh": 60}]
    scenario = disrupted(ONE, disruption("closure", "A-B", "08:00", repair_min=5), links={"X-Y": {}}, teams=teams)
    with pytest.raises(InputError, match="no team can reach"):
        simulate(scenario)


def test_an_overrun_is_expected_to_last_half_as_long_again_and_at_least_ten_minutes():
    replay(disrupted(ONE, disruption("closure", "A-B", "08:00", 60, forecast_min=10)), watcher := Watcher())
    ends = {now: told["closure"] for now, told in watcher.told().items()}
    assert ends == {"08:00": "08:10", "08:10": "08:20", "08:20": "08:30", "08:30": "08:45", "08:45": "09:07:30"}
    assert watcher.foresaw("08:30", "T") == "A 08:45, B 08:55"


def test_an_overrun_of_a_distribution_is_forecast_given_how_long_it_has_lasted():
    """The exponential distribution has no memory: each forecast is -200 ln(0.95) minutes, or 615.5 s, ahead."""
    closure = disruption("closure", "A-B", "08:00", {"distribution": "exponential", "mean": 200})
    replay(disrupted(ONE, closure, dispatch={"forecast_quantile": 0.05}), watcher := Watcher())
    ends = [8 * 3600, *(told["closure"] for told in watcher.ends.values() if told)]
    assert len(ends) > 3
    assert {later - earlier for earlier, later in pairwise(ends)} == {616}
