"""Fitted distributions as text for scenario.toml."""

import json
from collections.abc import Mapping
from typing import Any

import tomli_w

from ..scenarios.distributions import PARAMETERS
from .logs import NO_GROUP

__all__ = ["FRAGMENT_FILE", "USES", "fragment"]

FRAGMENT_FILE = "fragment.toml"
USES = ("repair", "entry", "run", "dwell")


def fragment(groups: Mapping[str, Mapping[str, Any]], use: str, grouped: bool) -> str:
    """The fitted ones of a summary's groups, as times to repair or as delays of one kind. Empty if there are none."""
    fitted = {name: group for name, group in groups.items() if group["distribution"]}
    if not fitted:
        return ""
    if use == "repair":
        return _repairs(fitted)
    heading = "# For scenario.toml." + " Each group's name must be a category in trains.csv, or default." * grouped
    blocks = [heading]
    for name, group in fitted.items():
        off = "# " * (name == NO_GROUP)  # no train has that category
        key = tomli_w.dumps({name: 0}).removesuffix(" = 0\n") if grouped else "default"
        blocks.append(f"{off}[delays.{key}]  # {_basis(group)}\n{off}{use} = {_inline(group)}")
    return "\n\n".join(blocks) + "\n"


def _repairs(fitted: Mapping[str, Mapping[str, Any]]) -> str:
    heading = "# For the end of a [[disruptions]] entry."
    blocks = [heading + " It takes one line: leave only that of its group uncommented." * (len(fitted) > 1)]
    for place, (name, group) in enumerate(fitted.items()):
        blocks.append(f"# {name!r}: {_basis(group)}\n{'# ' * (place > 0)}repair_min = {_inline(group)}")
    return "\n".join(blocks) + "\n"


def _basis(group: Mapping[str, Any]) -> str:
    """The doubts travel with the numbers."""
    return "; ".join([f"{group['n']:,} values", *group["doubts"]])


def _inline(group: Mapping[str, Any]) -> str:
    # Also a probability of 1: tables merge, so a base scenario's would hold otherwise.
    keys = ("probability", "distribution", *PARAMETERS[group["distribution"]])
    return "{ " + ", ".join(f"{key} = {json.dumps(group[key])}" for key in keys) + " }"
