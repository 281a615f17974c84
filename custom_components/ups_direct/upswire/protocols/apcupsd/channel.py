"""One request at a time, on a connection that is kept for the next."""

import asyncio

from ...driver.relayed.exchange import Conversation
from ...errors import ServerFailedError
from ...links.stream import Stream
from ...links.wire import WireLog
from .codec import Reply, encode_request

REPLY_SECONDS = 7.5
"""The server does not answer while it reads its unit, which can take six seconds."""
_GATHER_SECONDS = 0.005
"""It sends each line by itself, and to wake for each would cost most of our time."""


class Channel:
    """Connects again by itself, as the server drops a client after 15 s of silence."""

    def __init__(self, host: str, port: int, device: str, wire: WireLog) -> None:
        self._address = host, port
        self._device = device
        self._wire = wire
        self._lock = asyncio.Lock()
        self._conversation: Conversation | None = None
        self._is_open = False

    def open(self) -> None:
        """Allow requests. The first one connects."""
        self._is_open = True

    def close(self) -> None:
        """Hang up, and allow no more requests."""
        self._is_open = False
        if self._conversation is not None:
            self._conversation.stream.close()
            self._conversation = None

    async def ask(self, word: str) -> list[bytes]:
        """Return the lines of the reply."""
        async with self._lock:
            reply, conversation = Reply(), await self._connected()
            await conversation.exchange(
                encode_request(word), reply, self._wire, self._device
            )
            return reply.lines

    async def _connected(self) -> Conversation:
        if (conversation := self._conversation) is not None:
            if await conversation.is_usable(self._wire, self._device):
                return conversation
            conversation.stream.close()
        if self._is_open:
            stream = await Stream.open(*self._address, self._device)
            self._conversation = Conversation(stream, REPLY_SECONDS, _GATHER_SECONDS)
        if not (self._is_open and self._conversation):
            self.close()
            reason = "the connection was closed"
            raise ServerFailedError(device=self._device, reason=reason)
        return self._conversation
