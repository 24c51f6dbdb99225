"""Folding, coupled portions and vehicles."""

import pytest

STOPPER = {"S": "A 07:00, B 07:05, C 07:10, D 07:15"}


def links(result):
    return ["".join(ends) for ends in result.scenario.links[["from", "to"]].to_numpy()]


def routes(result):
    """Each train's stations; those passed in lower case."""
    table = result.scenario.timetable
    return table["station"].where(table["stop"], table["station"].str.lower()).groupby(table["train"]).sum().to_dict()


def test_an_express_follows_the_stopping_corridor_at_an_even_pace(feed, imported):
    result = imported(feed(STOPPER | {"X": "D 08:00, A 08:09"}))
    assert links(result) == ["AB", "BC", "CD"]
    assert routes(result)["X"] == "DcbA"
    assert (result.scenario.timetable.query("train == 'X'")["arrival"] - 8 * 3600).tolist() == [0, 180, 360, 540]


def test_folding_needs_no_coordinates(feed, imported):
    nowhere = {stop: {"stop_lat": 0, "stop_lon": 0} for stop in "ABCD"}
    result = imported(feed(STOPPER | {"X": "A 08:00, D 08:10"}, stops=nowhere))
    assert routes(result)["X"] == "AbcD"
    assert result.scenario.links["length_km"].isna().all()


def test_a_triangle_that_no_train_runs_round_keeps_its_sides(feed, imported):
    runs = {"1": "A 07:00, B 07:05", "2": "B 08:00, C 08:05", "3": "A 09:00, C 09:09"}
    bent = {"B": {"km": (5, 2)}}
    assert links(imported(feed(runs, stops=bent))) == ["AB", "AC", "BC"]
    assert links(imported(feed(runs | {"4": "A 10:00, B 10:05, C 10:10"}, stops=bent))) == ["AB", "BC"]


@pytest.mark.parametrize(
    ("north_km", "minutes", "route"), [(0, 8, "AC"), (0, 11, "AbC"), (4, 11, "AC"), (8, 14, "AC"), (8, 18, "AbC")]
)
def test_a_hop_too_quick_for_the_corridor_is_a_line_of_its_own(feed, imported, north_km, minutes, route):
    runs = {"S": "A 07:00, B 07:10, C 07:20", "X": f"A 08:00, C 08:{minutes:02}"}
    assert routes(imported(feed(runs, stops={"B": {"km": (5, north_km)}})))["X"] == route


def test_a_train_is_not_folded_onto_a_metro(feed, imported):
    result = imported(feed(STOPPER | {"X": "A 08:00, D 08:12"}, trips={"S": {"route_id": "M"}}))
    assert routes(result)["X"] == "AD"


def test_a_duplicate_trip_is_one_train(feed, imported):
    result = imported(feed(STOPPER | {"copy": STOPPER["S"]}))
    assert result.scenario.trains[["id", "seats"]].to_numpy().tolist() == [["S", 300]]
    assert result.summary["trips_duplicate"] == 1


def test_a_portion_runs_alone_only_after_the_split(feed, imported):
    result = imported(feed(STOPPER | {"wing": "A 07:00, C 07:10-07:14, Y 07:20"}, stops={"Y": {"km": (12, 5)}}))
    assert routes(result) == {"S": "ABCD", "wing": "CY"}
    assert result.scenario.trains["seats"].tolist() == [600, 300]
    assert result.scenario.timetable.query("train == 'wing'")["departure"].iloc[0] == 7 * 3600 + 14 * 60


def test_a_portion_coupled_in_mid_run_keeps_both_ends_and_its_stops(feed, imported):
    runs = {
        "main": "A 20:00, B 20:30-20:40, (C) 21:00, D 21:30-21:35, E 22:30",
        "wing": "X 20:05, B 20:25-20:40, C 21:00, D 21:30-21:45, Y 22:10",
    }
    result = imported(feed(runs, stops={"X": {"km": (5, 9)}, "Y": {"km": (15, 9)}}))
    assert routes(result) == {"main": "ABCDE", "wing": "XB", "wing#2": "DY"}


def test_trains_side_by_side_on_a_trunk_stay_two(feed, imported):
    runs = {"1": "A 07:00, B 07:05, C 07:10, D 07:15", "2": "X 06:58, B 07:05, C 07:10, Y 07:17"}
    result = imported(feed(runs, stops={"X": {"km": (5, 9)}, "Y": {"km": (10, 9)}}))
    assert routes(result) == {"1": "ABCD", "2": "XBCY"}


def test_a_block_is_split_where_one_vehicle_cannot_work_it(feed, imported):
    runs = {"1": "A 07:00, B 07:05", "2": "B 07:05, A 07:10", "3": "A 07:08, B 07:14", "4": "C 09:00, B 09:05"}
    result = imported(feed(runs | {"5": "A 10:00, B 10:05"}, trips={trip: {"block_id": "b"} for trip in runs}))
    assert result.scenario.trains["vehicle"].tolist() == ["b", "b", "b#2", "b#3", ""]
