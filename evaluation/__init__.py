"""Pure functions of a trace: the rule check, punctuality, curves and fuzzy functionality."""

from .checker import validate
from .violations import Violation

__all__ = ["Violation", "validate"]
