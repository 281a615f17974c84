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
MAX_CONNECTIONS = 256
MAX_LINE_BYTES = 1024
"""Includes the line's end. No more of a client's input is ever buffered."""
IDLE_TIMEOUT_SECONDS = 60.0
"""A client that sends no request for this long is disconnected."""
REPLIES_PER_TURN = 4
TURN_PAUSE_SECONDS = 0.1
"""A client that has sent more requests at once waits this long for its next turn."""
_MAX_UNSENT_BYTES = 4096
"""With more replies than this queued, a client's requests wait until it reads."""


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
        """`product` is the answer to a client that asks for the version."""
        self.product = product
        self.shares: list[Share] = []
        """The units. Add one here, and take it out with `remove`."""
        self.connections: list[_Connection] = []
        """Oldest first."""
        self._listener: asyncio.Server | None = None

    async def listen(self, host: str | None, port: int) -> int:
        """Listen on an address, or with None on all. Return the port: 0 picks one."""
        loop = asyncio.get_running_loop()
        try:
            self._listener = await loop.create_server(
                lambda: _Connection(self), host, port, backlog=MAX_CONNECTIONS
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
        share.runner.cancel()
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
        for share in self.shares:
            share.runner.cancel()

    def make_room(self) -> bool:
        """Return whether one more fits, if need be in a silent connection's place."""
        if len(self.connections) >= MAX_CONNECTIONS:
            silent = (each for each in self.connections if not each.has_asked)
            if oldest := next(silent, None):
                oldest.abort()
        return self.listening and len(self.connections) < MAX_CONNECTIONS

    @property
    def listening(self) -> bool:
        """Whether connections are accepted."""
        return self._listener is not None


class _Connection(asyncio.BufferedProtocol):
    """One client. Its buffer is small, so that a flood cannot starve the others."""

    session: Session
    _transport: asyncio.Transport

    def __init__(self, server: Server) -> None:
        self.has_asked = False
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._buffer = bytearray(MAX_LINE_BYTES)
        self._filled = 0
        self._blocked = False
        self._last_request_at = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None
        self._next_turn: asyncio.TimerHandle | None = None

    @override
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        server = self._server
        # There is no peer if the client has gone already.
        address, *_ = transport.get_extra_info("peername") or ("",)
        self.session = Session(server.shares, address, server.product)
        if not server.make_room():
            _LOGGER.debug("No room for a connection from %s", address)
            self._hang_up(b"ERR ACCESS-DENIED\n")
            return
        server.connections.append(self)
        self._transport.set_write_buffer_limits(_MAX_UNSENT_BYTES)
        self._check_idle()

    @override
    def connection_lost(self, exc: Exception | None) -> None:
        self._clean_up()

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

    @override
    def resume_writing(self) -> None:
        self._blocked = False
        if self._next_turn is None:
            self._answer()

    def abort(self) -> None:
        """Hang up, without waiting for the client to read."""
        self._transport.abort()
        self._clean_up()

    def _answer(self) -> None:
        buffer, start, self._next_turn = self._buffer, 0, None
        for _ in range(REPLIES_PER_TURN):
            if self._blocked or self._transport.is_closing():
                break
            if not (end := buffer.find(b"\n", start, self._filled) + 1):
                if self._filled - start == MAX_LINE_BYTES:
                    self._hang_up(b"ERR TOO-LONG\n")
                break
            self.has_asked, self._last_request_at = True, self._loop.time()
            reply = self.session.answer(bytes(buffer[start:end]))
            start = end
            if self.session.finished:
                self._hang_up(reply)
            else:
                self._transport.write(reply)
        rest = buffer[start : self._filled]
        self._filled = len(rest)
        buffer[: self._filled] = rest
        if self._transport.is_closing():
            return
        if not self._blocked and b"\n" not in rest:
            self._transport.resume_reading()
            return
        self._transport.pause_reading()
        if not self._blocked:
            self._next_turn = self._loop.call_later(TURN_PAUSE_SECONDS, self._answer)

    def _hang_up(self, last_reply: bytes) -> None:
        self._transport.write(last_reply)
        self._transport.close()

    def _check_idle(self) -> None:
        left = self._last_request_at + IDLE_TIMEOUT_SECONDS - self._loop.time()
        if left > 0.001:
            self._timer = self._loop.call_later(left, self._check_idle)
        else:
            self.abort()

    def _clean_up(self) -> None:
        for timer in (self._timer, self._next_turn):
            if timer is not None:
                timer.cancel()
        if self in self._server.connections:
            self._server.connections.remove(self)
        self.session.close()
