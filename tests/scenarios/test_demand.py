"""Reading, keeping and estimating demand."""

import shutil

import pytest

from builders import railway
from railres.scenarios import InputError, demand_in_window, estimate_demand, load_scenario, save_scenario

RUNS = {"T1": "A 08:00, B 08:10, (P) 08:15, C 08:20", "T2": "C 09:00, (P) 09:05, B 09:10, A 09:20"}


@pytest.fixture
def loaded(tmp_path):
    """The scenario whose demand.csv has this text."""
    save_scenario(railway(RUNS, stations={"B": {"stop_ids": "B1|B2|A"}}), tmp_path)

    def load(text):
        (tmp_path / "demand.csv").write_text(text)
        return load_scenario(tmp_path)

    return load


def trips(table):
    return {row.origin + row.destination: row.passengers for row in table.itertuples()}


def test_stops_stand_for_their_station_and_trips_within_one_are_noticed(loaded):
    day = loaded("origin,destination,passengers\nA,B1,3\nA,B2,4\nB1,B2,5\n")
    assert trips(day.demand) == {"AB": 7, "BB": 5}
    assert "5 trips start and end at one station" in day.notices[0]


def test_every_faulty_row_is_named(loaded):
    with pytest.raises(InputError) as error:
        loaded("origin,destination,passengers,start,end\nA,Q,3\nA,B,-1\nA,B,1\nA,C,1,08:00\nB,C,1,09:00,08:00\n")
    causes = {problem.row: problem.cause for problem in error.value.problems}
    assert causes.keys() == {2, 3, 5, 6}
    assert "'Q' is unknown" in causes[2] and "negative" in causes[3]


def test_fractions_keep_their_total_and_doubtful_thousands_are_refused(loaded):
    day = loaded("origin;destination;passengers\nA;B;0,4\nA;C;1,3\nB;C;0,3\n")
    assert trips(day.demand) == {"AB": 1, "AC": 1, "BC": 0}
    assert "rounded" in day.notices[0]
    with pytest.raises(InputError, match="thousands"):
        loaded("origin;destination;passengers\nA;B;1.200\n")


def test_the_digest_follows_the_demand_but_not_its_order_and_survives_saving(loaded, tmp_path):
    head, first, second = "origin,destination,passengers,start,end\n", "A,B,1,08:00,24:30\n", "A,B,2\n"
    day = loaded(head + first + second)
    assert day.digest == loaded(head + second + first).digest != loaded(head + first).digest
    save_scenario(day, tmp_path / "copy")
    assert load_scenario(tmp_path / "copy").digest == day.digest == day.vary(trains=day.trains).digest
    assert day.vary(demand=[]).demand is None


def test_the_mark_of_an_estimate_follows_the_file(tmp_path):
    (tmp_path / "child").mkdir()
    (tmp_path / "child/scenario.toml").write_text('base = "corridor"')
    save_scenario(load_scenario(tmp_path / "child"), tmp_path / "saved")
    shutil.copytree(tmp_path / "saved", tmp_path / "copy")
    assert load_scenario(tmp_path / "copy").demand["estimated"].all()
    for folder in (tmp_path / "child", tmp_path / "copy"):
        (folder / "demand.csv").write_text("origin,destination,passengers\nA,E,5\n")
        assert not load_scenario(folder).demand["estimated"].any()


def test_a_window_holds_its_share_of_each_row(loaded):
    day = loaded(
        "origin,destination,passengers,start,end\nA,B,240\nA,B,60,07:30,08:30\nA,C,5,08:00,08:00\nB,C,5,10:00,10:00"
    )
    window = demand_in_window(day.vary({"passengers": {"profile": [1] * 24}}), 8 * 3600, 10 * 3600)
    assert trips(window) == pytest.approx({"AB": 20 + 30, "AC": 5})


def test_an_estimate_has_its_total_and_prefers_near_stations():
    estimate = trips(
        estimate_demand(railway({f"T{n}": f"A {n}:00, B {n}:10, C {n}:20, D {n}:30" for n in (8, 9)}), 1001)
    )
    assert sum(estimate.values()) == 1001
    assert estimate.keys() == {"AB", "AC", "AD", "BC", "BD", "CD"}  # no train runs back
    line = load_scenario("corridor")
    estimate = trips(estimate_demand(line, 9000))
    assert estimate["CB"] > estimate["CA"] and estimate["AX"] > estimate["AZ"]
    assert sorted(trips(estimate_demand(line, 10, 10)).values()) == [1] * 10


def test_station_counts_set_the_totals_and_a_passed_station_has_none():
    counts = {"A": {"passengers": 300}, "B": {"passengers": 400}, "C": {"passengers": 500}, "P": {"passengers": 900}}
    # With three stations the totals leave no freedom: AB + AC = 300, AB + BC = 400, AC + BC = 500.
    expected = {"AB": 100, "BA": 100, "AC": 200, "CA": 200, "BC": 300, "CB": 300}
    assert trips(estimate_demand(railway(RUNS, stations=counts), 1200)) == expected
