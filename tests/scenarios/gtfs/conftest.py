"""Small made-up feeds."""

import csv
from itertools import count

import pytest

from railres.evaluation import validate
from railres.scenarios import import_gtfs

DATE = "2030-01-07"  # a Monday
WEEKLY = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
KM_PER_DEGREE = 111.195


def _write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def _stop(name, about):
    about = dict(about)
    east, north = about.pop("km", (5 * (ord(name[0]) - ord("A")), 0))
    place = {"stop_lat": north / KM_PER_DEGREE, "stop_lon": 10 + east / KM_PER_DEGREE}
    return {"stop_id": name, "stop_name": name} | place | about


def _stop_times(trip, text):
    for number, call in enumerate(text.split(",")):
        stop, _, times = call.strip().partition(" ")
        arrival, _, departure = times.partition("-")
        closed = int(stop.startswith("("))
        row = {"trip_id": trip, "stop_id": stop.strip("()"), "stop_sequence": 5 * number + 1}
        row |= {"arrival_time": arrival, "departure_time": departure or arrival}
        yield row | {"pickup_type": closed, "drop_off_type": closed}


@pytest.fixture(scope="session")
def feed(tmp_path_factory):
    """Writes a feed from runs such as {"T1": "A 08:00, (B) 08:04, C 08:10-08:12"}; (B) has no boarding.

    A, B, C... lie on a line, 5 km apart, unless `stops` gives a "km" (east, north). Other keywords are files' texts.
    """
    root, numbers = tmp_path_factory.mktemp("feeds"), count()

    def write(runs, *, stops=None, trips=None, **files):
        folder = root / str(next(numbers))
        folder.mkdir()
        stop_times = [row for trip, text in runs.items() for row in _stop_times(trip, text)]
        stops = {row["stop_id"]: {} for row in stop_times} | (stops or {})
        usual = {"route_id": "R", "service_id": "S"}
        _write(folder / "stop_times.txt", stop_times)
        _write(folder / "stops.txt", [_stop(*stop) for stop in stops.items()])
        _write(folder / "trips.txt", [{"trip_id": trip} | usual | (trips or {}).get(trip, {}) for trip in runs])
        routes = "route_id,route_short_name,route_type\nR,R1,106\nX,IC,102\nM,U1,1\nBUS,7,3\nANY,,2\n"
        for name, text in (
            {"routes": routes, "calendar": WEEKLY + "S,1,1,1,1,1,0,0,20300101,20300131\n"} | files
        ).items():
            if text is not None:
                (folder / f"{name}.txt").write_text(text, encoding="utf-8")
        return folder

    return write


@pytest.fixture(scope="session")
def imported():
    """Imports a feed, with the text of any corrections, and has the independent checker pass the result."""

    def run(folder, date=DATE, corrections=None, **options):
        if corrections:
            options["corrections"] = folder / "corrections.toml"
            options["corrections"].write_text(corrections, encoding="utf-8")
        result = import_gtfs(folder, date, **options)
        assert validate(result.scenario) == []
        return result

    return run
