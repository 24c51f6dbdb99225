"""Passengers on the trains that really ran: who is delayed, left behind or stranded."""

from .outcome import PassengerOutcome, assign_passengers, planned_alightings

__all__ = ["PassengerOutcome", "assign_passengers", "planned_alightings"]
