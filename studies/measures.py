"""The measures of one replication, by name. A name is the measure's place in the summary of `simulate`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..evaluation import evaluate
from ..evaluation.scores import Evaluation
from ..scenarios import Scenario, Trace
from ..scenarios.errors import refuse, suggest

__all__ = ["AS_PLANNED", "MEASURES", "Measure", "Replicate", "Sample", "measure_named", "measures_of", "sample_of"]

AS_PLANNED = {"functionality": 1.0, "trains": 100.0, "passengers": 100.0}
"""The curves, and their value outside the minutes of a replay."""


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    unit: str = ""
    decimals: int = 1
    more_is_better: bool = False

    @property
    def needs_demand(self) -> bool:
        return "passengers" in self.name

    def of(self, scores: Evaluation) -> float:
        """An evaluation works out only what is read from it."""
        match self.name.split("."):
            case ["lowest_percent", curve]:
                return scores.dips[curve].lowest_percent
            case ["passengers", key] if scores.passengers:
                return float(scores.passengers.summary[key])
            case [attribute, *keys]:
                value: Any = reduce(dict.__getitem__, keys, getattr(scores, attribute))
                return float(value)
        raise ValueError(self.name)


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("functionality_loss", "functionality loss", decimals=4),
        Measure("dispatch_cost", "dispatch cost", "min", 0),
        Measure("resilience_cost.trains", "train resilience cost", "percent-hours"),
        Measure("punctuality", "punctuality", decimals=4, more_is_better=True),
        Measure("arrival_delay_s", "arrival delay", "s", 0),
        Measure("primary_delay_s", "primary delay", "s", 0),
        Measure("knock_on_delay_s", "knock-on delay", "s", 0),
        Measure("legs_cancelled", "legs cancelled"),
        Measure("legs_added", "legs added"),
        Measure("lowest_percent.trains", "lowest train performance", "%", more_is_better=True),
        Measure("resilience_cost.passengers", "passenger resilience cost", "percent-hours"),
        Measure("passengers.minutes_lost", "passenger time lost", "min", 0),
        Measure("passengers.delivered", "passengers delivered", decimals=0, more_is_better=True),
        Measure("passengers.gave_up", "passengers who gave up", decimals=0),
        Measure("passengers.stranded", "passengers stranded", decimals=0),
        Measure("passengers.denied_boarding", "passengers denied boarding", decimals=0),
        Measure("passengers.performance", "passenger performance P", "%", 2, more_is_better=True),
        Measure("lowest_percent.passengers", "lowest passenger performance", "%", more_is_better=True),
    )
}


def measures_of(scenarios: Iterable[Scenario]) -> tuple[str, ...]:
    """The measures that all these scenarios have."""
    have_demand = all(scenario.demand is not None for scenario in scenarios)
    return tuple(name for name, measure in MEASURES.items() if have_demand or not measure.needs_demand)


def measure_named(name: str, scenarios: Iterable[Scenario] = ()) -> Measure:
    """Raises InputError if there is none, or if one of the scenarios lacks it."""
    if name not in MEASURES:
        remedy = f"{suggest(name, MEASURES, '')} The measures are: {', '.join(MEASURES)}."
        raise refuse(name, "there is no such measure", remedy.strip())
    for scenario in scenarios:
        if MEASURES[name].needs_demand and scenario.demand is None:
            remedy = "Add a demand.csv, or estimate one with railres demand."
            raise refuse(scenario.name, f"the measure {name} needs passenger demand", remedy)
    return MEASURES[name]


@dataclass(frozen=True)
class Sample:
    """What is kept of one replication. The curves start at `first_minute`."""

    values: dict[str, float]
    notices: tuple[str, ...] = ()
    first_minute: int = 0
    curves: dict[str, NDArray[np.float64]] = field(default_factory=dict)


def sample_of(scenario: Scenario, trace: Trace, measures: Iterable[str], curves: bool = False) -> Sample:
    scores = evaluate(scenario, trace)
    values = {name: MEASURES[name].of(scores) for name in measures}
    if not curves:
        return Sample(values, trace.notices)
    minutes = scores.minutes
    kept = {name: minutes[name].to_numpy(float) for name in AS_PLANNED if name in minutes}
    return Sample(values, trace.notices, int(minutes["minute"].iloc[0]), kept)


@dataclass(frozen=True)
class Replicate:
    """The work of one job, in a form that can be sent to another process: simulate a day, and measure it."""

    seed: int
    measures: tuple[str, ...]
    curves: bool = False

    def __call__(self, scenario: Scenario, replication: int) -> Sample:
        from ..sim import simulate  # numba is slow to load

        trace = simulate(scenario, seed=self.seed, replication=replication)
        return sample_of(scenario, trace, self.measures, self.curves)
