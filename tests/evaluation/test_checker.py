"""Every rule has a planted breach, and beside it the nearest case that is allowed."""

import json

import pytest

from builders import railway
from railres.evaluation import validate
from railres.scenarios import Trace, planned_trace

LINE = "A 08:00, B 08:10-08:12, C 08:20, D 08:30"
BACK = "D 08:00, C 08:10, B 08:20-08:22, A 08:30"


def rules(scenario, trace=None):
    return [each.rule for each in validate(scenario, trace)]


def disrupted(kind, runs=None, **keys):
    disruption = {"id": "d", "kind": kind, "start": "08:05", "duration_min": 10} | keys
    return railway(runs or {"T": LINE}, link={"length_km": 10}, disruptions=[disruption])


def test_a_violation_names_rule_trains_place_and_time():
    (found,) = validate(railway({"T1": "A 08:00, B 08:10", "T2": "A 08:01, B 08:15"}))
    assert json.loads(json.dumps(found.as_dict())) == {
        "rule": "headway",
        "trains": ["T1", "T2"],
        "place": "A - B",
        "time_s": 28860,
        "message": "08:01, A - B: train T2 enters track 1 60 s after train T1; the headway is 120 s (rule 2).",
    }


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("A-B 08:01 08:11, B-C 08:13 08:21", []),
        ("A-B 07:59:59 08:10, B-C", ["early"]),
        ("A-B, B-C 08:12 08:19:59", ["min_run", "early"]),
        ("A-B, B-C 08:13 08:20:59", ["min_run"]),
        ("A-B 08:00 08:10:01, B-C", ["min_dwell"]),
        ("A-B, B-C 08:30 08:25", ["path"]),
        ("A-B track=0, B-C track=3", ["path", "path"]),
        ("A-B, B-C track=", ["path"]),
        ("A-B", ["coverage"]),
    ],
)
def test_rule_1_and_the_table(trace_of, run, expected):
    scenario = railway({"T": "A 08:00, B 08:10-08:12, C 08:20"})
    assert rules(scenario, trace_of(scenario, {"T": run})) == expected


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("A 08:02, B 08:12", []),
        ("A 08:01:59, B 08:12", ["headway"]),
        ("A 08:03, B 08:11:59", ["headway"]),
        ("A 08:02, B 08:07", ["overtaking"]),
        ("B 08:10, A 08:20", []),
        ("B 08:09:59, A 08:20", ["opposing"]),
        ("B 08:00, A 08:00", []),
        ("B 08:05, A 08:05", ["opposing"]),
    ],
)
def test_rules_2_and_3(second, expected):
    assert rules(railway({"T1": "A 08:00, B 08:10", "T2": second}, link={"tracks": 1})) == expected


def test_the_headway_holds_across_an_opposing_train():
    runs = {"T1": "A 08:00, B 08:01", "T2": "B 08:01, A 08:02", "T3": "A 08:02, B 08:03"}
    assert [v.trains for v in validate(railway(runs, link={"tracks": 1, "headway_s": 180}))] == [("T1", "T3")]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("C 08:00, (B) 08:12, A 08:20", ["station_capacity"]),
        ("C 08:00, (B) 08:12:01, A 08:20", []),
        ("C 08:00, B 08:10", ["station_capacity"]),
        ("C 08:00, B 08:09:59", []),
        ("B 08:11, A 08:20", ["station_capacity"]),
    ],
)
def test_rule_4(second, expected):
    assert rules(railway({"T1": LINE, "T2": second}, stations={"B": {"tracks": 1}})) == expected


