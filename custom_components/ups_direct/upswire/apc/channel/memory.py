"""A copy of the unit's registers, into which no doubtful change gets."""

from collections.abc import Sequence

from ...errors import BadAnswerError
from ..codec import Block
from ..errors import ExceptionReplyError
from .base import Channel

_CONFIRMATIONS = 6


class Memory:
    """Holds the latest reading of each block."""

    def __init__(self, channel: Channel) -> None:
        self.image: dict[int, int] = {}
        self._channel = channel

    async def refresh(self, *wanted: Block) -> None:
        """Read blocks. An optional one that the unit refuses stays unread."""
        for block in wanted:
            try:
                words = await self._read(block)
            except ExceptionReplyError:
                if not block.optional:
                    raise
            else:
                self.image.update(zip(block.addresses, words, strict=True))

    async def _read(self, block: Block) -> Sequence[int]:
        words = await self._channel.read(block)
        if block.drifts or self._channel.checksummed:
            return words
        # The reply may be stale or damaged, so a change counts once it is read twice.
        earlier = None
        for _ in range(_CONFIRMATIONS):
            if words == earlier or self._holds(block, words):
                return words
            earlier, words = words, await self._channel.read(block)
        raise BadAnswerError(reason=f"no two reads of register {block.address} agree")

    def _holds(self, block: Block, words: Sequence[int]) -> bool:
        return list(map(self.image.get, block.addresses)) == list(words)
