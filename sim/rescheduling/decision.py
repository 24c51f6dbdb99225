"""One decision: the plan in force, the rules' plans and the model's plans compete on the same forecast."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...opt.dispatch.problem import Plan
from ...opt.dispatch.search import Effort, Round, rounds
from ..control import ControlRoom
from ..incidents import Incident
from ..narration import Decision
from ..policies.contingency import contingency_plan, queue_holds
from ..workings import Orders
from .courses import Situation
from .judging import Candidate, Judge
from .scope import Scope, scope_of
from .translation import Translation

_log = logging.getLogger(__name__)

IN_FORCE, BY_RULE, BY_MODEL = "the plan in force", "the contingency plan", "the model's plan"
_EFFORT = Effort()
_EFFORT_ON_A_SMALL_RAILWAY = Effort(rounds=12, nodes=200, gap=0.001, order_choices=200, free_choices=10**6)
_COST_OF_A_CHANGE_MIN = 0.5
"""What changing one train's announced legs must gain, on top of `least_gain_min`."""


class Decider:
    def __init__(self, room: ControlRoom, incidents: Sequence[Incident], weights: NDArray[np.float64]) -> None:
        self._room, self._incidents, self._weights = room, incidents, weights
        self._dispatch, self._judge = room.scenario.settings.dispatch, Judge(room, weights)
        self._tried: list[Orders] = []
        self._last: Round = Round("failed")
        self.in_force = self._judge.candidate(IN_FORCE, room.workings)
        self.trains: list[int] = []

    def decide(self) -> Candidate:
        """Adopt the best plan, and record why."""
        started, fault, proposals = time.perf_counter(), "", []
        rules = self._by_rule()
        try:
            proposals = self._by_model(min([self.in_force, *rules], key=lambda candidate: candidate.cost))
        except Exception as error:  # whatever the solver does, the trains must run
            _log.warning("The rescheduling model failed, and the contingency plan stands in.", exc_info=True)
            self._last, fault = Round("failed"), f" ({type(error).__name__}: {error})"
        if proposals:
            finalists = dict.fromkeys([self.in_force, rules[0], min(rules, key=lambda rule: rule.cost), *proposals])
            chosen = min(
                finalists, key=lambda candidate: self._judge.expected_cost(candidate) + self._cost_of_change(candidate)
            )
        else:
            chosen = rules[0]
        self._room.note(
            self._account(chosen, rules[0], bool(proposals), fault)
            | {"solve_s": round(time.perf_counter() - started, 2)}
        )
        if chosen is not self.in_force:
            self._room.adopt(chosen.workings)
        return chosen

    def _by_rule(self) -> list[Candidate]:
        """The contingency rules as set, and holding every train."""
        limits = [None, math.inf] if self._room.incidents else [None]
        return [self._judge.candidate(BY_RULE, contingency_plan(self._room, max_hold_s)) for max_hold_s in limits]

    def _by_model(self, best: Candidate) -> list[Candidate]:
        """The best plan of each search, and the best that leaves the order of trains to first come, first served."""
        room = self._room
        scope = scope_of(room.workings, best.ahead, self._incidents, room.now)
        self.trains = scope.trains
        situation = Situation(
            room.workings, best.workings, best.ahead, room.incidents, room.now, deepcopy(scope), self._weights
        )
        effort = _EFFORT_ON_A_SMALL_RAILWAY if scope.is_whole else _EFFORT
        searches = [list(self._search(situation, replace(effort, rounds=self._dispatch.rounds or effort.rounds)))]
        last = self._last
        if searches[0] and room.incidents and self._is_crowded(scope):
            searches.append(
                list(self._search(replace(situation, scope=scope, is_cautious=True), replace(effort, rounds=1)))
            )
            self._last = last
        finalists = []
        for found in filter(None, searches):
            finalists.append(min(found, key=lambda pair: pair[0].cost)[0])
            finalists.append(min(found, key=lambda pair: (pair[1], pair[0].cost))[0])
        return finalists

    def _is_crowded(self, scope: Scope) -> bool:
        """With this many conflicts left, the model has not seen what its waits and detours do to other trains."""
        return not scope.is_whole and self._last.conflicts > len(scope.trains)

    def _search(self, situation: Situation, effort: Effort) -> Iterator[tuple[Candidate, bool]]:
        """Each new plan, and whether it fixes the order of trains."""
        translation = Translation(situation)
        for number, result in enumerate(rounds(translation.problem, effort)):
            if result.plan is not None or number == 0:
                self._last = result
            for orders, is_sequenced in (
                self._ways_to_order(translation, result.plan, number == 0) if result.plan else ()
            ):
                if orders not in self._tried:
                    self._tried.append(orders)
                    yield self._judge.candidate(BY_MODEL, self._room.tried(orders, translation.workings)), is_sequenced

    def _ways_to_order(self, translation: Translation, plan: Plan, is_first: bool) -> Iterator[tuple[Orders, bool]]:
        orders = translation.orders(plan)
        if is_first:
            yield orders, False
        holds = queue_holds(self._room, orders.routes)
        yield replace(orders, holds=holds), False
        sequenced = translation.with_sequence(orders, plan)
        if not is_first or not self._last.conflicts:
            yield (replace(sequenced, holds={**holds, **sequenced.holds}) if self._last.conflicts else sequenced), True

    def _cost_of_change(self, candidate: Candidate) -> float:
        old, new = self.in_force.workings, candidate.workings
        if candidate is self.in_force:
            return 0
        if old.orders == Orders():
            return 1e-6
        changes = sum(
            [run.legs for run in old.runs(train)] != [run.legs for run in new.runs(train)] for train in new.changed
        )
        return self._dispatch.least_gain_min + _COST_OF_A_CHANGE_MIN * changes

    def _account(self, chosen: Candidate, rule: Candidate, is_solved: bool, fault: str) -> Decision:
        last = self._last
        text = f"Chose {chosen.source}. Forecast cost of the day: {chosen.cost:.0f} min"
        if not is_solved:
            return {
                "decision": "fallback",
                "solver_status": last.status,
                "text": f"The model gave no plan{fault}. {text}.",
            }
        text += f", against {rule.cost:.0f} under the contingency rules. The model covered {len(self.trains)} trains"
        text += f", and left {last.conflicts} conflicts to first come, first served." if last.conflicts else "."
        return {"decision": "solve", "solver_status": last.status, "gap": last.gap, "text": text}
