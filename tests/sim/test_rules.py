"""The operating rules, to the second. Unless a test says otherwise: double track, 120 s headway, no margins."""

import pytest

from builders import railway
from railres.scenarios import InputError
from railres.sim import simulate
from replaying import always, hold, lost, ran, replay

both_orders = pytest.mark.parametrize("policy", ["fixed", "fcfs"])
FOLLOWING = {"T1": "A 08:00, B 08:10", "T2": "A 08:03, B 08:13"}
MEET = {"Up": "A 08:00, B 08:10-08:12, C 08:22", "Down": "C 08:00, B 08:10-08:12, A 08:22"}


def single_line(runs, **settings):
    return railway(runs, link={"tracks": 1}, stations={"B": {"tracks": 2}}, **settings)


def test_a_late_train_uses_its_margins_but_is_never_early():
    scenario = railway({"T": "A 08:00, B 08:10-08:13, C 08:23-08:26, D 08:36"}, actions=hold("T", "A", 4))
    scenario = scenario.vary(
        timetable=scenario.timetable.assign(min_run_s=[0, 540, 540, 540], min_dwell_s=[0, 60, 60, 0])
    )
    assert ran(replay(scenario, "fixed"), "T") == "A 08:04, B 08:13-08:14, C 08:23-08:26, D 08:36"


@both_orders
def test_a_train_enters_a_headway_behind_a_late_one(policy):
    trace = replay(railway(FOLLOWING, actions=hold("T1", "A", 2)), policy)
    assert ran(trace, "T2") == "A 08:04, B 08:14"
    assert trace.delays.to_numpy().tolist() == [
        ["T1", "A", "departure", 8 * 3600 + 120, 120, "primary", "hold", ""],
        ["T2", "A", "departure", 8 * 3600 + 240, 60, "knock_on", "headway", "T1"],
    ]


@both_orders
def test_a_train_cannot_overtake_and_leaves_a_headway_behind(policy):
    scenario = railway(FOLLOWING, trains={"T1": {"category": "slow"}}, delays={"slow": {"run": always(5)}})
    trace = replay(scenario, policy)
    assert (ran(trace, "T1"), ran(trace, "T2")) == ("A 08:00, B 08:15", "A 08:03, B 08:17")
    assert lost(trace, "T2") == {("headway", "T1"): 240}


@both_orders
def test_a_train_waits_in_the_loop_for_a_late_opposing_one(policy):
    trace = replay(single_line(MEET, actions=hold("Down", "C", 7)), policy)
    assert ran(trace, "Down") == "C 08:07, B 08:17-08:19, A 08:29"
    assert ran(trace, "Up") == "A 08:00, B 08:10-08:17, C 08:27"
    assert lost(trace, "Up") == {("opposing", "Down"): 300}


@pytest.mark.parametrize(("policy", "onward"), [("fixed", "08:40, C 08:50"), ("fcfs", "08:12, C 08:22")])
def test_only_fcfs_moves_a_meet(policy, onward):
    trace = replay(single_line(MEET, actions=hold("Down", "C", 30)), policy)
    assert ran(trace, "Up") == f"A 08:00, B 08:10-{onward}"
    assert ran(trace, "Down") == "C 08:30, B 08:40-08:42, A 08:52"


def test_fcfs_gives_out_a_stretch_without_a_loop_only_as_a_whole():
    runs = {"Up": "A 08:00, B 08:10, C 08:20", "Down": "C 08:21, B 08:31, A 08:41"}
    scenario = railway(runs, link={"tracks": 1}, stations={"B": {"tracks": 1}}, actions=hold("Up", "A", 25))
    trace = replay(scenario, "fcfs")
    assert (ran(trace, "Down"), ran(trace, "Up")) == (runs["Down"], "A 08:41, B 08:51, C 09:01")


@pytest.mark.parametrize(
    ("policy", "second", "losses"),
    [("fixed", "A 08:12, B 08:22", {("order", "T1"): 420, ("headway", "T1"): 120}), ("fcfs", FOLLOWING["T2"], {})],
)
def test_only_fcfs_lets_a_punctual_train_go_first(policy, second, losses):
    trace = replay(railway(FOLLOWING, actions=hold("T1", "A", 10)), policy)
    assert (ran(trace, "T1"), ran(trace, "T2")) == ("A 08:10, B 08:20", second)
    assert lost(trace, "T2") == losses


def test_the_planned_order_breaks_a_tie():
    trace = replay(railway({"Z": FOLLOWING["T1"], "Y": FOLLOWING["T2"]}, actions=hold("Z", "A", 3)), "fcfs")
    assert (ran(trace, "Z"), ran(trace, "Y")) == ("A 08:03, B 08:13", "A 08:05, B 08:15")


@both_orders
def test_a_train_waits_outside_a_full_station_until_the_second_after(policy):
    runs = {"T1": "A 08:00, B 08:10-08:12, C 08:22", "T2": "A 08:05, B 08:15-08:16, C 08:26"}
    trace = replay(railway(runs, stations={"B": {"tracks": 1}}, actions=hold("T1", "B", 8)), policy)
    assert ran(trace, "T2") == "A 08:05, B 08:20:01-08:22, C 08:32"
    assert lost(trace, "T2") == {("platform", "T1"): 301, ("headway", "T1"): 59}


@pytest.mark.parametrize("unit", ["vehicle", "crew"])
@pytest.mark.parametrize(
    ("planned", "actual", "seconds"),
    [("B 08:20, A 08:30", "B 08:23, A 08:33", 180), ("B 08:12, A 08:22", "B 08:20, A 08:30", 480)],
    ids=["five minutes", "the planned gap of two"],
)
def test_a_late_turnaround(unit, planned, actual, seconds):
    trains = {"Out": {unit: "U"}, "Back": {unit: "U"}}
    scenario = railway({"Out": "A 08:00, B 08:10", "Back": planned}, trains=trains, actions=hold("Out", "A", 8))
    trace = replay(scenario, "fcfs")
    assert ran(trace, "Back") == actual
    assert lost(trace, "Back") == {(unit, "Out"): seconds}


def test_a_timetable_with_a_conflict_is_worked_by_the_rules_with_a_notice():
    trace = replay(railway({"T1": "A 08:00, B 08:10", "T2": "A 08:01, B 08:11"}), "fixed")
    assert ran(trace, "T2") == "A 08:02, B 08:12"
    assert "timetable itself breaks" in trace.notices[0]
    assert replay(railway(FOLLOWING), "fixed").notices == ()


def test_a_meet_planned_where_there_is_no_loop_is_refused():
    with pytest.raises(InputError, match=r"(Up, Down|Down, Up) would wait for each other"):
        simulate(railway(MEET, link={"tracks": 1}, stations={"B": {"tracks": 1}}))


@pytest.mark.parametrize("unit", ["vehicle", "crew"])
def test_a_misplaced_vehicle_or_crew_is_refused(unit):
    runs = {"T1": "A 08:00, B 08:10", "T2": "A 09:00, B 09:10"}
    with pytest.raises(InputError, match=f"{unit} 'U' works train 'T2' from another station"):
        simulate(railway(runs, trains={"T1": {unit: "U"}, "T2": {unit: "U"}}))
