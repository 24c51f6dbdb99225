"""One day simulated and scored, and one timetable or plan checked."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from ..evaluation import Violation, evaluate, validate
from ..scenarios import Scenario, Trace
from ..scenarios.demand import ESTIMATED
from ..scenarios.trace import TRACE_COLUMNS
from .result import Result, summarised

_PROMISES = (
    "legs_cancelled",
    "arrival_delay_s",
    "punctuality",
    "dispatch_cost",
    "functionality_loss",
    "resilience_cost",
    "passengers",
)


def replay(
    scenario: Scenario,
    *,
    seed: int = 0,
    replication: int = 0,
    policy: str | None = None,
    plan: Trace | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Simulate the day, under the scenario's policy unless one is named, and score it.

    With a `plan`, the summary also has what the plan itself scores, under `promised`.
    """
    from ..sim import simulate  # numba and the solvers are slow to load, and reading a result needs neither

    if plan is not None:
        trace = simulate(scenario, seed=seed, replication=replication, policy=policy, plan=plan, progress=progress)
        result = replay_result(scenario, trace)
        promised = evaluate(scenario, plan).summary
        result.summary["promised"] = {measure: promised[measure] for measure in _PROMISES if measure in promised}
        return result
    if policy is not None:
        scenario = scenario.vary({"dispatch": {"policy": policy}})  # so that the stored copy repeats this run
    return replay_result(scenario, simulate(scenario, seed=seed, replication=replication, progress=progress))


def replay_result(scenario: Scenario, trace: Trace) -> Result:
    """Score a trace, to store it or to draw it."""
    scores = evaluate(scenario, trace)
    run = {"policy": trace.policy, "seed": trace.seed, "replication": trace.replication}
    summary = summarised("replay", scenario, run | scores.summary | {"solver": _solver(trace)}, trace.notices)
    tables = {name: table for name in TRACE_COLUMNS if (table := getattr(trace, name)) is not None}
    if outcome := scores.passengers:
        tables |= {"loads": outcome.loads, "losses_by_pair": outcome.pairs, "losses_by_station": outcome.stations}
        summary["notices"] += outcome.notices
        summary["assumptions"][:0] = [ESTIMATED] * outcome.summary["estimated_demand"]
    return Result(summary, scenario, tables | {"minutes": scores.minutes, "causes": scores.causes})


def _solver(trace: Trace) -> dict[str, Any]:
    """How the solves ended, counted by status, and the widest gap that any left."""
    statuses = Counter(status for status in trace.decisions["solver_status"].dropna().tolist() if status)
    gaps = [gap for gap in trace.decisions["gap"].dropna().tolist() if gap != float("inf")]
    return {"status": dict(sorted(statuses.items())), "largest_gap": max(gaps, default=None)}


def check(scenario: Scenario, plan: Trace | None = None) -> Result:
    """Check a plan, or else the timetable, against the operating rules."""
    return verdict(scenario, plan, validate(scenario, plan))


def verdict(scenario: Scenario, plan: Trace | None, violations: list[Violation]) -> Result:
    found = [violation.as_dict() for violation in violations]
    measures = {"checked": "timetable" if plan is None else "plan", "violations": found}
    return Result(summarised("validation", scenario, measures, plan.notices if plan else ()), scenario)
