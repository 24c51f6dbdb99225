"""Passing times, tracks and headways, with and without corrections."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railres.evaluation import validate
from railres.scenarios import InputError
from railres.scenarios.clock import format_clock

CROSSING = {"up": "A 08:00, B 08:05-08:06, C 08:11, D 08:16", "down": "C 08:00, B 08:05-08:06, A 08:11"}
MEETING = {"up": "A 08:00, B 08:05", "down": "B 08:02, A 08:07"}
EXPRESS = {"S": "A 07:00, B 07:05, C 07:10", "X": "A 08:00, C 08:08"}


def layouts(result):
    return {a + b: (tracks, headway) for a, b, tracks, headway, _ in result.scenario.links.to_numpy()}


def passing_time(result, train):
    return format_clock(result.scenario.timetable.query("train == @train and not stop")["arrival"].item())


@pytest.mark.parametrize(
    ("second", "layout"),
    [
        ("A 08:03, B 08:13", (2, 180)),
        ("A 08:03, B 08:12:10", (2, 130)),
        ("A 08:01, B 08:13", (2, 60)),
        ("A 08:00:30, B 08:13", (3, 180)),
        ("A 08:03, B 08:07", (3, 180)),
    ],
)
def test_a_link_is_relaxed_as_little_as_needed(feed, imported, second, layout):
    result = imported(feed({"1": "A 08:00, B 08:10, C 08:20", "2": second}))
    assert layouts(result) == {"AB": layout, "BC": (2, 180)}
    assert result.notes.query("action == 'relaxed'")["id"].tolist() == ["A - B"] * (layout != (2, 180))
    assert result.scenario.stations["tracks"].tolist() == [layout[0], layout[0], 2]


def test_an_express_overtakes_in_the_station_where_the_stopping_train_waits(feed, imported):
    # At an even pace it would pass B at 08:12. Only 08:13 is a headway from both 08:10 and 08:16.
    result = imported(feed({"S": "A 08:00, B 08:10-08:16, C 08:26", "X": "A 08:04, C 08:20"}))
    assert passing_time(result, "X") == "08:13"
    assert set(layouts(result).values()) == {(2, 180)}


def test_a_station_holds_trains_that_touch_in_one_second(feed, imported):
    runs = {"1": "A 08:00, B 08:05-08:10, C 08:15", "2": "C 08:00, B 08:05-08:10, A 08:15", "3": "A 08:05, B 08:10"}
    assert imported(feed(runs)).scenario.stations["tracks"].tolist() == [2, 3, 2]


def test_minimum_times_leave_the_margins(feed, imported):
    result = imported(feed({"T": "A 08:00, B 08:05-08:07, C 08:17"}), run_margin=0.1, dwell_margin=0.5)
    assert result.scenario.timetable["min_run_s"].tolist() == [0, 270, 540]
    assert result.scenario.timetable["min_dwell_s"].tolist() == [0, 60, 0]
    assert any("10 % shorter" in line and "50 %" in line for line in result.scenario.settings.assumptions)


def test_single_track_is_inferred_only_on_request_and_where_trains_do_not_meet(feed, imported):
    folder = feed(CROSSING | {"late": "D 08:13, C 08:18"})
    assert imported(folder).scenario.links["tracks"].tolist() == [2, 2, 2]
    scenario = imported(folder, infer_single_track=True).scenario
    assert scenario.links["tracks"].tolist() == [1, 1, 2]
    assert scenario.stations["tracks"].tolist() == [1, 2, 2, 2]


def test_a_passing_time_moves_so_that_trains_cross_at_a_station(feed, imported):
    result = imported(feed({"S": "A 08:00, B 08:06:07, C 08:12", "X": "C 08:00, A 08:11"}), infer_single_track=True)
    assert passing_time(result, "X") == "08:06:07"
    assert result.summary["share_single"] == 1


@pytest.mark.parametrize(("pairs", "tracks"), [(4, 1), (5, 2)])
def test_a_busy_link_is_not_single_by_chance(feed, imported, pairs, tracks):
    runs = {f"up{n}": f"A 08:{n}0, B 08:{n}3" for n in range(pairs)}
    runs |= {f"down{n}": f"B 08:{n}5, A 08:{n}8" for n in range(pairs)}
    assert layouts(imported(feed(runs), infer_single_track=True)) == {"AB": (tracks, 180)}


@pytest.mark.parametrize(("line", "tracks"), [("ABCDE", [2, 2, 2, 2]), ("ABCDEF", [2, 1, 1, 1, 2])])
def test_a_short_gap_between_meets_is_not_single(feed, imported, line, tracks):
    runs = {
        "through": ", ".join(f"{station} 08:{n}0" for n, station in enumerate(line)),
        "first": "B 08:02, A 08:08",
        "last": f"{line[-1]} 08:{len(line) - 2}2, {line[-2]} 08:{len(line) - 2}8",
    }
    assert imported(feed(runs), infer_single_track=True).scenario.links["tracks"].tolist() == tracks


def test_corrections_state_links_and_stations(feed, imported):
    corrections = """
        links = [
            {link = ["B", "A"], tracks = 1, headway_s = 240, length_km = 7.5},
            {link = ["C", "D"], tracks = 4},
            {link = ["A", "D"], exists = true},
        ]
        stations = [{id = "B", tracks = 5, can_turn = true, transfer_s = 30}]
    """
    result = imported(feed(CROSSING), corrections=corrections)
    assert layouts(result) == {"AB": (1, 240), "AD": (2, 180), "BC": (2, 180), "CD": (4, 180)}
    assert result.scenario.links["length_km"].tolist() == pytest.approx([7.5, 15, 5, 5], abs=0.01)
    assert result.scenario.stations.loc[1, ["tracks", "can_turn", "transfer_s"]].tolist() == [5, True, 30]


def test_corrections_decide_what_is_folded(feed, imported):
    direct = imported(feed(EXPRESS), corrections="links = [{link = ['A', 'C'], exists = true}]")
    assert list(layouts(direct)) == ["AB", "AC", "BC"]
    quick = feed(EXPRESS | {"X": "A 08:00, C 08:03"})
    assert "AC" in layouts(imported(quick))
    assert list(layouts(imported(quick, corrections="links = [{link = ['A', 'C'], exists = false}]"))) == ["AB", "BC"]


def test_corrections_merge_stops(feed, imported):
    folder = feed({"1": "A 08:00, B1 08:05", "2": "B2 09:00, C 09:05"})
    result = imported(folder, corrections="stations = [{id = 'B2', includes = ['B1']}]")
    assert list(layouts(result)) == ["AB2", "B2C"]


def test_passing_times_give_way_to_a_stated_station(feed, imported):
    folder = feed({"S": "C 08:00, B 08:04-08:05, A 08:09", "X": "A 08:00, C 08:09"})
    assert passing_time(imported(folder), "X") == "08:04:30"
    assert not "08:04" <= passing_time(imported(folder, corrections="stations = [{id='B', tracks=1}]"), "X") <= "08:05"


def test_a_correction_for_a_stop_not_served_that_day_is_listed(feed, imported):
    result = imported(feed(EXPRESS, stops={"Z": {}}), corrections="stations = [{id = 'Z', tracks = 1}]")
    assert result.notes.query("subject == 'station'")[["id", "action"]].to_numpy().tolist() == [["Z", "ignored"]]


@pytest.mark.parametrize(
    ("runs", "corrections", "cause"),
    [
        (MEETING, "links = [{link = ['A', 'B'], tracks = 1}]", "train down meets up at 08:02"),
        (EXPRESS, "links = [{link = ['A', 'B'], tracks = 2, headway_s = 7200}]", "train X is .* behind S"),
        (CROSSING, "stations = [{id = 'B', tracks = 1}]", "down, up are there at 08:05"),
        (MEETING, "links = [{link = ['A', 'B'], exists = false}]", "no other way"),
        (EXPRESS, "links = [{link = ['A', 'C'], tracks = 1}]", "no such link, for its trains pass B"),
        (EXPRESS, "links = [{link = ['A', 'B']}, {link = ['B', 'A']}]", "two entries"),
        (EXPRESS, "links = [{link = ['A', 'b']}]", "Did you mean 'B'"),
        (EXPRESS, "links = [{link = ['A', 'B'], track = 1}]", "Did you mean 'tracks'"),
    ],
)
def test_a_correction_that_cannot_hold_is_an_error(feed, imported, runs, corrections, cause):
    with pytest.raises(InputError, match=rf"corrections\.toml.*{cause}"):
        imported(feed(runs), corrections=corrections)


@st.composite
def runs_on_a_line(draw):
    """Trains with any stopping pattern, in whole minutes, so that ties and zero-minute hops are common."""
    runs = {}
    for number in range(draw(st.integers(1, 9))):
        stations = sorted(draw(st.sets(st.sampled_from("ABCDEF"), min_size=2)), reverse=draw(st.booleans()))
        time, calls = 60 * draw(st.integers(1420, 1450)), []
        for station in stations:
            arrival = time = time + 60 * draw(st.integers(0, 9))
            time += 60 * draw(st.sampled_from([0, 0, 1, 6]))
            calls.append((station, arrival, time))
        runs[f"T{number}"] = calls
    return runs


@settings(max_examples=25)
@given(runs=runs_on_a_line(), single=st.booleans())
def test_any_timetable_imports_unmoved_tight_and_in_any_row_order(feed, imported, runs, single):
    texts = {
        trip: ", ".join(f"{at} {format_clock(arrival)}-{format_clock(departure)}" for at, arrival, departure in calls)
        for trip, calls in runs.items()
    }
    folder = feed(texts, trips={trip: {"block_id": int(trip[1]) % 2} for trip in runs})
    result = imported(folder, infer_single_track=single)
    stops = result.scenario.timetable.query("stop")
    for calls in runs.values():
        assert {(at, time) for at, _, time in calls[:-1]} <= set(zip(stops["station"], stops["departure"], strict=True))
        assert {(at, time) for at, time, _ in calls[1:]} <= set(zip(stops["station"], stops["arrival"], strict=True))

    links = result.scenario.links
    for link in links.index[(links["headway_s"] < 180) & (links["tracks"] <= 2)][:1]:
        assert validate(result.scenario.vary(links=links.assign(headway_s=links["headway_s"] + (links.index == link))))

    for file in folder.iterdir():
        header, *rows = file.read_text().splitlines()
        random.Random(1).shuffle(rows)
        file.write_text("\n".join([header, *rows]))
    shuffled = imported(folder, infer_single_track=single)
    assert shuffled.scenario.digest == result.scenario.digest
    assert shuffled.notes.equals(result.notes)
