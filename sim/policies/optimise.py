"""The rolling-horizon dispatcher: a model proposes plans, and each is forecast in full before one is adopted."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...evaluation.service import Service
from ...scenarios import Trace
from ..control import Control, ControlRoom, room_of
from ..forecast import forecast
from ..incidents import Incident
from ..interlocking.state import Railway
from ..narration import Decision
from ..recording import legs_table
from ..workings import Orders, Workings
from .base import Policy
from .contingency import REVIEW_EVERY_S, contingency_plan

if TYPE_CHECKING:
    from ...opt.dispatch.search import Round

_log = logging.getLogger(__name__)

_MODEL = "the model's plan"
_AFTERMATH_S = 1800
"""For how long after a disruption the dispatcher goes on watching its area."""
_REPLAN_EVERY_S = 3600
_DRIFT_MIN = 30
_DRIFT_SHARE = 0.15
_COST_OF_A_CHANGE_MIN = 0.5
"""What changing one train's announced legs must gain, on top of `least_gain_min`."""


@dataclass(frozen=True)
class _Candidate:
    source: str
    workings: Workings
    ahead: Railway
    costs: np.ndarray
    """The forecast cost of each train, in minutes."""

    @property
    def cost(self) -> float:
        return float(self.costs.sum())


class Optimise(Policy):
    name = "optimise"

    def __init__(self) -> None:
        self._active: dict[int, Incident] = {}
        self._ended: list[Incident] = []
        self._planned_at = 0
        self._watched: list[int] = []
        self._promised = 0.0

    def review(self, control: Control) -> None:
        room = room_of(control)
        is_news = self._take_note(room)
        if not self._active and not self._ended:
            return
        decider = _Decider(room, [*self._active.values(), *self._ended])
        drift = decider.in_force.costs[self._watched].sum() - self._promised
        if (
            is_news
            or drift > max(_DRIFT_MIN, _DRIFT_SHARE * self._promised)
            or room.now >= self._planned_at + _REPLAN_EVERY_S
        ):
            chosen = decider.decide()
            self._planned_at, self._watched = room.now, decider.trains
            self._promised = float(chosen.costs[self._watched].sum())
        room.review_at(room.now - room.now % REVIEW_EVERY_S + REVIEW_EVERY_S)

    def _take_note(self, room: ControlRoom) -> bool:
        """Say whether a disruption has begun, ended or been forecast anew."""
        before, self._active = self._active, {incident.number: replace(incident) for incident in room.incidents}
        self._ended += [
            replace(incident, expected_end_s=room.now)
            for number, incident in before.items()
            if number not in self._active
        ]
        self._ended = [incident for incident in self._ended if incident.expected_end_s + _AFTERMATH_S > room.now]
        return before != self._active


class _Decider:
    """One decision: the plan in force, the rules' plans and the model's plans, compared on one forecast."""

    def __init__(self, room: ControlRoom, incidents: list[Incident]) -> None:
        self._room, self._incidents, self._settings = room, incidents, room.scenario.settings
        self._weights = room.workings.day.stops.astype(float)
        self.in_force = self._judged("the plan in force", room.workings)
        self.trains: list[int] = []

    def _judged(self, source: str, workings: Workings) -> _Candidate:
        room, day = self._room, workings.day
        ahead = forecast(workings.rail, room.incidents, room.now)
        service = Service(room.scenario, Trace(legs_table(replace(workings, rail=ahead), {})))
        cost_min = service.arrival_cost_s(60 * self._settings.evaluation.cancel_cost_min) * self._weights / 60
        return _Candidate(source, workings, ahead, np.bincount(day.train, cost_min, len(day.train_ids)))

    def decide(self) -> _Candidate:
        started = time.perf_counter()
        rules = [self._judged("the contingency plan", plan) for plan in self._plans_by_rule()]
        candidates, last, fault = [self.in_force, *rules], None, ""
        try:
            for last, proposals in self._proposals(min(candidates, key=lambda candidate: candidate.cost)):
                candidates += proposals
        except Exception as error:  # whatever the solver does, the trains must run
            _log.warning("The rescheduling model failed; the contingency plan stands in.", exc_info=True)
            last, fault = None, f"{type(error).__name__}: {error}"
        chosen = min(candidates, key=self._with_cost_of_change)
        solved = any(candidate.source == _MODEL for candidate in candidates)
        self._room.note(
            self._account(chosen, rules[0], last, solved, fault) | {"solve_s": round(time.perf_counter() - started, 2)}
        )
        if chosen is not self.in_force:
            self._room.adopt(chosen.workings)
        return chosen

    def _plans_by_rule(self) -> list[Workings]:
        """The contingency rules as set, and holding every train."""
        may_cut = not {"cancel", "short_turn"} & set(self._settings.dispatch.without)
        limits = (None, math.inf) if may_cut and self._room.incidents else (None,) if may_cut else (math.inf,)
        return [contingency_plan(self._room, max_hold_s) for max_hold_s in limits]

    def _proposals(self, best: _Candidate) -> Iterator[tuple["Round", list[_Candidate]]]:
        from ...opt.dispatch.search import Effort, rounds
        from ..rescheduling.courses import Situation
        from ..rescheduling.scope import scope_of
        from ..rescheduling.translation import Translation

        room = self._room
        scope = scope_of(room.workings, best.ahead, self._incidents, room.now)
        self.trains = scope.trains
        translation = Translation(
            Situation(room.workings, best.workings, best.ahead, room.incidents, room.now, scope, self._weights)
        )
        effort = Effort(rounds=12, nodes=200) if scope.is_whole else Effort()
        tried: list[Orders] = []
        for result in rounds(
            translation.problem, replace(effort, rounds=self._settings.dispatch.rounds or effort.rounds)
        ):
            fresh = []
            if result.plan is not None:
                orders = translation.orders(result.plan)
                fresh = [own for own in (orders, translation.with_sequence(orders, result.plan)) if own not in tried]
                fresh = fresh[:1] if len(fresh) == 2 and fresh[0] == fresh[1] else fresh
                tried += fresh
            yield result, [self._judged(_MODEL, room.tried(own, translation.workings)) for own in fresh]

    def _with_cost_of_change(self, candidate: _Candidate) -> float:
        if candidate is self.in_force:
            return candidate.cost
        old, new = self.in_force.workings, candidate.workings
        changes = sum(
            [run.legs for run in old.runs(train)] != [run.legs for run in new.runs(train)] for train in new.changed
        )
        has_announced = old.orders != Orders()
        return (
            candidate.cost
            + (self._settings.dispatch.least_gain_min if has_announced else 1e-6)
            + _COST_OF_A_CHANGE_MIN * changes * has_announced
        )

    def _account(
        self, chosen: _Candidate, rule: _Candidate, last: "Round | None", solved: bool, fault: str
    ) -> Decision:
        status = "failed" if last is None else last.status
        text = f"Chose {chosen.source} for {len(self.trains)} trains. Forecast cost of the day: {chosen.cost:.0f} min, against {rule.cost:.0f} under the contingency rules."
        if not solved:
            return {
                "decision": "fallback",
                "solver_status": status,
                "text": f"The model gave no plan ({fault or status}). {text}",
            }
        assert last
        if last.conflicts:
            text += f" The search stopped with {last.conflicts} conflicts left to first come, first served."
        return {"decision": "solve", "solver_status": status, "gap": last.gap, "text": text}
