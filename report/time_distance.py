"""The time-distance diagram: planned and actual paths of all trains along a row of stations."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..scenarios.errors import refuse, suggest
from ..studies import Result
from .routes import line_routes
from .style import BLACK, BLUE, GREEN, GREY, RED, as_text, clock_axis, styled
from .words import clock, duration, spells, station_names

_LABEL_PX = 13
_DISRUPTED = "rgba(230, 159, 0, 0.35)"
_CROWDED_LEGS = 600


def time_distance_figure(result: Result, line: str | None = None, stations: Sequence[str] = ()) -> go.Figure:
    """The diagram along these `stations`, or along a line's route; by default that of the line hit hardest."""
    km = _distances(result, list(stations) or _stations_of(result, line))
    names = {station: as_text(name) for station, name in station_names(result).items() if station in km}
    legs = _legs_along(result, km, names)
    punctual_min = result.scenario.settings.evaluation.punctual_min
    run, is_late = legs[legs["status"] == "run"], legs["arr_s"] - legs["planned_arr_s"] > round(60 * punctual_min)
    drawn = [
        _paths(run, "planned_", "Planned", {"color": GREY, "width": 1}, labelled=False),
        _paths(
            legs[legs["status"] == "cancelled"], "planned_", "Cancelled", {"color": BLACK, "width": 1, "dash": "dot"}
        ),
        _paths(run[~is_late[run.index]], "", "Punctual", {"color": BLUE, "width": 1.3}),
        _paths(run[is_late[run.index]], "", f"Over {punctual_min:g} min late", {"color": RED, "width": 1.6}),
        _paths(legs[legs["status"] == "added"], "", "Added", {"color": GREEN, "width": 1.6, "dash": "dash"}),
    ]
    shapes, height = _disrupted_places(result, km), min(900, max(460, 100 + 26 * len(km)))
    figure = go.Figure([paths for paths in drawn if paths is not None])
    figure.update_layout(shapes=shapes, showlegend=True, hovermode="closest", meta={"clock": True})
    figure.update_layout(xaxis=_time_axis(result, shapes, len(legs)), yaxis=_station_axis(km, names, height))
    return styled(figure, height)


def _stations_of(result: Result, line: str | None) -> list[str]:
    routes = {route.line: list(route.stations) for route in line_routes(result)}
    if line is not None and line not in routes:
        raise refuse("line", f"{line!r} is unknown", suggest(line, routes, "Name a line of trains.csv."))
    return next(iter(routes.values())) if line is None else routes[line]


def _distances(result: Result, stations: list[str]) -> dict[str, float]:
    """Kilometres from the first station. A link without a length counts as long as the others do on average."""
    links = result.scenario.links
    lengths = dict(zip(map(frozenset, links[["from", "to"]].to_numpy()), links["length_km"].tolist(), strict=True))
    ends = list(map(frozenset, pairwise(stations)))
    if not ends or len(set(stations)) < len(stations) or not all(link in lengths for link in ends):
        raise refuse("stations", "they are not a row of linked stations", "Give two or more ids, each once.")
    steps = np.array([lengths[link] for link in ends])
    known = steps > 0
    steps[~known] = steps[known].mean() if known.any() else 1
    return dict(zip(stations, [0.0, *np.cumsum(steps).tolist()], strict=True))


def _legs_along(result: Result, km: dict[str, float], names: dict[str, str]) -> pd.DataFrame:
    """The legs on the route's links. Each has the train's arrival at its start, where it came from a leg before."""
    legs, place = result.tables["legs"], {station: at for at, station in enumerate(km)}
    legs = legs[legs["from"].isin(km) & legs["to"].isin(km)]
    legs = legs[(legs["from"].map(place) - legs["to"].map(place)).abs() == 1].sort_values("train", kind="stable")
    legs = legs.astype(dict.fromkeys(("planned_dep_s", "planned_arr_s", "dep_s", "arr_s"), float))
    follows = (legs["train"] == legs["train"].shift()) & (legs["from"] == legs["to"].shift())
    # The far part of a cut train, which another vehicle works, does not continue the near part's path.
    follows &= legs["vehicle"] == legs["vehicle"].shift()
    return legs.assign(
        from_km=legs["from"].map(km),
        to_km=legs["to"].map(km),
        from_name=legs["from"].map(names),
        to_name=legs["to"].map(names),
        planned_came_s=legs["planned_arr_s"].shift().where(follows),
        came_s=legs["arr_s"].shift().where(follows),
    )


