"""How the day will go if the forecasts hold and nothing else goes wrong."""

from collections.abc import Sequence

import numpy as np

from ..scenarios.planned import Ints
from .incidents import Incident, impose
from .interlocking.look_ahead import run_ahead
from .interlocking.state import NEVER, NONE, Railway, copied


def forecast(rail: Railway, incidents: Sequence[Incident], now: int, supposed: Ints | int = 0) -> Railway:
    """A copy of the railway, run to the end of the day. Delays that have not yet shown are unknown to it.

    `supposed` has a delay for each event, to take their place.
    """
    ahead = copied(rail)
    ahead.events["drawn"] = np.where(ahead.events["time"] == NONE, supposed, ahead.events["drawn"])
    for end_s in sorted({incident.expected_end_s for incident in incidents}):
        run_ahead(ahead, now, end_s)
        now = max(now, end_s)
        impose(ahead, [incident for incident in incidents if incident.expected_end_s > end_s], now)
    run_ahead(ahead, now, NEVER)
    return ahead
