"""The event buffer (item 3021) and its two kinds of timestamp."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
import re

_QUERY = re.compile(r"([1-5])([0-9A-F]{8})([0-9A-F]{4})")
_TICKS_PER_SECOND = 5


@dataclass(frozen=True, slots=True)
class Event:
    """One entry, with the status word of that moment."""

    code: int
    status: int
    time: int


def tick_stamp(seconds: float) -> int:
    """Return the timestamp for a time since the installation."""
    return int(seconds * _TICKS_PER_SECOND) & 0x7FFF_FFFF


def calendar_stamp(when: datetime) -> int:
    """Return the timestamp of a unit with a clock.

    The document's diagram is missing, so the fields follow the order of its text.
    """
    stamp = 1
    for value, bits in (
        (when.year - 2000, 5),
        (when.month, 4),
        (when.day, 5),
        (when.hour // 12, 1),
        (when.hour % 12, 4),
        (when.minute, 6),
        (when.second, 6),
    ):
        stamp = stamp << bits | value
    return stamp


def next_events(events: Sequence[Event], query: str) -> str | None:
    """Answer a Get of item 3021, or return None if it is malformed."""
    if not (found := _QUERY.fullmatch(query)):
        return None
    count, time, code = (int(group, 16) for group in found.groups())
    known = [i for i, e in enumerate(events) if (e.time, e.code) == (time, code)]
    if time == 0:
        new = list(events)
    elif known:
        new = list(events)[known[-1] + 1 :]
    else:
        new = [event for event in events if event.time > time]
    entries = [f"{e.code:04X}{e.status:08X}{e.time:08X}" for e in new[:count]]
    return f"{len(entries)}{''.join(entries)}"
