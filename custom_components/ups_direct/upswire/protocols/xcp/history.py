"""Fetches the event history, and again whatever part of it was damaged."""

from contextlib import suppress

from ...errors import BadAnswerError, RefusedError
from ...model.snapshot import HistoryEntry
from .channel import Channel, data_of
from .codec.frames import Block
from .codec.history import parse_history, pieces
from .codec.requests import ACKNOWLEDGE_BLOCK, Code, Request, word
from .tables import alarms

_REQUEST = Request(Code.HISTORY)


async def read_history(channel: Channel) -> list[HistoryEntry]:
    """Return the unit's events, oldest first."""

    async def mend(block: Block) -> bytes:
        if block.number != ACKNOWLEDGE_BLOCK and (parts := pieces(block)):
            # A refusal means a new event since, or a unit that repeats no ranges.
            with suppress(RefusedError):
                return b"".join([await _filled(channel, part) for part in parts])
        return data_of(_REQUEST, block, "the event history")

    return [
        HistoryEntry(
            event.time,
            *alarms.describe(event.number),
            {"number": event.number, "active": event.active},
        )
        for event in parse_history(await channel.transfer(_REQUEST, mend))
    ]


async def _filled(channel: Channel, part: bytes | range) -> bytes:
    if isinstance(part, bytes):
        return part
    data = await channel.transfer(Request(Code.HISTORY, word(part[0]) + word(part[-1])))
    if len(data) != len(part):
        raise BadAnswerError(reason="another range of the history came than was asked")
    return data