@pytest.mark.parametrize(
    ("kind", "keys", "held", "expected"),
    [
        ("closure", {"link": ["C", "B"]}, "08:12 08:13", ["closed"]),
        ("closure", {"link": ["C", "B"]}, "08:00 08:12", []),
        ("closure", {"link": ["C", "B"]}, "08:12:01 09:00", []),
        ("single_track", {"link": ["B", "C"], "open_track": 2}, "08:00 09:00", ["closed"]),
        ("single_track", {"link": ["B", "C"]}, "08:00 09:00", []),
        ("station", {"station": "B"}, "08:10 09:00", ["closed"]),
        ("station", {"station": "B"}, "08:11 09:00", []),
        ("station", {"station": "A"}, "08:00 09:00", ["closed"]),
        ("breakdown", {"train": "T"}, "08:05 08:15", ["closed", "closed"]),
        ("breakdown", {"train": "T"}, "08:01 08:10", []),
        ("slow", {"link": ["A", "B"]}, "08:00 09:00", ["min_run"]),
        ("slow", {"link": ["A", "B"]}, "08:01 09:00", []),
        ("slow", {"link": ["A", "B"], "speed_kmh": 59}, "08:00 09:00", ["min_run"]),
        ("slow", {"link": ["A", "B"], "speed_kmh": 60}, "08:00 09:00", []),
    ],
)
def test_rule_5(trace_of, kind, keys, held, expected):
    scenario = disrupted(kind, **keys)
    assert rules(scenario, trace_of(scenario, held={"d": held})) == expected


def test_a_slow_run_is_rounded_up_without_floating_point_noise(trace_of):
    scenario = disrupted("slow", {"T": "A 08:00, B 08:01:40"}, link=["A", "B"], factor=1.1)
    for arrival, expected in (("08:01:50", []), ("08:01:49", ["min_run"])):
        assert rules(scenario, trace_of(scenario, {"T": f"A-B 08:00 {arrival}"}, held={"d": "08:00 09:00"})) == expected


def test_when_a_disruption_held(trace_of):
    scenario = disrupted("closure", link=["B", "C"])
    assert rules(scenario) == rules(scenario, trace_of(scenario)) == []
    assert rules(scenario, Trace(planned_trace(scenario).legs)) == ["closed"]
    assert rules(scenario, trace_of(scenario, held={"other": "08:00 09:00"})) == ["coverage"]
    drawn = {"distribution": "exponential", "mean": 60}
    for forecast_min, expected in ((7, []), (8, ["closed"])):
        scenario = disrupted("closure", link=["B", "C"], duration_min=drawn, forecast_min=forecast_min)
        assert rules(scenario, Trace(planned_trace(scenario).legs)) == expected


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("A-B, +B-X 08:10 08:15, +X-C 08:15 08:20, B-C cancelled, C-D", []),
        ("A-B, B-C cancelled, +B-X 08:10 08:15, +X-C 08:15 08:20, C-D", []),
        ("A-B, +B-X 08:10 08:14:59, +X-C 08:15 08:20, B-C cancelled, C-D", ["min_run"]),
        ("A-B, +B-X 08:09 08:15, +X-C 08:15 08:20, B-C cancelled, C-D", ["min_dwell"]),
        ("A-B, +B-X 08:10 08:15, B-C cancelled, C-D cancelled", ["path"]),
        ("A-B, +B-D 08:10 08:30, B-C cancelled, C-D cancelled", ["path"]),
        ("A-B, +B-Q 08:10 08:15, +Q-C 08:15 08:20, B-C cancelled, C-D", ["path", "path"]),
        ("A-B, B-C, C-D, +D-C 08:30 08:40", ["path"]),
    ],
)
def test_detours(trace_of, run, expected):
    links = {"A-B": {}, "B-X": {}, "X-C": {}}
    scenario = railway({"T": LINE}, links=links, link={"length_km": 5}, trains={"T": {"speed_kmh": 60}})
    assert rules(scenario, trace_of(scenario, {"T": run})) == expected


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("+A-B 09:00 09:10 vehicle=s", []),
        ("+A-B 09:00 09:09 vehicle=s", ["min_run"]),
        ("+A-B 09:00 09:10, +C-D 09:10 09:20", ["path", "vehicle"]),
        ("+A-B 09:00 09:10 track=", ["path"]),
    ],
)
def test_extra_trains_and_buses(trace_of, run, expected):
    scenario = railway({"T": LINE}, spares=[{"id": "s", "station": "A"}])
    assert rules(scenario, trace_of(scenario, {"extra": run})) == expected


