"""Random demand for small railways, and a plain time-expanded graph to check journeys against."""

import math
from collections import defaultdict
from itertools import pairwise

import networkx as nx

from random_days import START, random_day


def crowded_day(rng, *, seats=(0, 5, 20, 60), **options):
    """A random day with demand, small trains, and some stations within walking distance of each other."""
    day = random_day(rng, **options)
    ids = day.stations["id"].tolist()
    stations = day.stations.assign(
        lat=[50 + rng.uniform(0, 0.04) for _ in ids], lon=8.0, transfer_s=[rng.choice([0, 60, 300]) for _ in ids]
    )
    trains = day.trains.assign(seats=[rng.choice(seats) for _ in range(len(day.trains))])
    demand = []
    for _ in range(30):
        start = START + 60 * rng.randrange(120)
        window = rng.choice([{}, {"start": start, "end": start}, {"start": start, "end": start + 3600}])
        demand.append(
            {"origin": rng.choice(ids), "destination": rng.choice(ids), "passengers": rng.randrange(40)} | window
        )
    settings = {"information_min": rng.choice([0, 5, 45]), "allowance_min": rng.choice([0, 60, 60])}
    return day.vary({"passengers": settings}, stations=stations, trains=trains, demand=demand)


class TimeExpanded:
    """A node for each train's arrival and departure, and for each time at which a platform can be left."""

    def __init__(self, scenario):
        self.graph, self.platforms, self.walks = nx.DiGraph(), defaultdict(set), _walks(scenario)
        transfer_s = dict(scenario.stations[["id", "transfer_s"]].to_numpy().tolist())
        seats = dict(scenario.trains[["id", "seats"]].to_numpy().tolist())
        calls = [call for call in scenario.timetable.to_dict("records") if seats[call["train"]]]
        legs = [(at, call, to) for at, (call, to) in enumerate(pairwise(calls)) if call["train"] == to["train"]]
        for at, call, to in legs:
            leaves, arrives = ("departure", at, call["departure"]), ("arrival", at + 1, to["arrival"])
            self._join(leaves, arrives)
            self._join(("arrival", at, call["arrival"]), leaves)
            if call["stop"]:
                self._join(self._platform(call["station"], call["departure"]), leaves)
            if to["stop"]:
                ready_s = max(to["arrival"] + transfer_s[to["station"]], call["departure"] + 1)
                for station, walk_s in self.walks[to["station"]].items():
                    self._join(arrives, self._platform(station, ready_s + walk_s))
                    self.graph.add_edge(arrives, ("end", station), weight=walk_s)
        for station, times in self.platforms.items():
            for earlier, later in pairwise(sorted(times)):
                self._join(("platform", station, earlier), ("platform", station, later))

    def _platform(self, station, time_s):
        self.platforms[station].add(time_s)
        return "platform", station, time_s

    def _join(self, start, end):
        self.graph.add_edge(start, end, weight=end[2] - start[2])

    def earliest_arrival(self, origin, destination, time_s):
        """None if there is no journey. Between neighbours, the journey is the walk."""
        if destination in self.walks[origin]:
            return time_s + self.walks[origin][destination]
        self.graph.add_nodes_from(["start", ("end", destination)])
        for station, walk_s in self.walks[origin].items():
            if later := [time for time in self.platforms[station] if time >= time_s + walk_s]:
                self.graph.add_edge("start", ("platform", station, min(later)), weight=min(later) - time_s)
        try:
            return time_s + nx.dijkstra_path_length(self.graph, "start", ("end", destination))
        except nx.NetworkXNoPath:
            return None
        finally:
            self.graph.remove_node("start")


def _walks(scenario):
    """Seconds to each station within reach, the station itself included."""
    settings, stations = scenario.settings.passengers, scenario.stations[["id", "lat", "lon"]].to_numpy().tolist()
    points = {name: _on_globe(math.radians(lat), math.radians(lon)) for name, lat, lon in stations}
    walks = {name: {name: 0} for name in points}
    for start, here in points.items():
        for end, there in points.items():
            km = 2 * 6371 * math.asin(math.dist(here, there) / 2)
            if 0 < km <= settings.walk_km:
                walks[start][end] = math.ceil(3600 * km / settings.walk_kmh)
    return walks


def _on_globe(lat, lon):
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
