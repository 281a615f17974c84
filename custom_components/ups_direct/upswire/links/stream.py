"""A TCP connection to a server that speaks only when it is asked."""

import asyncio
from contextlib import suppress
import ssl
from typing import cast, override

from ..errors import CannotConnectError, ServerNotListeningError
from .link import describe

TIMEOUT_SECONDS = 5.0
"""For connecting, and for one whole reply. NUT's own clients wait as long."""
MAX_REPLY_BYTES = 256 * 1024
"""A power strip with 48 metered outlets lists about a quarter of this."""


class Stream(asyncio.Protocol):
    """Holds what has arrived until it is read. Once it has ended, make a new one."""

    _transport: asyncio.Transport

    def __init__(self) -> None:
        self.encrypted = False
        self._unread = bytearray()
        self._arrived = asyncio.Event()
        self._ended: str | None = None

    @classmethod
    async def open(cls, host: str, port: int, name: str) -> "Stream":
        """Connect. An error calls the server by `name`."""
        loop = cast(asyncio.BaseEventLoop, asyncio.get_running_loop())
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                _, stream = await loop.create_connection(
                    cls, host, port, all_errors=True
                )
        except (OSError, UnicodeError, ExceptionGroup) as error:
            # A name can have several addresses, each with an error of its own.
            causes = error.exceptions if isinstance(error, ExceptionGroup) else [error]
            if any(isinstance(each, ConnectionRefusedError) for each in causes):
                raise ServerNotListeningError(device=name) from error
            raise CannotConnectError(device=name, reason=describe(causes[0])) from error
        return stream

    @property
    def ready(self) -> bool:
        """Whether it is open, with nothing unread that could pass for a reply."""
        return self._ended is None and not self._unread

    async def start_tls(self) -> None:
        """Encrypt from here on. The certificate, mostly self-signed, is not checked."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        transport = await asyncio.get_running_loop().start_tls(
            self._transport, self, context, ssl_handshake_timeout=TIMEOUT_SECONDS
        )
        if transport is None:
            raise ConnectionError("it hung up")
        self._transport, self.encrypted = transport, True

    def write(self, data: bytes) -> None:
        """Send. If the connection has ended, the next `read` says so."""
        if self._ended is None:
            with suppress(OSError):
                self._transport.write(data)

    async def pause(self, seconds: float) -> None:
        """Leave what arrives to the kernel for a while, to read it in one piece."""
        self._transport.pause_reading()
        try:
            await asyncio.sleep(seconds)
        finally:
            self._transport.resume_reading()

    async def read(self) -> bytes:
        """Wait for bytes and return all that have come, or raise `ConnectionError`."""
        while not self._unread:
            if self._ended is not None:
                raise ConnectionError(self._ended)
            self._arrived.clear()
            await self._arrived.wait()
        data = bytes(self._unread)
        self._unread.clear()
        return data

    def close(self, reason: str = "the connection was closed") -> None:
        """Hang up. A read that is waiting fails with the reason."""
        self._end(reason)
        self._unread.clear()
        self._transport.abort()

    def _end(self, reason: str) -> None:
        self._ended = self._ended or reason
        self._arrived.set()

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    @override
    def data_received(self, data: bytes) -> None:
        self._unread += data
        self._arrived.set()
        if len(self._unread) > MAX_REPLY_BYTES:
            self.close("it sends without end")

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        self._end("it hung up" if exc is None else describe(exc))
