import shutil

import numpy as np
import pytest

from builders import railway
from railres.report import causes_figure, curves_figure, save_with_report, time_distance_figure
from railres.report.words import abstract, duration, percent
from railres.scenarios import InputError
from railres.studies import replay

HOSTILE = "</script><b>x</b><img src=x onerror=alert(1)> &amp;"


@pytest.fixture(scope="module")
def result():
    """T1 waits in B from 08:12 until the link opens at 08:30, and so reaches C 18 minutes late."""
    scenario = railway(
        {"T1": "A 08:00, B 08:10-08:12, C 08:20", "T2": "D 09:00, B 09:10, A 09:20"},
        links={"A-B": {"length_km": 10}, "B-C": {"length_km": 5}},
        stations={"B": {"name": HOSTILE}},
        trains={"T1": {"line": "main"}, "T2": {"line": HOSTILE}},
        disruptions=[{"id": HOSTILE, "kind": "closure", "link": ["C", "B"], "start": "08:05", "duration_min": 25}],
        description=HOSTILE,
    )
    return replay(scenario, policy="fixed")


def points(figure, name):
    (trace,) = figure.select_traces({"name": name})
    return [(x, y) for x, y in zip(trace.x.tolist(), trace.y.tolist(), strict=True) if not np.isnan(x)]


def test_the_diagram_draws_planned_and_actual_paths_and_the_closure(result):
    figure = time_distance_figure(result)
    assert points(figure, "Planned") == [(480, 0), (490, 10), (492, 10), (500, 15), (550, 10), (560, 0)]
    assert points(figure, "Punctual") == [(480, 0), (490, 10), (550, 10), (560, 0)]
    assert points(figure, "Over 5 min late") == [(490, 10), (510, 10), (518, 15)]
    assert [(shape.x0, shape.x1, {shape.y0, shape.y1}) for shape in figure.layout.shapes] == [(485, 510, {10, 15})]
    assert time_distance_figure(result, line=HOSTILE).layout.shapes == ()


@pytest.mark.parametrize("choice", [{"line": "mian"}, {"stations": ["A", "C"]}, {"stations": ["A", "B", "A"]}])
def test_an_unknown_route_is_refused(result, choice):
    with pytest.raises(InputError):
        time_distance_figure(result, **choice)


def test_figures_and_words_tell_the_same_day(result):
    area = sum(100 - y for _, y in points(curves_figure(result), "Train performance")) / 60
    assert area == pytest.approx(
        8 * 18 / 60 * 100 / 60
    )  # the eight planned minutes of B - C, at 18/60 of a cancellation
    assert [(bar.name, bar.x) for bar in causes_figure(result).data if bar.x] == [("Primary", (18,))]
    told = abstract(result)
    assert "75 % were made at most 5 min late; 0 of 4 legs" in told.headline
    assert "closed from 08:05 to 08:30" in told.events[0]
    assert dict(told.figures)["Delay, summed over arrivals"] == "18 min"


def test_rounding_never_hides_a_loss():
    assert [percent(share) for share in (1, 0.9999, 0.0001, 0)] == ["100 %", "over 99.9 %", "under 0.1 %", "0 %"]
    assert [duration(seconds) for seconds in (0, 20, 3590, 3660)] == ["0 min", "20 s", "1 h 00 min", "1 h 01 min"]


def test_names_never_reach_the_page_as_markup(result, tmp_path):
    page = save_with_report(result, tmp_path).read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert "&lt;img src=x" in page


def test_the_page_works_offline_in_a_browser(result, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
    address, faults, requests = save_with_report(result, tmp_path).as_uri(), [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        stations = page.locator("section:has(select) .ytick")
        playwright.expect(stations).to_have_text(["A", HOSTILE, "C"])
        page.select_option("select", label=f"{HOSTILE}: D - A")
        playwright.expect(stations).to_have_text(["D", HOSTILE, "A"])
        assert page.locator("img").count() == 0
    assert (faults, requests) == ([], [address])
