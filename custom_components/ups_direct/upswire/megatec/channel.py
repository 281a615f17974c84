"""One request at a time over a serial line or the USB bridge."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from ..config import Config
from ..errors import BadAnswerError, LinkError, NoAnswerError
from ..links.address import is_hid
from ..links.hid import HidLink
from ..links.link import Link
from ..links.serial import SerialLink
from ..links.wire import WireLog
from .codec import Query, Verdict, parse_verdict

BAUDRATE = 2400
TIMEOUT = 2.5
"""Seconds to wait for a reply. Some first replies take well over a second."""

_LINE_LIMIT = 256
_REPORT_SIZE = 8
_POWER_UP = 1.1
"""Seconds for an interface that is fed by DTR or RTS to start."""
_CR_WAIT = 0.06
"""Seconds to wait for the CR of a complete reply. Some units never send it."""
_QUIET = 0.4
"""Seconds to listen after a wrong line."""


class UnknownRequestError(BadAnswerError):
    """The unit said, as Megatec units do, that it does not know the request."""


class Channel:
    """Sends lines, and picks the fitting reply out of what comes back."""

    def __init__(self, config: Config, wire: WireLog) -> None:
        self._link: Link = (
            HidLink(config.device, wire)
            if is_hid(config.device)
            else SerialLink(
                config.device,
                wire,
                baudrate=config.baudrate or BAUDRATE,
                dtr=config.dtr,
                rts=config.rts,
            )
        )
        self._lock = asyncio.Lock()

    async def open(self) -> None:
        """Open the link, and give its interface time to start."""
        await self._link.open()
        if isinstance(self._link, SerialLink) and await self._link.has_modem_lines():
            await asyncio.sleep(_POWER_UP)

    async def close(self) -> None:
        """Close the link."""
        await self._link.close()

    async def ask[T](self, query: Query[T], timeout: float) -> T:
        """Send a query once, and return the first reply that fits it."""
        request = query.request
        error: Exception = NoAnswerError(device=self._link.name)
        talk = aclosing(self._talk(request, query.length, timeout))
        async with self._lock, talk as lines:
            async for line in lines:
                verdict = parse_verdict(line, request)
                if verdict in (Verdict.REFUSED, Verdict.UNCLEAR):
                    said = repr(line.strip(b"\0"))[1:]
                    error = UnknownRequestError(
                        reason=f"the UPS answers {request.decode()} with {said}"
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
        self._link.discard()
        await self._write(request + b"\r")
        clock = asyncio.get_running_loop().time
        deadline = clock() + timeout
        patience, buffer = timeout, b""
        while (left := deadline - clock()) > 0:
            complete = 0 < length <= len(buffer)
            chunk = await self._link.read(min(left, _CR_WAIT if complete else patience))
            if not chunk and not complete:
                break
            *lines, buffer = (buffer + (chunk or b"\r")).split(b"\r")
            buffer = buffer.lstrip(b"\0")[-_LINE_LIMIT:]
            for line in lines:
                if line.strip(b"\0\n"):
                    patience = _QUIET
                    yield line[-_LINE_LIMIT:]
        if buffer.strip(b"\0\n"):
            yield buffer

    async def _write(self, data: bytes) -> None:
        if isinstance(self._link, SerialLink):
            await self._link.write(data)
            return
        writing = asyncio.create_task(self._write_reports(data))
        try:
            await asyncio.shield(writing)
        except asyncio.CancelledError:
            # A command left without its CR would be set off by the next request.
            with suppress(LinkError):
                await writing
            raise

    async def _write_reports(self, data: bytes) -> None:
        for start in range(0, len(data), _REPORT_SIZE):
            piece = data[start : start + _REPORT_SIZE]
            await self._link.write(b"\0" + piece.ljust(_REPORT_SIZE, b"\0"))
