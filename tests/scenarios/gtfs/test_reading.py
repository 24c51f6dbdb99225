import datetime
import subprocess
import sys
import zipfile

import pytest

from railres.scenarios import InputError
from railres.scenarios.clock import format_clock

RUN = {"T": "A 08:00, B 08:05-08:06, C 08:12"}
EXCEPTIONS = "service_id,date,exception_type\n"


def times(result, train="T"):
    rows = result.scenario.timetable.query("train == @train")
    return [f"{row.station} {format_clock(row.arrival)}-{format_clock(row.departure)}" for row in rows.itertuples()]


def test_a_zip_with_an_inner_folder_equals_the_folder(feed, imported, tmp_path):
    folder = feed(RUN)
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for file in folder.iterdir():
            archive.writestr(f"export/{file.name}", b"\xef\xbb\xbf" + file.read_bytes())
    result = imported(tmp_path / "feed.zip", datetime.date(2030, 1, 7))
    assert times(result) == ["A 08:00-08:00", "B 08:05-08:06", "C 08:12-08:12"]
    assert result.scenario.digest == imported(folder).scenario.digest


@pytest.mark.parametrize(
    ("date", "trains"),
    [("2030-01-01", ["T"]), ("2030-01-07", ["U"]), ("2030-01-08", ["T", "U"]), ("2030-01-31", ["T"])],
)
def test_exceptions_add_and_remove_service(feed, imported, date, trains):
    exceptions = EXCEPTIONS + "S,20300107,2\nextra,20300107,1\nextra,20300108,1\n"
    folder = feed(RUN | {"U": "A 09:00, B 09:05"}, trips={"U": {"service_id": "extra"}}, calendar_dates=exceptions)
    assert imported(folder, date).scenario.trains["id"].tolist() == trains


def test_the_date_error_lists_only_dates_with_trains(feed, imported):
    folder = feed(
        RUN | {"bus": "A 09:00, B 09:05"},
        trips={"bus": {"service_id": "sunday", "route_id": "BUS"}},
        calendar_dates=EXCEPTIONS + "S,20300107,2\nsunday,20300106,1\nS,20300202,1\n",
    )
    with pytest.raises(InputError) as error:
        imported(folder, "2030-01-06")
    assert error.value.problems[0].remedy == (
        "Choose a date with service, between 2030-01-01 and 2030-02-02; the nearest are "
        "2030-01-02, 2030-01-03, 2030-01-04, 2030-01-08, 2030-01-09, 2030-01-10."
    )


def test_a_feed_of_exceptions_only_names_its_dates(feed, imported):
    folder = feed(RUN, calendar=None, calendar_dates=EXCEPTIONS + "S,20300301,1\n")
    with pytest.raises(InputError, match=r"nearest are 2030-03-01\."):
        imported(folder)


def test_route_types_choose_trips_and_give_categories(feed, imported):
    runs = {"T": "A 08:00, B 08:05", "bus": "A 09:00, B 09:15", "far": "B 10:00, H 10:20"}
    folder = feed(runs, trips={"bus": {"route_id": "BUS"}, "far": {"route_id": "ANY"}})
    trains = imported(folder).scenario.trains[["id", "line", "category"]].to_numpy().tolist()
    assert trains == [["T", "R1", "regional"], ["far", "ANY", "long_distance"]]
    assert imported(folder, route_types=[3]).scenario.trains["id"].tolist() == ["bus"]
    with pytest.raises(InputError, match="route types: 2, 3, 106"):
        imported(folder, route_types=[0])


def test_frequencies_shift_the_template_and_exclude_the_end(feed, imported):
    periods = "trip_id,start_time,end_time,headway_secs\nT,23:00:00,24:00:00,1800\nT,24:00:00,24:40:00,1200\n"
    result = imported(feed(RUN, frequencies=periods))
    assert result.scenario.trains["id"].tolist() == ["T@23:00", "T@23:30", "T@24:00", "T@24:20"]
    assert times(result, "T@24:20") == ["A 24:20-24:20", "B 24:25-24:26", "C 24:32-24:32"]


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("A 08:00, B, D 08:09", ["A 08:00-08:00", "B 08:03-08:03", "D 08:09-08:09"]),
        ("A 23:55, B 23:59-00:01, C 00:06", ["A 23:55-23:55", "B 23:59-24:01", "C 24:06-24:06"]),
        ("A 08:00, B 08:05, B 08:09, C 08:15", ["A 08:00-08:00", "B 08:05-08:09", "C 08:15-08:15"]),
    ],
)
def test_trips_are_mended_and_listed(feed, imported, run, expected):
    result = imported(feed({"T": run}))
    assert times(result) == expected
    assert result.notes.query("action == 'mended'")["id"].tolist() == ["T"]


