"""A loopback TCP server that keeps state for each client, and can misbehave."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from functools import partial
import socket
import ssl
from typing import override

from simulator.faults import Faults
from simulator.unit import Reply, Unit

from .base import Server
from .listener import Listener

HOST = "127.0.0.1"
_FLOOD_BYTES = 16384
_FLOOD_INTERVAL_SECONDS = 0.01
_DRIP_INTERVAL_SECONDS = 1.0


class Mishap(Enum):
    """What a server does in place of sending a list. Other replies stay sound."""

    HANG = auto()
    """Sends half of it, and then nothing more on that connection."""
    CLOSE_MID_LIST = auto()
    FLOOD = auto()
    """Sends well-formed rows for ever, at 1.6 MB/s."""
    ENDLESS_LINE = auto()
    DRIP = auto()
    """Sends one byte a second, for ever."""


class Session(ABC):
    """One client's connection."""

    def __init__(self, write: Callable[[bytes], None], close: Callable[[], None]):
        self.close = close
        self.stuck = False
        """Whether a mishap has ended all answers on this connection."""
        self._write = write
        self._tls: ssl.SSLObject | None = None
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._timers: dict[str, asyncio.TimerHandle] = {}

    @property
    def encrypted(self) -> bool:
        """Whether TLS has begun."""
        return self._tls is not None

    def start_tls(self, context: ssl.SSLContext) -> None:
        """Expect a handshake next."""
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def write(self, data: bytes) -> None:
        """Send to the client at once."""
        if self._tls:
            with suppress(ssl.SSLError):
                self._tls.write(data)
            data = self._outgoing.read()
        self._write(data)

    def decrypt(self, data: bytes) -> bytes:
        """Return the plain text in what has arrived."""
        if not self._tls:
            return data
        self._incoming.write(data)
        plain = b""
        try:
            while piece := self._tls.read():
                plain += piece
        except ssl.SSLWantReadError:
            self._write(self._outgoing.read())
            return plain
        except ssl.SSLError:
            plain = b""
        asyncio.get_running_loop().call_soon(self.close)
        return plain

    def later(self, name: str, seconds: float, action: Callable[[], None]) -> None:
        """Set a timer that ends with the connection, in place of one of that name."""
        if name in self._timers:
            self._timers[name].cancel()
        self._timers[name] = asyncio.get_running_loop().call_later(seconds, action)

    def repeat(self, data: bytes, seconds: float) -> None:
        """Send the same bytes again and again."""
        self.write(data)
        self.later("repeat", seconds, partial(self.repeat, data, seconds))

    def cancel_timers(self) -> None:
        """Stop all that `later` has set."""
        for timer in self._timers.values():
            timer.cancel()

    def on_idle(self) -> None:
        """Drop a client that has been silent for too long."""
        self.close()

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Take plain bytes from the client, split anywhere."""


class _Listener(Listener):
    """Also tells when a connection begins and ends."""

    on_open: Callable[[socket.socket], None]
    on_close: Callable[[socket.socket], None]

    @override
    def adopt(self, peer: socket.socket) -> None:
        super().adopt(peer)
        self.on_open(peer)

    @override
    def drop(self, peer: socket.socket) -> None:
        super().drop(peer)
        self.on_close(peer)


class SessionServer[S: Session](Server):
    """Gives each connection a session of its own."""

    scheme: str
    idle_seconds: float
    """How long a client may stay silent."""

    def __init__(self, unit: Unit, faults: Faults | None, tick: float, port: int):
        super().__init__(unit, faults, tick)
        self.host = HOST
        self.port = port
        self.mishap: Mishap | None = None
        """Befalls every list until it is None again."""
        self.connections = 0
        """How many have been accepted in all."""
        self._sessions: dict[socket.socket, S] = {}

    @property
    def sessions(self) -> list[S]:
        """The open connections, oldest first."""
        return list(self._sessions.values())

    def drop_clients(self) -> None:
        """Close every connection, and go on listening."""
        for session in self.sessions:
            session.close()

    def answer(self, session: S, replies: list[Reply]) -> None:
        """Send replies, through the server's faults."""
        self._transmit(replies, session.write)

    def spoil(self, session: S, rows: list[bytes], line_start: bytes) -> None:
        """Let the mishap befall a list, whose rows include its first and last."""
        session.stuck = True
        session.write(b"".join(rows[: len(rows) // 2]))
        row = rows[len(rows) // 2]
        match self.mishap:
            case Mishap.CLOSE_MID_LIST:
                session.write(row[: len(row) // 2])
                session.close()
            case Mishap.FLOOD:
                flood = row * (_FLOOD_BYTES // len(row))
                session.repeat(flood, _FLOOD_INTERVAL_SECONDS)
            case Mishap.ENDLESS_LINE:
                session.write(line_start)
                session.repeat(b"x" * _FLOOD_BYTES, _FLOOD_INTERVAL_SECONDS)
            case Mishap.DRIP:
                session.write(line_start)
                session.repeat(b"x", _DRIP_INTERVAL_SECONDS)

    @abstractmethod
    def _new_session(
        self, write: Callable[[bytes], None], close: Callable[[], None]
    ) -> S:
        """Make the session for a new connection."""

    def _admit(self, session: S) -> None:
        """Look at a new connection, and close it if it is unwelcome."""

    @override
    def _open(self) -> None:
        bound = socket.create_server((HOST, self.port))
        self.port = bound.getsockname()[1]
        self.address = f"{self.scheme}://{HOST}:{self.port}"
        self._listener = _Listener(bound, self._on_data)
        self._listener.on_open, self._listener.on_close = self._on_open, self._on_close

    @override
    def _close(self) -> None:
        self._listener.close()

    @override
    def _broadcast(self, data: bytes) -> None:
        for session in self.sessions:
            session.write(data)

    @override
    def _duration(self, data: bytes) -> float:
        return 0.0

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        return [data]

    def _on_open(self, peer: socket.socket) -> None:
        self.connections += 1
        session = self._sessions[peer] = self._new_session(
            partial(self._listener.write, peer), partial(self._listener.drop, peer)
        )
        session.later("idle", self.idle_seconds, session.on_idle)
        self._admit(session)

    def _on_close(self, peer: socket.socket) -> None:
        if session := self._sessions.pop(peer, None):
            session.stuck = True
            session.cancel_timers()

    def _on_data(self, peer: socket.socket, data: bytes) -> None:
        session = self._sessions[peer]
        if self.silent or session.stuck:
            return
        session.later("idle", self.idle_seconds, session.on_idle)
        self._advance()
        session.receive(session.decrypt(data))
