"""The simulator: trains, disruptions, repair teams and dispatching policies as SimPy processes."""

from .control import Control
from .plans import PlanRefused
from .policies import Policy
from .replay import simulate

__all__ = ["Control", "PlanRefused", "Policy", "simulate"]
