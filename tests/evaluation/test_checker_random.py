"""The vectorised checker against the rules as written, pair by pair and second by second."""

from itertools import permutations

from hypothesis import given, settings
from hypothesis import strategies as st

from builders import railway
from railres.evaluation import evaluate, validate
from railres.scenarios import Trace, planned_trace

SCENARIO = railway(
    {f"T{n}": "A 00:00, B 00:00, C 00:00" if n % 2 else "C 00:00, B 00:00, A 00:00" for n in range(4)},
    links={"A-B": {"tracks": 1, "headway_s": 2}, "B-C": {"tracks": 2, "headway_s": 0}},
    stations={"A": {"tracks": 1}, "B": {"tracks": 2}},
)
LEGS = planned_trace(SCENARIO).legs


def by_brute_force(legs):
    rows, found = legs.to_dict("records"), set()
    for a, b in permutations(rows, 2):
        if {a["from"], a["to"]} != {b["from"], b["to"]} or a["track"] != b["track"]:
            continue
        headway = 2 if "A" in (a["from"], a["to"]) else 0
        clear = [x["dep_s"] + headway <= y["dep_s"] and x["arr_s"] + headway <= y["arr_s"] for x, y in ((a, b), (b, a))]
        if a["from"] == b["from"] and not any(clear):
            found.add(("following", *max((x["dep_s"], x["arr_s"], x["train"]) for x in (a, b))[::2]))
        if a["from"] != b["from"] and a["dep_s"] < b["arr_s"] and b["dep_s"] < a["arr_s"]:
            found.add(("opposing", *max((x["dep_s"], x["arr_s"], x["train"]) for x in (a, b))[::2]))
    stays = []
    for first, last in zip(rows[::2], rows[1::2], strict=True):
        stays += [(first["from"], first["dep_s"], first["dep_s"]), (last["to"], last["arr_s"], last["arr_s"])]
        stays.append(("B", first["arr_s"], last["dep_s"]))
    for station, tracks in (("A", 1), ("B", 2)):
        for second in {since for at, since, _ in stays if at == station}:
            if sum(at == station and since <= second <= until for at, since, until in stays) > tracks:
                found.add(("station_capacity", second, station))
    return found


@settings(max_examples=300)
@given(st.lists(st.tuples(*[st.integers(0, 5)] * 4, st.integers(1, 2)), min_size=4, max_size=4))
def test_rules_2_to_4_agree_with_brute_force(trains):
    dep, arr, track = [], [], []
    for number, (start, run, dwell, run_on, wide) in enumerate(trains):
        dep += [start, start + run + dwell]
        arr += [start + run, start + run + dwell + run_on]
        track += [1, wide] if number % 2 else [wide, 1]
    legs = LEGS.assign(dep_s=dep, arr_s=arr, track=track)
    names = {"headway": "following", "overtaking": "following"}
    found = {
        (names.get(v.rule, v.rule), v.time_s, v.place if v.rule == "station_capacity" else v.trains[-1])
        for v in validate(SCENARIO, Trace(legs))
    }
    assert found == by_brute_force(legs)


CELLS = st.one_of(
    st.tuples(st.just("train"), st.sampled_from(["T0", "T3", "ghost", ""])),
    st.tuples(st.sampled_from(["from", "to"]), st.sampled_from(["A", "C", "nowhere", None])),
    st.tuples(st.sampled_from(["track", "planned_dep_s", "dep_s", "arr_s"]), st.sampled_from([None, -5, 0, 7, 9999])),
    st.tuples(st.just("status"), st.sampled_from(["added", "cancelled", "lost"])),
    st.tuples(st.sampled_from(["vehicle", "crew"]), st.sampled_from(["v", "own:T1", "own:ghost", None])),
)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 7), CELLS), max_size=12), st.lists(st.integers(0, 7), max_size=10))
def test_a_strange_table_is_reported_and_never_crashes(changes, rows):
    scenario = SCENARIO.vary({"delays": {"default": {"run": {"distribution": "exponential", "mean": 2}}}})
    legs = LEGS.copy()
    for row, (column, value) in changes:
        legs.loc[row, column] = value
    trace = Trace(legs.iloc[rows])
    found = {each.rule for each in validate(scenario, trace)}
    assert "coverage" in found or len(set(rows)) == len(LEGS)
    assert evaluate(scenario, trace).summary["resilience_cost"]["trains"] >= 0
