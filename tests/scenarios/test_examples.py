import networkx as nx
import pytest

from railres.evaluation import validate
from railres.scenarios import load_scenario, planned_trace
from railres.scenarios.national import national

# Restel 2025, Table 3: tracks, least spacing; then pairs, minutes and chance of delay for express and regional trains.
TABLE_3 = {
    "AB": (2, 22, (6, 6, 0.0305), (27, 8, 0.0254)),
    "BC": (2, 9, (0, 12, 0.0543), (23, 21, 0.0609)),
    "CD": (2, 9, (0, 18, 0.0799), (23, 21, 0.0609)),
    "DE": (2, 9, (0, 13, 0.0594), (23, 21, 0.0609)),
    "BX": (1, 8, (6, 6, 0.0305), (4, 12, 0.0496)),
    "XZ": (1, 1, (6, 18, 0.0799), (4, 20, 0.0597)),
    "ZE": (1, 2, (6, 12, 0.0543), (4, 20, 0.0597)),
}


@pytest.fixture(scope="module")
def corridor():
    return load_scenario("corridor")


def legs_on(scenario, ends):
    legs = planned_trace(scenario).legs.merge(scenario.trains[["id", "category"]], left_on="train", right_on="id")
    return legs[legs["from"].isin(list(ends)) & legs["to"].isin(list(ends))].sort_values("dep_s")


@pytest.mark.parametrize("ends", TABLE_3)
def test_corridor_fits_the_papers_table(corridor, ends):
    tracks, spacing_min, express, regional = TABLE_3[ends]
    legs, link = legs_on(corridor, ends), corridor.links.set_index(["from", "to"]).loc[tuple(ends)]
    assert link["tracks"] == tracks
    assert (legs["dep_s"] - legs.groupby("track")["arr_s"].shift()).min() == 60 * spacing_min
    for category, (pairs, minutes, chance) in (("express", express), ("regional", regional)):
        own = legs[legs["category"] == category]
        assert [(own["from"] == end).sum() for end in ends] == [pairs, pairs]
        assert (own["arr_s"] - own["dep_s"] == 60 * minutes).all()
        delays = {entry.link: entry.run for entry in corridor.settings.delays[category].links}
        assert delays[tuple(ends)].probability == chance
    on_a_detour_min = 60 * link["length_km"] / corridor.trains["speed_kmh"].max()
    assert on_a_detour_min == pytest.approx(express[1])


def test_corridor_has_the_papers_day_and_damage(corridor):
    legs, (damage,) = planned_trace(corridor).legs, corridor.settings.disruptions
    assert (len(legs), legs["dep_s"].min(), legs["arr_s"].max()) == (264, 4 * 3600, 23 * 3600 + 6 * 60)
    assert damage.forecast_s(0.8) / 60 == pytest.approx(421.8, abs=0.05)
    assert legs_on(corridor, "XZ")["dep_s"].between(damage.start, damage.start + damage.forecast_s(0.8)).sum() == 9
    regional = legs[legs["vehicle"].str.startswith("unit")].sort_values("dep_s").groupby("vehicle")
    assert set(regional["from"].first()) == set(regional["to"].last()) == {"A"}
    assert validate(corridor) == []


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_national_is_large_meshed_and_free_of_conflicts(seed):
    scenario = national(seed)
    legs, graph = planned_trace(scenario).legs, nx.from_pandas_edgelist(scenario.links, "from", "to")
    assert validate(scenario) == []
    assert 380 <= len(scenario.stations) == legs["to"].nunique() <= 420
    assert 480 <= (legs.groupby("train")["dep_s"].first() // 3600 == 12).sum() <= 520
    assert nx.is_connected(graph)
    assert len(nx.cycle_basis(graph)) > 30
    assert set(scenario.links["tracks"]) == {1, 2}
    assert set(scenario.trains["category"]) == {"intercity", "regional", "freight"}
    assert len({disruption.kind for disruption in scenario.settings.disruptions}) == 3
    for disruption in scenario.settings.disruptions:
        assert nx.has_path(nx.restricted_view(graph, [], [disruption.link]), *disruption.link)

    def pattern(hour):
        own = legs[legs["dep_s"] // 3600 == hour]
        return sorted(zip(own["from"], own["to"], own["dep_s"] % 3600, own["arr_s"] % 3600, strict=True))

    assert pattern(11) == pattern(16)


def test_national_depends_on_its_seed_alone():
    assert load_scenario("national").digest == national(seed=0).digest != national(seed=1).digest
