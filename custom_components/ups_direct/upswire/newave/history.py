"""Read the event buffer, page by page."""

from itertools import dropwhile

from ..errors import BadAnswerError
from .channel import Channel
from .events import Cursor, Event, page_after
from .items import STATUS

_MOST_PAGES = 1000
_NO_SUCH_CODE = 0xFFFF


async def read_events(channel: Channel, after: Cursor, events: list[Event]) -> None:
    """Add to `events` until the buffer ends. After a failure, call again to resume."""
    cursor = events[-1].cursor if events else after
    for _ in range(_MOST_PAGES):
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
