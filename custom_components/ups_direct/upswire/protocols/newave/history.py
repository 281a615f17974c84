"""Read the event buffer, page by page."""

import asyncio
from datetime import date
from itertools import dropwhile

from ...errors import BadAnswerError
from ...model.snapshot import HistoryEntry
from .channel import Channel
from .codec.events import START, Cursor, Event, page_after
from .codec.items import HEX, STATUS
from .status import interpret

_MAX_PAGES = 1000
_NO_SUCH_CODE = 0xFFFF
_NO_STATUS = 0xFFFF_FFFF


class History:
    """Reads the event buffer. An interrupted read resumes where it stopped."""

    def __init__(self, channel: Channel, installed: date | None) -> None:
        self._channel = channel
        self._installed = installed
        self._fetched: list[Event] = []
        self._lock = asyncio.Lock()

    async def read(self, mask: int, after: HistoryEntry | None) -> list[HistoryEntry]:
        """Fetch the event buffer, or only what follows an entry fetched before."""
        events: list[Event] = []
        if after is not None:
            time, code = after.details["raw_time"], after.details["code"]
            cursor = int(str(time), HEX), int(str(code))
            await _read_events(self._channel, cursor, events)
        else:
            async with self._lock:
                await _read_events(self._channel, START, self._fetched)
                events, self._fetched = self._fetched, []
        return [entry(event, mask, self._installed) for event in events]


def entry(event: Event, mask: int, installed: date | None) -> HistoryEntry:
    """Describe an event. What its code means differs by model."""
    known = event.status != _NO_STATUS
    return HistoryEntry(
        event.when(installed),
        f"event_{event.code:04x}",
        f"Event {event.code:04X}",
        {
            "code": event.code,
            "status": interpret(event.status, mask).status if known else None,
            "raw_status": f"{event.status:08X}" if known else None,
            "raw_time": f"{event.time:08X}",
            "time_format": "calendar" if event.by_calendar else "ticks",
        },
    )


async def _read_events(channel: Channel, after: Cursor, events: list[Event]) -> None:
    """Add to `events` until the buffer ends. After a failure, call again to resume."""
    cursor = events[-1].cursor if events else after
    for _ in range(_MAX_PAGES):
        # All pages look alike. Another item between them keeps their replies apart.
        await channel.get(STATUS)
        if not (page := await channel.get_confirmed(page_after(cursor))):
            return
        # Events can share their time and code, and the unit may resume at the first.
        if new := list(dropwhile(events.__contains__, page)):
            events.extend(new)
            cursor = new[-1].cursor
        elif cursor[1] == _NO_SUCH_CODE:
            break
        else:
            # An unknown code moves it on to the next time, but time 0 is the start.
            cursor = max(cursor[0], 1), _NO_SUCH_CODE
    events.clear()
    raise BadAnswerError(reason="the event buffer has no end")
