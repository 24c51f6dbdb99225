"""The choices of an import, and what it assumes, in words."""

import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ..fields import Section
from .calibration import LEAST_HEADWAY_S
from .modes import CATEGORY_OF_TYPE, LONG_DISTANCE_FROM_KM, SEATS, SUBURBAN_BELOW_KM
from .service_days import parse_date
from .single_track import MOST_TRAINS_AN_HOUR


def _date(value: Any) -> datetime.date:
    date = value.date() if isinstance(value, datetime.datetime) else parse_date(str(value).strip())
    if date is None:
        raise ValueError(f"{value!r} is not a date of the form YYYY-MM-DD")
    return date


class Options(Section):
    date: Annotated[datetime.date, BeforeValidator(_date)]
    infer_single_track: bool
    run_margin: Annotated[float, Field(ge=0, lt=1)]
    dwell_margin: Annotated[float, Field(ge=0, le=1)]
    headway_s: Annotated[int, Field(ge=1, le=3600)]
    route_types: frozenset[int] | None

    @property
    def chosen_types(self) -> frozenset[int]:
        return frozenset(CATEGORY_OF_TYPE) if self.route_types is None else self.route_types

    def assumptions(self, categories: list[str]) -> list[str]:
        single = (
            f"A link is single track where opposing trains never meet on it and at most {MOST_TRAINS_AN_HOUR} trains "
            "use it in any hour. A quiet double-track line looks the same."
            if self.infer_single_track
            else "No link is single track unless the corrections say so."
        )
        return [
            "The feed lists stops, not tracks. Links join successive stops, expresses are taken to follow the stopping "
            "trains' corridor, and lengths are straight lines.",
            "Published times are unchanged. Passing times are estimates, chosen to avoid conflicts.",
            f"Links have 2 tracks and a headway of {self.headway_s} s. Where the timetable needs it, the headway falls "
            f"as far as {min(self.headway_s, LEAST_HEADWAY_S)} s, and beyond that tracks are added.",
            single,
            "A station has as many tracks as it holds trains at once, and at least those of its widest link. Trains "
            "can turn at junctions, and where any train starts or ends.",
            f"Minimum running times are {100 * self.run_margin:g} % shorter than planned, and minimum dwell times "
            f"{100 * self.dwell_margin:g} %.",
            f"Categories follow the route type. A route that is just rail is suburban if its stops average under "
            f"{SUBURBAN_BELOW_KM} km apart, long_distance from {LONG_DISTANCE_FROM_KM} km, and otherwise regional.",
            f"Seats are not in the feed. Assumed: {', '.join(f'{name} {SEATS[name]}' for name in categories)}.",
            "Vehicles come from the feed's blocks; a train without one brings its own. Crews, freight, empty runs and "
            "trains of the previous service day are absent.",
        ]
