"""Clock times, which may pass 24:00, to and from integer seconds."""

import re

LATEST_S = 14 * 24 * 3600

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)


def parse_clock(text: str) -> int:
    """Seconds after midnight of `H:MM`, `HH:MM:SS` or `8:05 PM`."""
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a clock time")
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if half := match[4]:
        if not 1 <= hours <= 12:
            raise ValueError(f"{text!r} is not a clock time")
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    return hours * 3600 + minutes * 60 + seconds


def format_clock(time_s: float) -> str:
    """`HH:MM`, with the seconds only where there are any."""
    minutes, seconds = divmod(int(time_s), 60)
    text = f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{text}:{seconds:02d}" if seconds else text
