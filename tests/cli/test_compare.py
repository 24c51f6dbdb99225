from pathlib import Path


def test_compare_prints_stores_and_reports_again(railres):
    assert railres("init corridor-1a mine").status == 0
    done = railres("compare corridor-2 mine -n 2 --out result")
    assert "too few days" in done.out
    page = Path("result/report.html").read_bytes()
    assert railres("report result --json").summary["ranking"] == ["mine", "corridor-2"]
    assert Path("result/report.html").read_bytes() == page
    assert b"30-minute moving average" in page


def test_an_unknown_measure_is_bad_input(railres):
    done = railres("compare corridor-1 --by punctualty")
    assert (done.status, "Did you mean 'punctuality'?" in done.err) == (2, True)


def test_options_writes_folders_that_run(railres):
    summary = railres("options corridor -n 1 --optimised 0 --out ways --json").summary
    assert summary["not_built"] == {"optimised": "it was not asked for"}
    loss = summary["variants"]["bus"]["metrics"]["functionality_loss"]["mean"]
    assert railres("simulate ways/bus --json").summary["functionality_loss"] == loss
    assert railres("report ways").status == 0
