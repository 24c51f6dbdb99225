"""Dispatching policies."""

from ...scenarios.errors import refuse, suggest
from ...scenarios.settings import POLICIES
from .base import FirstCome, Fixed, Policy
from .contingency import Contingency
from .optimise import Optimise

__all__ = ["Policy", "policy_named"]


def policy_named(name: str) -> Policy:
    for policy in (Fixed, FirstCome, Contingency, Optimise):
        if policy.name == name:
            return policy()
    raise refuse("policy", f"{name!r} is unknown", suggest(name, POLICIES, f"Choose one of: {', '.join(POLICIES)}."))
