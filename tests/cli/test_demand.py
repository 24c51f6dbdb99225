"""From `railres demand` to passenger results."""

from pathlib import Path

from railres.studies import load_result


def test_an_estimate_is_written_once_and_marks_the_results(railres, feed):
    railres("import gtfs feed.zip --date 2026-06-03 --out net")
    summary = railres("demand net --trips 500 --pairs 8 --json").summary
    assert (summary["trips"], summary["pairs"]) == (500, 8)
    written = Path("net/demand.csv").read_bytes()
    assert railres("demand net --trips 7").status == 2
    assert Path("net/demand.csv").read_bytes() == written

    assert "The demand is estimated" in railres("simulate net --policy fcfs --out out").out
    assert railres("report out").status == 0
    result = load_result("out")
    assert result.summary["passengers"]["estimated_demand"]
    assert result.tables["losses_by_pair"]["delivered"].sum() == result.summary["passengers"]["delivered"] == 500
    assert result.scenario.digest == result.summary["input_digest"]
    assert "Passenger performance (estimated demand)" in Path("out/report.html").read_text(encoding="utf-8")

    Path("net/demand.csv").write_text("origin,destination,passengers\nA,D,5\n")
    assert "estimated demand" not in railres("simulate net --policy fcfs").out


def test_a_bundled_example_is_not_written_to(railres):
    done = railres("demand corridor --trips 10")
    assert done.status == 2 and "railres init" in done.err
