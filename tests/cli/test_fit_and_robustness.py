import math
import tomllib
from pathlib import Path

import pytest

from builders import railway
from railres.scenarios import save_scenario

RUNS = {"T1": "A 08:00, B 08:10", "T2": "B 08:14, A 08:24", "T3": "B 08:37, A 08:47"}
EXPONENTIAL = {"probability": 0.5, "distribution": "exponential", "mean": 10}


def is_rebuilt_alike(railres):
    page = Path("out/report.html").read_bytes()
    return railres("report out").status == 0 and Path("out/report.html").read_bytes() == page


def test_a_fit_is_shown_stored_and_rebuilt(railres):
    Path("log.csv").write_text("kind,delay\n" + "".join(f"=<b>x</b>,{at * at}\n" for at in range(30)) + "rare,3\n")
    done = railres("fit log.csv --column delay --by kind --distribution exponential --out out")
    fragment = Path("out/fragment.toml").read_text()
    assert done.status == 0
    assert fragment in done.out
    assert "too few values" in done.out
    assert tomllib.loads(fragment)["delays"]["=<b>x</b>"]["entry"]["mean"] == 295
    assert "<b>x" not in Path("out/report.html").read_text(encoding="utf-8")
    assert "\n=" not in Path("out/observed.csv").read_text()
    assert is_rebuilt_alike(railres)


def test_fit_says_no_to_too_little_and_refuses_bad_options(railres):
    Path("log.csv").write_text("delay\n0\n-1\n")
    done = railres("fit log.csv --column delay --json --out out")
    assert (done.status, done.summary["groups"]["all"]["distribution"]) == (1, None)
    assert is_rebuilt_alike(railres)
    for options, hint in (("--column dely", "'delay'"), ("--column delay --distribution weibul", "'weibull'")):
        done = railres(f"fit log.csv {options}")
        assert (done.status, hint in done.err) == (2, True)


def test_robustness_gives_the_chance_of_overrunning_the_slack(railres):
    scenario = railway(RUNS, link={"tracks": 1, "headway_s": 180}, delays={"default": {"run": EXPONENTIAL}})
    save_scenario(scenario.vary(timetable=scenario.timetable.assign(min_run_s=600)), "line")
    summary = railres("robustness line --top 1 --json --out out").summary
    (pair,) = summary["top"]
    told = [pair[key] for key in ("train", "next_train", "to", "dependency", "slack_s")]
    assert told == ["T1", "T2", "B", "opposing", 240]
    assert pair["chance"] == pytest.approx(0.5 * math.exp(-0.4))
    assert summary["expected_knock_ons"] == pytest.approx(0.5 * (math.exp(-0.4) + math.exp(-2)))
    assert "delays T2 with a chance of 33.5 %" in railres("robustness line").out
    assert is_rebuilt_alike(railres)


def test_a_lone_train_hinders_none(railres):
    save_scenario(railway({"T1": RUNS["T1"]}, delays={"default": {"run": EXPONENTIAL}}), "line")
    assert railres("robustness line --json --out out").summary["pairs"] == 0
    assert is_rebuilt_alike(railres)


@pytest.mark.parametrize(("delays", "lack"), [({}, "no [delays]"), ({"default": {"entry": EXPONENTIAL}}, "no run")])
def test_robustness_needs_run_delays(railres, delays, lack):
    save_scenario(railway(RUNS, delays=delays), "line")
    done = railres("robustness line")
    assert (done.status, lack in done.err) == (2, True)
