"""Whole days of the real feeds."""

import pytest
from pandas.testing import assert_frame_equal

from railres.evaluation import evaluate
from railres.scenarios import planned_trace
from railres.scenarios.settings import POLICIES
from railres.sim import simulate
from real_feeds import FEEDS, LARGE, imported_feed
from replaying import replay

DELAYS = {"default": {"run": {"probability": 0.06, "distribution": "lognormal", "mu": 1.32, "sigma": 0.93}}}


@pytest.mark.parametrize(("name", "single_track"), [(name, False) for name in FEEDS] + [(name, True) for name in LARGE])
def test_an_undisturbed_day_equals_the_timetable_under_every_policy(name, single_track):
    scenario = imported_feed(name, single_track).scenario
    planned = planned_trace(scenario).legs
    for policy in POLICIES:
        trace = simulate(scenario, policy=policy)
        assert_frame_equal(trace.legs, planned)
        assert trace.delays.empty
        assert trace.notices == ()
    assert evaluate(scenario, trace).functionality_loss == 0  # of the same legs under all four


@pytest.mark.parametrize(
    ("name", "single_track", "policy"),
    [(name, single, policy) for name in LARGE for single in (False, True) for policy in POLICIES[:3]]
    + [("it-trenord-2026", True, "optimise")],
)
def test_a_day_with_delays_and_a_busy_link_closed_finishes_by_the_rules(name, single_track, policy):
    scenario = imported_feed(name, single_track).scenario
    link = planned_trace(scenario).legs.groupby(["from", "to"]).size().idxmax()
    closure = {"id": "closure", "kind": "closure", "link": link, "start": "08:00", "duration_min": 120}
    trace = replay(scenario.vary({"delays": DELAYS, "disruptions": [closure]}), policy, seed=1)
    if policy in ("fixed", "fcfs"):
        assert (trace.legs["status"] == "run").all()
        assert (trace.delays["by"] == "closure").any()
    else:
        assert (trace.legs["status"] == "cancelled").any()
