"""Rescheduling: the state of a railway goes in as a `Problem`, and plans come out."""
