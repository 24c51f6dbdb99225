"""From a published GTFS feed to a scenario whose timetable obeys the operating rules."""

from .importer import ImportedFeed, import_gtfs

__all__ = ["ImportedFeed", "import_gtfs"]