@pytest.mark.parametrize("kind", ["vehicle", "crew"])
@pytest.mark.parametrize(
    ("gap_min", "runs", "breaches"),
    [
        (2, {}, 0),
        (2, {"T1": "A-B 08:00 08:10:01"}, 1),
        (9, {"T1": "A-B 08:00 08:14"}, 0),
        (9, {"T1": "A-B 08:00 08:14:01"}, 1),
        (9, {"T1": "A-B cancelled"}, 1),
        (9, {"T2": "B-A {kind}="}, 1),
        (9, {"T2": "B-A {kind}=conjured"}, 1),
        (9, {"T2": "B-A {kind}=s"}, 0),
        (9, {"T1": "A-B {kind}=s", "T2": "B-A cancelled"}, 1),
    ],
)
def test_rule_6(trace_of, kind, gap_min, runs, breaches):
    scenario = railway(
        {"T1": "A 08:00, B 08:10", "T2": f"B 08:1{gap_min}, A 08:30"},
        trains={"T1": {kind: "x"}, "T2": {kind: "x"}},
        spares=[{"id": "s", "station": "B"}],
    )
    runs = {train: run.format(kind=kind) for train, run in runs.items()}
    assert rules(scenario, trace_of(scenario, runs)) == [kind] * breaches


def test_a_circulation_that_jumps():
    trains = {"T1": {"vehicle": "v"}, "T2": {"vehicle": "v"}}
    assert rules(railway({"T1": "A 08:00, B 08:10", "T2": "A 09:00, B 09:10"}, trains=trains)) == ["vehicle"]


@pytest.mark.parametrize(
    ("far_1", "far_2", "breaches"),
    [
        ("vehicle=own:T2", "vehicle=own:T1", 0),
        ("", "", 0),
        ("vehicle=own:T2", "", 0),
        ("vehicle=own:T1", "cancelled", 1),
        ("vehicle=own:T3", "", 1),
    ],
)
def test_short_turns_swap_the_vehicles_that_trains_brought(trace_of, far_1, far_2, breaches):
    scenario = railway({"T1": LINE, "T2": BACK})
    runs = {"T1": f"A-B, B-C cancelled, C-D {far_1}", "T2": f"D-C, C-B cancelled, B-A {far_2}"}
    assert rules(scenario, trace_of(scenario, runs)) == ["vehicle"] * breaches


def test_a_short_turn_conjures_no_vehicle(trace_of):
    scenario = railway({"T1": LINE, "T2": BACK, "T3": "A 09:00, B 09:10, C 09:20, D 09:30"})
    cut = "A-B, B-C cancelled, C-D"
    one_turned = {"T1": cut, "T2": "D-C, C-B cancelled, B-A cancelled", "T3": cut}
    assert rules(scenario, trace_of(scenario, {"T1": cut})) == ["vehicle"]
    assert [v.trains for v in validate(scenario, trace_of(scenario, one_turned))] == [("T3",)]
    with_spare = scenario.vary({"spares": [{"id": "s", "station": "C"}]})
    assert rules(with_spare, trace_of(scenario, one_turned)) == []
    too_soon = scenario.vary({"dispatch": {"turnaround_min": 11}})
    assert [v.trains for v in validate(too_soon, trace_of(scenario, one_turned))] == [("T1",)]


def test_a_new_vehicle_frees_the_platform_and_a_new_crew_does_not(trace_of):
    scenario = railway(
        {"T1": "A 08:00, B 08:10-08:20, C 08:30", "T2": "C 08:00, (B) 08:15, A 08:30"},
        stations={"B": {"tracks": 1}},
        trains={"T1": {"vehicle": "v", "crew": "c"}},
        spares=[{"id": "s", "station": "B"}],
    )
    assert rules(scenario, trace_of(scenario, {"T1": "A-B, B-C vehicle=s"})) == []
    assert rules(scenario, trace_of(scenario, {"T1": "A-B, B-C crew=s"})) == ["station_capacity"]
    crew_still_under_way = {"T1": "A-B 08:00 08:25, B-C vehicle=s"}
    assert rules(scenario, trace_of(scenario, crew_still_under_way)) == ["crew"]


@pytest.mark.parametrize("rows", [[], [0, 1, 2, 2, 3, 4, 5], [0, 3, 1, 2, 4, 5], [1, 0, 2, 3, 4, 5], [0, 2, 3, 4, 5]])
def test_rows_missing_repeated_or_out_of_order(rows):
    scenario = railway({"T1": LINE, "T2": BACK})
    assert "coverage" in rules(scenario, Trace(planned_trace(scenario).legs.iloc[rows]))
