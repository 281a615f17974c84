"""One request and its whole reply, within limits of time and size."""

import asyncio
from typing import Protocol

from ...errors import BadAnswerError, ServerFailedError
from ...links.stream import MAX_REPLY_BYTES, TIMEOUT_SECONDS, Stream
from ...links.wire import WireLog


class Parser(Protocol):
    """Collects one reply."""

    def feed(self, data: bytes) -> bool:
        """Take more bytes. Return whether the reply is whole; junk is an error."""


class Conversation:
    """Keeps requests and replies in step on a stream. The caller holds a lock."""

    def __init__(
        self,
        stream: Stream,
        reply_seconds: float = TIMEOUT_SECONDS,
        gather_seconds: float = 0,
    ) -> None:
        """Give `gather_seconds` for a server that sends a reply in many pieces."""
        self.stream = stream
        self._reply_seconds = reply_seconds
        self._gather_seconds = gather_seconds
        self._awaited: Parser | None = None
        self._received_bytes = 0

    async def is_usable(self, wire: WireLog, device: str) -> bool:
        """Read the reply that a cancelled caller left, and say if a request may follow.

        To hang up instead would end a login that other machines rely on.
        """
        await self._receive(wire, device)
        return self.stream.ready

    async def exchange(
        self, request: bytes, reply: Parser, wire: WireLog | None, device: str
    ) -> None:
        """Send a request, and feed `reply` until it is whole. A secret has no wire."""
        self._awaited, self._received_bytes = reply, 0
        if wire:
            wire.sent(request)
        self.stream.write(request)
        if self._gather_seconds:
            await self.stream.pause(self._gather_seconds)
        await self._receive(wire, device)

    async def _receive(self, wire: WireLog | None, device: str) -> None:
        if self._awaited is None:
            return
        try:
            async with asyncio.timeout(self._reply_seconds):
                while not self._awaited.feed(await self._read(wire)):
                    pass
        except TimeoutError:
            reason = f"no whole reply came within {self._reply_seconds:g} s"
        except BadAnswerError as error:
            reason = error.placeholders["reason"]
        except ConnectionError as error:
            reason = str(error)
        else:
            self._awaited = None
            return
        self._awaited = None
        self.stream.close()
        raise ServerFailedError(device=device, reason=reason)

    async def _read(self, wire: WireLog | None) -> bytes:
        data = await self.stream.read()
        if wire:
            wire.received(data)
        self._received_bytes += len(data)
        if self._received_bytes > MAX_REPLY_BYTES:
            kibibytes = MAX_REPLY_BYTES // 1024
            raise BadAnswerError(reason=f"a reply is longer than {kibibytes} KiB")
        return data
