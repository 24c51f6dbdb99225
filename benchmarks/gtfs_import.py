"""Import the real feeds and print a table of figures: python benchmarks/gtfs_import.py DATA [--out DIR] [NAME ...]"""

import argparse
import time
from pathlib import Path

from railres.evaluation import validate
from railres.scenarios import import_gtfs
from railres.scenarios.folders import write_scenario
from railres.scenarios.tables import write_table

FEEDS = {
    "trenord": ("it-trenord-2026", "2026-06-03"),
    "oebb": ("at-oebb-2020", "2020-03-12"),
    "de": ("de-longdistance-2025", "2025-11-25"),
    "caltrain": ("us-caltrain-2018", "2018-06-20"),
    "bart": ("us-bart-2018", "2018-06-12"),
    "septa": ("us-septa-rail-2026", "2026-03-31"),
    "cdmx": ("mx-cdmx-2018", "2018-01-02"),
}
NAMES = [*FEEDS, "trenord-single", "oebb-single"]
COUNTS = ("stations", "links", "trips", "trains", "legs", "vehicles", "links_relaxed", "links_over_two_tracks")


def measure(name: str, data: Path, out: Path | None) -> list[object]:
    feed, date = FEEDS[name.removesuffix("-single")]
    started = time.perf_counter()
    imported = import_gtfs(data / "gtfs" / f"{feed}.zip", date, infer_single_track=name.endswith("-single"))
    seconds = time.perf_counter() - started
    if out:
        (out / name).mkdir(parents=True, exist_ok=True)
        write_scenario(imported.scenario, out / name)
        write_table(imported.notes, out / name / "import_notes.csv")
    shares = [f"{imported.summary[key]:.1%}" for key in ("share_ordinary", "share_single")]
    return [
        name,
        *(imported.summary[key] for key in COUNTS),
        *shares,
        len(validate(imported.scenario)),
        f"{seconds:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds gtfs/")
    parser.add_argument("names", nargs="*", default=NAMES, help=f"some of: {', '.join(NAMES)}")
    parser.add_argument("--out", type=Path, help="also write each scenario into a folder under this one")
    arguments = parser.parse_intermixed_args()
    header = ["feed", *COUNTS, "at most 2 tracks, 120 s or more", "single", "violations", "seconds"]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for name in arguments.names:
        print("|", " | ".join(map(str, measure(name, arguments.data, arguments.out))), "|", flush=True)


if __name__ == "__main__":
    main()
