"""The seven indicators, robustness and the functionality loss, against hand calculation."""

import math

import pytest

from builders import railway
from railres.evaluation import evaluate, pair_robustness
from railres.evaluation.fuzzy import INDICATORS
from railres.scenarios import load_scenario, planned_trace

RUNS = {"T1": "A 08:00, B 08:20", "T2": "B 08:00, A 09:00", "T3": "A 08:40, B 09:00"}
DELAYS = {"default": {"run": {"distribution": "exponential", "mean": 10}}}


def indicators_off_plan(row):
    return {name: pytest.approx(row[name]) for name in INDICATORS if row[name] != 1}


@pytest.mark.parametrize("delays", [{}, DELAYS, {"default": {"run": {"distribution": "empirical", "values": [999]}}}])
def test_an_undisturbed_day_loses_exactly_nothing(delays):
    scenario = load_scenario("corridor").vary({"delays": delays})
    evaluation = evaluate(scenario, planned_trace(scenario))
    assert (evaluation.minutes.drop(columns=["minute", "trains", "passengers"]) == 1).all(axis=None)
    assert (evaluation.minutes[["trains", "passengers"]] == 100).all(axis=None)
    assert (evaluation.functionality_loss, evaluation.resilience_cost) == (0, {"trains": 0, "passengers": 0})


def test_no_service_is_no_functionality(trace_of):
    scenario = railway(RUNS, delays=DELAYS)
    trace = trace_of(scenario, {"T1": "A-B cancelled", "T2": "B-A cancelled", "T3": "A-B cancelled"})
    evaluation = evaluate(scenario, trace)
    assert (evaluation.minutes[["functionality", "trains"]] == 0).all(axis=None)
    assert evaluation.functionality_loss == 1
    assert evaluate(scenario.vary({"evaluation": {"day_min": 240}}), trace).functionality_loss == 0.25


def test_a_cancelled_leg_counts_until_the_next_like_train(trace_of, at):
    scenario = railway(RUNS | {"F": "A 08:25, B 08:30"}, trains={"F": {"category": "freight"}})
    evaluation = evaluate(scenario, trace_of(scenario, {"T1": "A-B cancelled"}))
    assert indicators_off_plan(at(evaluation, "08:39")) == {"implemented": 0.5, "compensating": 0}
    assert at(evaluation, "08:40")["functionality"] == 1


def test_a_bus_compensates_and_is_not_correct(trace_of, at):
    scenario = railway(RUNS)
    evaluation = evaluate(scenario, trace_of(scenario, {"T1": "A-B cancelled", "bus": "+A-B 08:25 08:35 track="}))
    assert indicators_off_plan(at(evaluation, "08:24")) == {"implemented": 0.5}
    assert indicators_off_plan(at(evaluation, "08:25")) == {"vehicles": 0.5, "crews": 0.5, "clusters": 0.5}


def test_a_leg_is_late_from_its_planned_end(trace_of, at):
    scenario = railway(RUNS)
    evaluation = evaluate(scenario, trace_of(scenario, {"T1": "A-B 08:00 08:30", "T3": "A-B 08:40 09:05"}))
    assert at(evaluation, "08:19")["actual_punctuality"] == at(evaluation, "09:02")["actual_punctuality"] == 1
    assert indicators_off_plan(at(evaluation, "08:20")) == {"actual_punctuality": 0.5}


def test_a_railway_on_which_every_train_waits_has_no_functionality(trace_of, at):
    scenario = railway({"T": "A 08:00, B 08:10, C 08:20"})
    evaluation = evaluate(scenario, trace_of(scenario, {"T": "A-B 09:00 09:10, B-C 09:10 09:20"}))
    assert [at(evaluation, clock)["functionality"] for clock in ("08:04", "08:05", "08:59")] == [1, 0, 0]
    assert indicators_off_plan(at(evaluation, "09:00")) == {"actual_punctuality": 0}


@pytest.mark.parametrize(
    ("change", "indicator"), [("track=2", "clusters"), ("vehicle=s", "vehicles"), ("crew=s", "crews")]
)
def test_other_resources(trace_of, at, change, indicator):
    scenario = railway(RUNS, trains={"T1": {"vehicle": "v", "crew": "c"}})
    evaluation = evaluate(scenario, trace_of(scenario, {"T1": f"A-B {change}"}))
    assert indicators_off_plan(at(evaluation, "08:10")) == {indicator: 0.5}


def test_the_far_part_of_a_cut_train_has_another_vehicle(trace_of, at):
    scenario = railway({"T": "A 08:00, B 08:10, C 08:20, D 08:30"})
    evaluation = evaluate(scenario, trace_of(scenario, {"T": "A-B vehicle=own:T, B-C cancelled, C-D"}))
    assert (at(evaluation, "08:05")["vehicles"], at(evaluation, "08:25")["vehicles"]) == (1, 0)


def test_an_area_counts_only_the_legs_that_touch_it(trace_of, at):
    scenario = railway({"T1": "A 08:00, B 08:20", "T2": "B 08:00, C 08:20"})
    trace = trace_of(scenario, {"T1": "A-B cancelled"})
    for station, implemented in (("A", 0), ("B", 0.5), ("C", 1)):
        assert (
            at(evaluate(scenario.vary({"evaluation": {"area": [station]}}), trace), "08:10")["implemented"]
            == implemented
        )


def test_pairs_and_their_chances():
    runs = {"T1": "A 08:00, B 08:10", "T2": "A 08:06, B 08:16", "T3": "B 08:22, A 08:32"}
    shared = {"vehicle": "v", "crew": "c"}
    scenario = railway(runs, link={"tracks": 1}, trains={"T1": shared, "T3": shared}, delays=DELAYS)
    scenario = scenario.vary(timetable=scenario.timetable.assign(min_run_s=540))
    pairs = pair_robustness(scenario)
    assert pairs[["train", "next_train", "dependency", "slack_s"]].values.tolist() == [
        ["T1", "T2", "headway", 300],
        ["T2", "T3", "opposing", 420],
        ["T1", "T3", "vehicle", 480],
    ]
    assert pairs["robustness"].tolist() == pytest.approx([1 - math.exp(-slack / 10) for slack in (5, 7, 8)])


def test_the_gradient_compares_the_slack_with_the_planned_one(trace_of, at):
    scenario = railway({"T1": "A 08:00, B 08:10", "T2": "A 08:12, B 08:22"}, delays=DELAYS)
    closer = evaluate(scenario, trace_of(scenario, {"T1": "A-B 08:04 08:14"}))
    assert indicators_off_plan(at(closer, "08:08")) == {
        "robustness_gradient": (1 - math.exp(-0.6)) / (1 - math.exp(-1))
    }
    both_late = evaluate(scenario, trace_of(scenario, {"T1": "A-B 08:04 08:14", "T2": "A-B 08:16 08:26"}))
    assert both_late.functionality_loss == 0
