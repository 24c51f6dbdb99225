"""The model of a railway, plans and traces, and their readers and writers."""

from .errors import InputError
from .folders import example_names, load_scenario
from .gravity import estimate_demand, write_estimated_demand
from .gtfs import ImportedFeed, import_gtfs
from .output import copy_example, save_scenario
from .scenario import Scenario, demand_in_window
from .trace import Trace, planned_trace, read_trace

__all__ = [
    "ImportedFeed",
    "InputError",
    "Scenario",
    "Trace",
    "copy_example",
    "demand_in_window",
    "estimate_demand",
    "example_names",
    "import_gtfs",
    "load_scenario",
    "planned_trace",
    "read_trace",
    "save_scenario",
    "write_estimated_demand",
]
