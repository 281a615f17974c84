"""The listener, and the limits that keep one client from harming the others."""

import asyncio
import errno
import logging
import os
from typing import cast, override

from ..errors import UpsError
from ..links.address import join_host
from .session import Session
from .share import Share

_LOGGER = logging.getLogger(__name__)

PORT = 3493
MOST_CONNECTIONS = 256
LONGEST_LINE = 1024
"""Bytes, with the line's end. No more than this is ever held of a client's input."""
IDLE_LIMIT = 60.0
"""Seconds without a request, after which a machine is taken to be gone."""
_MOST_UNSENT = 4096
"""Bytes of replies, beyond which a client is not listened to until it has read them."""


class ListenError(UpsError):
    """The address cannot be listened on."""

    key = "cannot_listen"
    template = (
        "Cannot listen on {address}: {reason}. Give an address that this machine "
        "has, and a port above 1023."
    )


class PortInUseError(ListenError):
    """Another program has the port."""

    key = "port_in_use"
    template = (
        "Port {port} is in use by another program, most likely NUT's server. Stop "
        "that service or add-on, or choose another port."
    )


class Server:
    """Serves any number of units on one address and port."""

    def __init__(self, product: str = "upswire") -> None:
        """Tell clients that ask for a version `product`."""
        self.product = product
        self.shares: list[Share] = []
        """The units. Add one here, and take it out with `remove`."""
        self.connections: set[_Connection] = set()
        self._listener: asyncio.Server | None = None

    async def listen(self, host: str | None, port: int) -> int:
        """Listen on an address, or with None on all. Return the port: 0 picks one."""
        loop = asyncio.get_running_loop()
        try:
            self._listener = await loop.create_server(
                lambda: _Connection(self), host, port, backlog=MOST_CONNECTIONS
            )
        except OSError as error:
            number = error.errno or 0
            kind = PortInUseError if number == errno.EADDRINUSE else ListenError
            # A resolver's numbers are negative, and asyncio's own text is long.
            reason = os.strerror(number) if number > 0 else error.strerror
            raise kind(
                address=join_host(host or "*", port),
                port=port,
                reason=reason or "it is not an address of this machine",
            ) from error
        return int(self._listener.sockets[0].getsockname()[1])

    def remove(self, share: Share) -> None:
        """Stop serving a unit, and hang up on those who are logged in to it."""
        self.shares.remove(share)
        for connection in tuple(self.connections):
            if connection.session.share is share:
                connection.abort()

    def close(self) -> None:
        """Free the port, and hang up on everybody."""
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()
        for connection in tuple(self.connections):
            connection.abort()

    @property
    def listening(self) -> bool:
        """Whether connections are taken."""
        return self._listener is not None


class _Connection(asyncio.BufferedProtocol):
    """Reads into one small buffer, so that a flood takes its turn with the others."""

    session: Session
    _transport: asyncio.Transport

    def __init__(self, server: Server) -> None:
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._buffer = bytearray(LONGEST_LINE)
        self._filled = 0
        self._blocked = False
        self._heard = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        server = self._server
        # There is no peer if the client has gone already.
        address, *_ = transport.get_extra_info("peername") or ("",)
        self.session = Session(server.shares, address, server.product)
        if not server.listening or len(server.connections) >= MOST_CONNECTIONS:
            _LOGGER.debug("No room for a connection from %s", address)
            self._hang_up(b"ERR ACCESS-DENIED\n")
            return
        server.connections.add(self)
        self._transport.set_write_buffer_limits(_MOST_UNSENT)
        self._watch()

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        self._forget()

    @override
    def get_buffer(self, sizehint: int) -> memoryview:
        return memoryview(self._buffer)[self._filled :]

    @override
    def buffer_updated(self, nbytes: int) -> None:
        self._filled += nbytes
        self._answer()

    @override
    def pause_writing(self) -> None:
        self._blocked = True
        self._transport.pause_reading()

    @override
    def resume_writing(self) -> None:
        self._blocked = False
        self._transport.resume_reading()
        self._answer()

    def abort(self) -> None:
        """Hang up, without waiting for the client to read."""
        self._transport.abort()
        self._forget()

    def _answer(self) -> None:
        buffer, start = self._buffer, 0
        while not self._blocked and not self._transport.is_closing():
            if not (end := buffer.find(b"\n", start, self._filled) + 1):
                if self._filled - start == LONGEST_LINE:
                    self._hang_up(b"ERR TOO-LONG\n")
                break
            self._heard = self._loop.time()
            reply = self.session.answer(bytes(buffer[start:end]))
            start = end
            if self.session.finished:
                self._hang_up(reply)
            else:
                self._transport.write(reply)
        rest = buffer[start : self._filled]
        self._filled = len(rest)
        buffer[: self._filled] = rest

    def _hang_up(self, last_words: bytes) -> None:
        self._transport.write(last_words)
        self._transport.close()

    def _watch(self) -> None:
        if (left := self._heard + IDLE_LIMIT - self._loop.time()) > 0.001:
            self._timer = self._loop.call_later(left, self._watch)
        else:
            self.abort()

    def _forget(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._server.connections.discard(self)
        self.session.close()
