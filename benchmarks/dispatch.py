"""`optimise` against the best of the three rules on 20 seeded closures, and on five closures at once.

python benchmarks/dispatch.py [closures | five] [CASE...]
"""

import random
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
from common import DELAYS, imported_feed, peak_memory_mb, print_header, print_row

from railres.evaluation import evaluate, validate
from railres.scenarios import Scenario, load_scenario
from railres.scenarios.clock import format_clock
from railres.scenarios.scenario import planned_day
from railres.sim import simulate

NETWORKS = ["trenord"] * 5 + ["trenord-single"] * 5 + ["septa"] * 5 + ["national"] * 5
RULES = ("fixed", "fcfs", "contingency")


@cache
def ordinary_day(name: str) -> Scenario:
    """With random delays and no disruption."""
    if name == "national":
        return load_scenario(name).vary({"disruptions": []})
    return imported_feed(name).scenario.vary({"delays": DELAYS})


def closures(day: Scenario, rng: random.Random, count: int, *, is_forecast_wrong: bool) -> list[dict[str, Any]]:
    """Of 30 to 180 minutes, from one time between 07:00 and 17:00, on links among the busiest tenth."""
    traffic = np.bincount(planned_day(day).link)
    links = rng.sample(np.argsort(-traffic, kind="stable")[: len(traffic) // 10].tolist(), count)
    start, found = format_clock(60 * rng.randrange(7 * 60, 17 * 60)), []
    for link in links:
        minutes, ends = rng.randint(30, 180), day.links[["from", "to"]].to_numpy()[link].tolist()
        forecast = round(minutes * 2 ** rng.uniform(-1, 1)) if is_forecast_wrong else minutes
        times = {"start": start, "duration_min": minutes, "forecast_min": forecast}
        found.append({"id": f"closure-{link}", "kind": "closure", "link": ends} | times)
    return found


def case(number: int) -> tuple[Scenario, Scenario]:
    day = ordinary_day(NETWORKS[number])
    return day, day.vary({"disruptions": closures(day, random.Random(number), 1, is_forecast_wrong=number % 2 == 1)})