def _paths(legs: pd.DataFrame, prefix: str, name: str, line: dict[str, Any], labelled: bool = True) -> Any:
    """All these legs as one broken line: a figure with a trace for each train would be slow to draw."""
    points: list[tuple[float, float, str]] = []
    for leg in legs.to_dict("records"):
        came_s, dep_s, arr_s = (leg[f"{prefix}{event}_s"] for event in ("came", "dep", "arr"))
        if not points or points[-1][:2] != (came_s, leg["from_km"]):
            points += [(np.nan, np.nan, ""), *[(came_s, leg["from_km"], "")] * (came_s < dep_s)]
        if points[-1][:2] != (dep_s, leg["from_km"]):
            points.append((dep_s, leg["from_km"], _label(leg, "from_name", dep_s, "planned_dep_s") * labelled))
        points.append((arr_s, leg["to_km"], _label(leg, "to_name", arr_s, "planned_arr_s") * labelled))
    if not points:
        return None
    times_s, km, labels = zip(*points, strict=True)
    hover = {"text": labels, "hovertemplate": "%{text}<extra></extra>"} if labelled else {"hoverinfo": "skip"}
    x, y = np.array(times_s, dtype=np.float32) / 60, np.array(km, dtype=np.float32)
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=line, **hover)


def _label(leg: dict[Any, Any], station: str, time_s: float, planned: str) -> str:
    late = f", {duration(time_s - leg[planned])} late" if time_s > leg[planned] else ""
    return f"{as_text(leg['train'])}, {leg[station]}, {clock(time_s)}{late}"


def _disrupted_places(result: Result, km: dict[str, float]) -> list[dict[str, Any]]:
    shapes, margin_km = [], max(km.values()) / 100
    links = set(map(frozenset, pairwise(km)))
    for disruption, start_s, end_s in spells(result):
        if disruption.link and frozenset(disruption.link) in links:
            low, high = (km[station] for station in disruption.link)
        elif disruption.station in km:
            low, high = km[disruption.station] - margin_km, km[disruption.station] + margin_km
        else:
            continue
        name = f"{as_text(disruption.id)} ({disruption.kind.replace('_', ' ')})"
        place = {"type": "rect", "x0": start_s / 60, "x1": end_s / 60, "y0": low, "y1": high, "layer": "below"}
        shapes.append(place | {"fillcolor": _DISRUPTED, "line_width": 0, "name": name, "showlegend": True})
    return shapes


def _time_axis(result: Result, shapes: list[dict[str, Any]], legs: int) -> dict[str, Any]:
    """A crowded diagram opens on the hours around its disruptions, or else around the worst minute of the day."""
    minutes = result.tables["minutes"]
    day = shown = (float(minutes["minute"].min()) - 10, float(minutes["minute"].max()) + 10)
    if legs > _CROWDED_LEGS:
        worst = float(minutes["minute"].to_numpy()[minutes["trains"].argmin()])
        around = shapes or [{"x0": start / 60, "x1": end / 60} for _, start, end in spells(result)]
        around = around or [{"x0": worst - 60, "x1": worst + 120}]
        start, end = min(shape["x0"] for shape in around) - 60, max(shape["x1"] for shape in around) + 120
        shown = (max(day[0], start), min(day[1], end)) if start < day[1] and end > day[0] else day
    return clock_axis(shown, day)


def _station_axis(km: dict[str, float], names: dict[str, str], height: int) -> dict[str, Any]:
    """Every station has its grid line; a name is left out where it would overlap the one above or the last."""
    length = max(km.values())
    room, labels, last = length * _LABEL_PX / (height - 110), [], -np.inf
    for station, at in km.items():
        fits = at == length or (at - last >= room and length - at >= room)
        labels.append(f"{names[station]} " if fits else " ")
        last = at if fits else last
    return {"tickvals": list(km.values()), "ticktext": labels, "range": (1.02 * length, -0.02 * length)}
