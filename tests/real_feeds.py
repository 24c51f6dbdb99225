"""The real feeds, with their service date, stations and trips. Each import is made once a test run."""

from functools import cache

from builders import real_data
from railres.scenarios import import_gtfs

FEEDS = {
    "it-trenord-2026": ("2026-06-03", 454, 2464),
    "at-oebb-2020": ("2020-03-12", 1098, 5571),
    "de-longdistance-2025": ("2025-11-25", 481, 1094),
    "us-caltrain-2018": ("2018-06-20", 29, 93),
    "us-bart-2018": ("2018-06-12", 48, 1113),
    "us-septa-rail-2026": ("2026-03-31", 156, 632),
    "mx-cdmx-2018": ("2018-01-02", 220, 86),
}
LARGE = ["it-trenord-2026", "at-oebb-2020"]


@cache
def imported_feed(name, single_track, /):
    return import_gtfs(real_data(f"gtfs/{name}.zip"), FEEDS[name][0], infer_single_track=single_track)