@pytest.mark.parametrize(
    ("run", "reason"),
    [("A 09:00, B 08:59", "backwards at B"), ("A 09:00", "fewer than two"), ("A 09:00, B", "has no time")],
)
def test_unusable_trips_are_dropped_and_listed(feed, imported, run, reason):
    result = imported(feed(RUN | {"bad": run}))
    assert (result.summary["trips"], result.summary["trains"], result.summary["trips_dropped"]) == (2, 1, 1)
    assert reason in result.notes.query("id == 'bad'")["reason"].item()
    with pytest.raises(InputError, match=reason):
        imported(feed({"bad": run}))


def test_a_call_without_boarding_is_passed_at_its_published_times(feed, imported):
    result = imported(feed({"T": "A 08:00, (B) 08:02-08:04, C 08:12"}))
    assert times(result)[1] == "B 08:02-08:04"
    assert result.scenario.timetable["stop"].tolist() == [True, False, True]


def test_platforms_merge_by_parent_else_by_name_and_nearness(feed, imported):
    stops = {
        "A1": {"parent_station": "Alpha"},
        "A2": {"parent_station": "Alpha"},
        "Alpha": {"location_type": 1},
        "B1": {"stop_name": "Mill"},
        "B2": {"stop_name": "MILL", "km": (5.1, 0)},
        "C": {"stop_name": "Mill"},
    }
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id\n"
    transfers += "A1,A2,2,240,\nA1,A1,2,60,\nA1,A1,2,900,T\nB1,C,2,999,\n"
    runs = {"T": "A1 08:00, B1 08:05, C 08:10", "U": "C 09:00, B2 09:05, A2 09:10"}
    stations = imported(feed(runs, stops=stops, transfers=transfers)).scenario.stations
    assert stations[["id", "stop_ids", "transfer_s", "can_turn"]].to_numpy().tolist() == [
        ["Alpha", "A1|A2|Alpha", 240, True],
        ["B1", "B1|B2", 120, False],
        ["C", "C", 120, True],
    ]


def test_faults_in_several_files_come_at_once_with_their_rows(feed, imported):
    folder = feed({"T": "A 08:00, B 8h05, C 08:12"}, calendar_dates=EXCEPTIONS + "S,08/01/2030,2\n")
    (folder / "stops.txt").write_text("stop_id,stop_name\nA,a\nB,b\nB,other\n")
    with pytest.raises(InputError) as error:
        imported(folder, corrections="[[links]]\nlink = ['A', 'B']\ntraks = 1")
    places = {(problem.file.removeprefix(str(folder))[1:], problem.row) for problem in error.value.problems}
    assert places == {
        ("calendar_dates.txt", 2),
        ("corrections.toml", None),
        ("stop_times.txt", 3),
        ("stop_times.txt", 4),
        ("stops.txt", 4),
    }


def test_what_is_no_feed_is_refused(feed, imported, tmp_path):
    (tmp_path / "page.zip").write_text("<html>")
    for path, cause in [
        (tmp_path / "absent.zip", "cannot be read"),
        (tmp_path / "page.zip", "not a readable zip"),
        (feed(RUN, routes=None), r"routes\.txt: the file is missing"),
        (feed(RUN, calendar=None), "neither calendar"),
    ]:
        with pytest.raises(InputError, match=cause):
            imported(path)


@pytest.mark.parametrize("option", [{"date": "07/01/2030"}, {"run_margin": 5}, {"headway_s": -1}])
def test_bad_options_are_refused(feed, imported, option):
    with pytest.raises(InputError, match=f"options: {next(iter(option))}"):
        imported(feed(RUN), **option)


def test_the_package_loads_without_the_heavy_libraries():
    code = "import sys, railres.scenarios; print([m for m in ('numba', 'networkx', 'scipy') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
