"""One request at a time, over any kind of transfer."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing

from ....driver.clock import now
from ....errors import BadAnswerError, NoAnswerError
from ..codec.replies import Query, Verdict, parse_verdict, quote
from .transfers import Transfer

REPLY_TIMEOUT_SECONDS = 2.5
"""Some first replies take well over a second."""

_MAX_LINE_BYTES = 256
_CR_WAIT_SECONDS = 0.06
"""Seconds to wait for the CR of a complete reply. Some units never send it."""
_QUIET_SECONDS = 0.4
"""Seconds to listen after a wrong line."""


class UnknownRequestError(BadAnswerError):
    """The unit said, as Megatec units do, that it does not know the request."""


class Channel:
    """Sends lines, and picks the fitting reply out of what comes back."""

    def __init__(self, name: str, transfer: Transfer) -> None:
        self.name = name
        self.transfer = transfer
        self._lock = asyncio.Lock()

    def carries(self, query: Query[object]) -> bool:
        """Whether the link can take a query there, and bring all of its reply back."""
        framing = self.transfer.framing
        return framing.carries(query.request) and query.length < framing.longest_reply

    async def ask[T](self, query: Query[T], timeout: float) -> T:
        """Send a query once, and return the first reply that fits it."""
        request = query.request
        error: Exception = NoAnswerError(device=self.name)
        talk = aclosing(self._talk(request, query.length, timeout))
        async with self._lock, talk as lines:
            async for line in lines:
                verdict = parse_verdict(line, request)
                if verdict in (Verdict.REFUSED, Verdict.UNCLEAR):
                    said = quote(line.strip(b"\0"))
                    error = UnknownRequestError(
                        reason=f"it answers {request.decode()} with {said}"
                    )
                    continue
                try:
                    return query.parse(line)
                except BadAnswerError as bad:
                    error = bad
        raise error

    async def tell(self, command: bytes, timeout: float) -> Verdict | None:
        """Send a command once, and return what the unit says to it, if anything."""
        async with self._lock, aclosing(self._talk(command, 0, timeout)) as lines:
            async for line in lines:
                if verdict := parse_verdict(line, command):
                    return verdict
        return None

    async def _talk(
        self, request: bytes, length: int, timeout: float
    ) -> AsyncGenerator[bytes]:
        """Send a request, and yield lines until time is up or the line goes quiet.

        A wrong line does not end it: that may be a late reply, with ours behind it.
        """
        await self.transfer.send(request, length)
        deadline = now() + timeout
        max_wait, buffer, offered = timeout, b"", b""
        while (left := deadline - now()) > 0:
            complete = 0 < length <= len(buffer) and buffer != offered
            wait = min(left, _CR_WAIT_SECONDS if complete else max_wait)
            if 0 < len(buffer) < length:
                self.transfer.expect(length - len(buffer) + 1)
            chunk = await self.transfer.receive(wait)
            if not chunk and not complete:
                break
            if not chunk:
                # If this is no reply without its CR, it is the start of a longer one.
                max_wait, offered = _QUIET_SECONDS, buffer
                yield buffer
                continue
            *lines, buffer = (buffer + chunk).split(b"\r")
            buffer = buffer.lstrip(b"\0")[-_MAX_LINE_BYTES:]
            for line in lines:
                if line.strip(b"\0\n"):
                    max_wait = _QUIET_SECONDS
                    yield line[-_MAX_LINE_BYTES:]
        if buffer.strip(b"\0\n"):
            yield buffer
