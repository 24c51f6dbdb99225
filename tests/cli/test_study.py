import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from railres.cli import main
from railres.scenarios import save_scenario
from railres.studies import load_result
from study_days import FAULT, crossing

HOSTILE = "=<b>1+1</b>"


@pytest.fixture
def folder(railres):
    save_scenario(crossing(hazards=[FAULT | {"id": HOSTILE}]), "line")


def test_a_study_is_stored_told_and_drawn_again(railres, folder):
    done = railres("study line -n 30 --seed 2 --out out")
    assert done.status == 0 and "Over 30 days" in done.out and "Time lost by link" in done.out
    page = Path("out/report.html").read_text(encoding="utf-8")
    for title in ("How the days are spread", "The day, minute by minute", "Where the loss arises", "Convergence"):
        assert f"<h2>{title}</h2>" in page
    assert HOSTILE not in page and "&lt;b&gt;1+1" in page
    assert not re.search(r"(^|,)\"?=", Path("out/losses.csv").read_text(encoding="utf-8"), re.MULTILINE)
    assert HOSTILE in set(load_result("out").tables["losses"]["id"])
    assert railres("report out").status == 0
    assert railres("study line -n 30 --seed 2 --out out --json").summary == load_result("out").summary
    refused = railres("study line -n 30 --seed 3 --out out")
    assert refused.status == 2 and "seed, which was 2" in refused.err


def test_the_page_of_a_sweep_says_how_to_replay_its_worst_day(railres, folder):
    done = railres("study line -n 60 --sweep links.B-C.tracks=2,1 --measure dispatch_cost --out out")
    assert re.search(r"links.B-C.tracks=1 .* worse", done.out)
    command = re.search(r"railres (simulate SCENARIO [^\n<]*)", Path("out/report.html").read_text(encoding="utf-8"))[1]
    with pytest.raises(SystemExit):
        main([*shlex.split(command.replace("SCENARIO", "line")), "--out", "day"])
    stored = pd.read_parquet("out/store").query("variant == 'links.B-C.tracks=2'")
    assert load_result("day").summary["dispatch_cost"] == stored["dispatch_cost"].max()


@pytest.mark.parametrize(
    "options", ["-n 1", "-n 1 --sweep teams=1,2", "-n 3 --sweep delays.default.run.probability=0 --sweep hazards=[]"]
)
def test_studies_with_little_to_say_still_have_a_page(railres, folder, options):
    assert railres(f"study line {options} --out out").status == 0
    assert railres("report out").status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--measure punctuallity", "Did you mean 'punctuality'"),
        ("--measure passengers.gave_up", "needs passenger demand"),
        ("--precision 5", "between 0 and 1"),
        ("--policy best", "policy"),
    ],
)
def test_bad_options_are_named(railres, folder, options, message):
    done = railres(f"study line {options} --out out")
    assert done.status == 2 and message in done.err and not Path("out").exists()
