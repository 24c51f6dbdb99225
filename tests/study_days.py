"""Small scenarios for studies, whose answers can be worked out on paper."""

from builders import railway

MEAN_MIN, CHANCE = 4, 0.5
DELAYS = {"default": {"run": {"probability": CHANCE, "distribution": "exponential", "mean": MEAN_MIN}}}
FAULT = {"id": "fault", "kind": "closure", "per_day": 0.7, "duration_min": 60, "profile": [0] * 8 + [1] + [0] * 15}


def lone_train(**settings):
    """With no margin and no other train, it arrives late by its draw: CHANCE * MEAN_MIN minutes on average."""
    return railway({"T": "A 08:00, B 08:30"}, **{"delays": DELAYS, "dispatch": {"policy": "fixed"}} | settings)


def crossing(**settings):
    """U takes the single track when T has left it, and V follows T."""
    runs = {
        "T": "A 08:00, B 08:10-08:11, C 08:30",
        "U": "C 08:31, B 08:50-08:51, A 09:00",
        "V": "A 08:40, B 08:50-08:52, C 09:10",
    }
    given = {"delays": DELAYS, "dispatch": {"policy": "fixed"}} | settings
    return railway(runs, links={"B-C": {"tracks": 1}}, **given)
