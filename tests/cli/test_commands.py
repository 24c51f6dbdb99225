import json
from pathlib import Path

import pandas as pd
import pytest

from railres.scenarios import load_scenario

IMPORT = "import gtfs feed.zip --date 2026-06-03 --out net"


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def edit(file, old, new):
    text = Path(file).read_text(encoding="utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new, 1), encoding="utf-8")


def test_simulate_stores_what_it_prints_and_its_tables_agree(railres):
    done = railres("simulate corridor --seed 2 --json --out out")
    summary, legs = done.summary, pd.read_csv("out/legs.csv")
    assert done.status == 0
    assert summary == json.loads(Path("out/summary.json").read_bytes())
    assert (summary["seed"], summary["policy"], summary["legs"]) == (2, "optimise", 264)
    assert summary["legs_cancelled"] == (legs["status"] == "cancelled").sum()
    assert railres("validate corridor --plan out/legs.csv").status == 0


def test_report_rebuilds_the_same_page_without_the_scenario_folder(railres):
    railres("init corridor mine")
    assert "Replay of mine (policy fcfs, seed 0)" in railres("simulate mine --policy fcfs --out out").out
    before = contents("out")
    Path("mine").rename("moved")
    Path("out/report.html").unlink()
    assert railres("report out").status == 0
    assert contents("out") == before


def test_init_copies_the_example_and_replaces_nothing(railres):
    assert railres("init corridor mine").status == 0
    assert load_scenario("mine").digest == load_scenario("corridor").digest
    edit("mine/scenario.toml", "# The case study", "# My study")
    before = contents("mine")
    assert railres("init corridor mine").status == 2
    assert contents("mine") == before


def test_violations_give_status_1(railres):
    railres("init corridor mine")
    edit("mine/links.csv", "C,D,2", "C,D,1")
    done = railres("validate mine --json --out out")
    assert done.status == 1
    assert {(each["rule"], frozenset(each["place"].split(" - "))) for each in done.summary["violations"]} == {
        ("opposing", frozenset("CD"))
    }
    assert done.summary["violations"][0]["message"] in Path("out/report.html").read_text(encoding="utf-8")
    assert done.summary["violations"][0]["message"] in railres("validate mine").out


def test_bad_input_is_listed_as_written_and_leaves_earlier_results(railres):
    railres("init corridor mine")
    railres("simulate mine --policy fixed --out out")
    before = contents("out")
    edit("mine/timetable.csv", "EX01,B", "EX01,[/red]B")
    edit("mine/scenario.toml", "[dispatch]", '[dispatch]\n"\\u001b[2J" = 1')
    status, out, err = railres("simulate mine --json --out out")
    assert (status, out) == (2, "")
    assert "timetable.csv, row 3: the station '[/red]B' is unknown" in err
    assert "\\x1b[2J: the key is unknown" in err
    assert "Traceback" not in err
    assert contents("out") == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate coridor", "Did you mean 'corridor'"),
        ("simulate corridor --policy best", "'contingency'"),
        ("simulate corridor --seed -1", "--seed"),
        ("simulate mine --out mine", "holds a scenario"),
        ("simulate mine --out mine/links.csv/out", "is a file"),
        ("validate mine --plan none.csv", "none.csv: cannot be read"),
        ("validate mine --plan out/legs.csv --out out", "holds the input"),
        ("report mine", "summary.json: cannot be read"),
        ("init nothing new", "corridor-3a, national"),
        ("import gtfs feed.zip --date 2026-07-01 --out net", "2026-06-04"),
        ("import gtfs feed.zip --date 2026-06-03 --out mine", "exists already"),
    ],
)
def test_refusals(railres, feed, line, message):
    railres("init corridor mine")
    before = contents("mine")
    status, out, err = railres(line)
    assert (status, out) == (2, "")
    assert message in err
    assert contents("mine") == before
    assert {path.name for path in Path().iterdir()} == {"feed.zip", "mine"}


def test_notices_stay_out_of_the_json(railres):
    railres("init corridor mine")
    edit("mine/links.csv", "headway_s", "headway")
    done = railres("validate mine --json")
    assert done.summary["violations"] == []
    assert "Did you mean 'headway_s'" in done.err


def test_importing_again_keeps_what_the_user_added(railres, feed):
    summary = railres(f"{IMPORT} --json").summary
    assert (summary["stations"], summary["links"], summary["trains"]) == (4, 3, 12)
    corrections = '[[links]]\nlink = ["A", "B"]\ntracks = 4\n'
    Path("net/corrections.toml").write_text(corrections)
    edit("net/scenario.toml", "assumptions = [", 'assumptions = [\n    "Mine.",')
    with Path("net/scenario.toml").open("a") as file:
        file.write('\n# My reason\n[dispatch]\npolicy = "fixed"\n')
    again = railres(f"{IMPORT.replace('06-03', '06-04')} --infer-single-track --json").summary
    scenario = load_scenario("net")
    assert scenario.links["tracks"].tolist() == [4, 1, 1]
    assert scenario.settings.dispatch.policy == "fixed"
    assert "2026-06-04" in scenario.settings.description
    assert list(scenario.settings.assumptions) == [*again["assumptions"], "Mine."]
    assert again["assumptions"] != summary["assumptions"]
    assert "# My reason" in Path("net/scenario.toml").read_text()
    assert Path("net/corrections.toml").read_text() == corrections
    assert railres("report net").status == 0


def test_importing_again_warns_of_stale_settings_and_spares_edited_tables(railres, feed):
    railres(IMPORT)
    with Path("net/scenario.toml").open("a") as file:
        file.write('\n[[teams]]\nid = "t"\ndepot = "gone"\n')
    assert "does not fit this import" in railres(IMPORT).err
    edit("net/links.csv", "A,B,2", "A,B,3")
    before = contents("net")
    assert railres(IMPORT).status == 2
    assert contents("net") == before
