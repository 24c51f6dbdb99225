"""Pure functions of a trace: the rule check, punctuality, curves and fuzzy functionality."""

from .checker import validate
from .robustness import pair_robustness
from .scores import Evaluation, evaluate
from .service import dispatch_cost
from .violations import Violation

__all__ = ["Evaluation", "Violation", "dispatch_cost", "evaluate", "pair_robustness", "validate"]
