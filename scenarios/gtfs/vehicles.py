"""Blocks as vehicles, as far as one vehicle can work them."""

from collections import defaultdict

from .notes import Notes
from .trips import Trip, unused_id


def vehicles_of(trains: list[Trip], notes: Notes) -> dict[str, str]:
    """The vehicle of each train that has a block."""
    blocks = defaultdict(list)
    for train in sorted(trains, key=lambda train: (train.calls[0].departure, train.calls[-1].arrival, train.id)):
        if train.block:
            blocks[train.block].append(train)
    taken, vehicles = set(blocks), {}
    for block, of_block in blocks.items():
        for number, duty in enumerate(_duties(of_block), 1):
            vehicle = block if number == 1 else unused_id(f"{block}#{number}", taken)
            vehicles |= {train.id: vehicle for train in duty}
            if number > 1:
                start = duty[0].calls[0].station
                reason = f"no vehicle of the block is at {start} for train {duty[0].id}, so {vehicle} starts there"
                notes.add("block", block, "split", reason)
    return vehicles


def _duties(trains: list[Trip]) -> list[list[Trip]]:
    duties: list[list[Trip]] = []
    for train in trains:
        ready = [duty for duty in duties if _connects(duty[-1], train)]
        if ready:
            max(ready, key=lambda duty: duty[-1].calls[-1].arrival).append(train)
        else:
            duties.append([train])
    return duties


def _connects(before: Trip, after: Trip) -> bool:
    end, start = before.calls[-1], after.calls[0]
    return end.station == start.station and end.arrival <= start.departure
