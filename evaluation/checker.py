"""The rule checker. It shares no logic with the simulator or the optimisers, whose work it verifies."""

from ..scenarios import Scenario, Trace, planned_trace
from ..scenarios.scenario import planned_day
from .check_duties import crews, vehicles
from .check_running import closed_places, early_events, short_dwells, short_runs, spells_of
from .check_table import buses, coverage, paths
from .check_track import full_stations, track_conflicts
from .movements import Movements
from .violations import Violation


def validate(scenario: Scenario, trace: Trace | None = None) -> list[Violation]:
    """Every breach of the operating rules, in order of time. Without a trace: in the undisturbed timetable."""
    trace = planned_trace(scenario) if trace is None else trace
    moves, settings = Movements(planned_day(scenario), trace.legs), scenario.settings
    spells, faulty_spells = spells_of(settings, trace)
    found = [
        *faulty_spells,
        *coverage(moves.table),
        *paths(moves),
        *buses(moves, settings, min((spell.start_s for spell in spells), default=0)),
        *early_events(moves),
        *short_runs(moves, spells),
        *short_dwells(moves),
        *track_conflicts(moves),
        *full_stations(moves),
        *(breach for spell in spells for breach in closed_places(moves, spell)),
        *vehicles(moves, settings),
        *crews(moves, settings),
    ]
    return sorted(found, key=lambda breach: (breach.time_s, breach.rule, breach.place, breach.trains))
