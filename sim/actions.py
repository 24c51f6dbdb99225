"""The scenario's [[actions]], which are carried out whatever the policy."""

from ..scenarios.errors import Problems
from .workings import Workings


def apply_actions(workings: Workings) -> None:
    day, problems = workings.day, Problems()
    for number, action in enumerate(workings.settings.actions, 1):
        legs = workings.planned_legs(day.train_number[action.train])
        leg = next((leg for leg in legs if day.station_ids[day.origin[leg]] == action.station), None)
        if leg is None:
            problems.add(
                "scenario.toml",
                f"actions no. {number}: train {action.train!r} does not depart from {action.station!r}",
                "Name a station on its way.",
            )
        else:
            held = workings.rail.events["held"]
            held[2 * leg] = max(held[2 * leg], day.dep[leg] + round(60 * action.minutes))
    problems.raise_if_any()
