"""Monte-Carlo studies: many random days of a scenario, or of each point of a sweep."""

from .running import Unfinished, study
from .sweeps import swept, with_values

__all__ = ["Unfinished", "study", "swept", "with_values"]
