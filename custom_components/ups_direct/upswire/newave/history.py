"""Read the event buffer, page by page."""

from ..errors import BadAnswerError
from .channel import Channel
from .events import Cursor, Event, page_after, unseen

_MOST_PAGES = 1000
_NO_SUCH_CODE = 0xFFFF


async def read_events(channel: Channel, after: Cursor, events: list[Event]) -> None:
    """Add to `events` until the buffer ends. After a failure, call again to resume."""
    cursor = events[-1].cursor if events else after
    for _ in range(_MOST_PAGES):
        if not (page := await channel.get_confirmed(page_after(cursor))):
            return
        if new := unseen(page, cursor, events):
            events.extend(new)
            cursor = new[-1].cursor
        else:
            # Twins hold the unit in place. An unknown code moves it to the next time.
            # Time 0 would mean "from the beginning".
            cursor = max(cursor[0], 1), _NO_SUCH_CODE
    events.clear()
    raise BadAnswerError(reason=f"the event buffer has no end in {_MOST_PAGES} pages")
