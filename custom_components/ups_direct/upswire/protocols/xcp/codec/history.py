"""The event history, and the ranges of it that a damaged transfer lacks."""

from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

from .formats import combine, decode_time, from_bcd
from .frames import Block

_ENTRY_BYTES = 9
_FIRST_YEAR = 1987
"""No unit is older, which gives a two-digit year its century."""


@dataclass(frozen=True, slots=True)
class Event:
    """An alarm that began or cleared."""

    number: int
    active: bool
    time: datetime | None


def full_year(digits: int) -> int:
    """Return the year that ends in two digits."""
    return _FIRST_YEAR + (digits - _FIRST_YEAR) % 100


def parse_history(data: bytes) -> list[Event]:
    """Read the whole entries, oldest first, less those that were never written."""
    starts = range(0, len(data) - _ENTRY_BYTES + 1, _ENTRY_BYTES)
    entries = (data[start : start + _ENTRY_BYTES] for start in starts)
    return [_event(raw) for raw in entries if raw.strip(b"\0") and raw.strip(b"\xff")]


def _event(raw: bytes) -> Event:
    number, active = divmod(int.from_bytes(raw[:2], "little"), 2)
    try:
        month, day, year, hundredths = from_bcd(raw[2:5] + raw[8:])
        time = combine(date(full_year(year), month, day), decode_time(raw[5:8]))
    except ValueError:
        return Event(number, bool(active), None)
    return Event(
        number, bool(active), time and time.replace(microsecond=hundredths * 10_000)
    )


def pieces(block: Block) -> list[bytes | range] | None:
    """Return the data that came and the addresses of the rest, in order.

    A lost sequence is taken to be as long as the others. The result is None where
    they leave that in doubt.
    """
    if block.complete:
        return [block.data]
    *leading, tail = block.sequences.values()
    if len(sizes := set(map(len, leading))) != 1:
        return None
    size, last = sizes.pop(), max(block.sequences)
    if not size or (size * (last - 1) + len(tail)) % _ENTRY_BYTES:
        return None
    found: list[bytes | range] = []
    for came, run in groupby(range(1, last + 1), block.sequences.__contains__):
        numbers = list(run)
        if came:
            found.append(b"".join(block.sequences[number] for number in numbers))
        else:
            found.append(range((numbers[0] - 1) * size, numbers[-1] * size))
    return found
