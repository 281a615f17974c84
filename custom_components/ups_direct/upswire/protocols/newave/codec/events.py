"""Item 3021: pages of the event buffer, and their timestamps."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from ....errors import BadAnswerError
from .items import HEX, Query, expect

_EVENTS_PER_PAGE = 5
_EVENT_CHARACTERS = 20
_CALENDAR = 1 << 31
_TICK = timedelta(milliseconds=200)
# Year, month, day, pm, hour, minutes, seconds. The document's diagram is missing;
# these are the widths that its ranges need, in its order, and they fill the 31 bits.
_CALENDAR_WIDTHS = (5, 4, 5, 1, 4, 6, 6)

type Cursor = tuple[int, int]
"""The raw time and the code of the last event that is known."""

START: Cursor = (0, 0)


@dataclass(frozen=True, slots=True)
class Event:
    """One entry of the buffer, as the unit sends it."""

    code: int
    status: int
    time: int

    @property
    def cursor(self) -> Cursor:
        """Where to carry on after this event."""
        return self.time, self.code

    @property
    def by_calendar(self) -> bool:
        """Whether its time is a date, and not a count of ticks."""
        return bool(self.time & _CALENDAR)

    def when(self, installed: date | None) -> datetime | None:
        """Return its time. Ticks count from the day of the installation."""
        if self.by_calendar:
            return _calendar(self.time)
        return _ticks(self.time, installed)


def page_after(cursor: Cursor) -> Query[tuple[Event, ...]]:
    """Ask for the next events. None come once all have been read."""
    return Query(3021, _page, f"{_EVENTS_PER_PAGE}{cursor[0]:08X}{cursor[1]:04X}")


def _page(text: str) -> tuple[Event, ...]:
    expect("[0-5]([0-9A-Fa-f]{20}){0,5}", text, "a page of events")
    rows = [
        text[at : at + _EVENT_CHARACTERS]
        for at in range(1, len(text), _EVENT_CHARACTERS)
    ]
    if len(rows) != int(text[0]):
        raise BadAnswerError(reason=f"a page of {text[0]} events holds {len(rows)}")
    return tuple(
        Event(int(row[:4], HEX), int(row[4:12], HEX), int(row[12:], HEX))
        for row in rows
    )


def _ticks(raw: int, installed: date | None) -> datetime | None:
    try:
        return datetime.combine(installed, time()) + raw * _TICK if installed else None
    except OverflowError:
        return None


def _calendar(raw: int) -> datetime | None:
    fields, shift = [], sum(_CALENDAR_WIDTHS)
    for width in _CALENDAR_WIDTHS:
        shift -= width
        fields.append(raw >> shift & (1 << width) - 1)
    year, month, day, pm, hour, minute, second = fields
    if hour > 11:
        return None
    try:
        return datetime.combine(
            date(2000 + year, month, day), time(hour + 12 * pm, minute, second)
        )
    except ValueError:
        return None
