"""The connections of apcupsd's network information server."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import override

from simulator.faults import Faults
from simulator.server.base import TICK
from simulator.server.sessions import Session, SessionServer

from .unit import ApcupsdUnit

_LONGEST_REQUEST_BYTES = 256
_LONGEST_LENGTH = b"\xff\xff"


class ApcupsdSession(Session):
    """One client of the server."""

    server: "ApcupsdServer"
    _unread = b""

    @override
    def receive(self, data: bytes) -> None:
        self._unread += data
        while len(self._unread) >= 2 and not self.stuck:
            end = 2 + int.from_bytes(self._unread[:2])
            if not 2 < end <= 2 + _LONGEST_REQUEST_BYTES:
                self.close()
                return
            if len(self._unread) < end:
                return
            request, self._unread = self._unread[:end], self._unread[end:]
            replies = self.server.unit.receive(request)
            if replies and self.server.mishap:
                self.server.spoil(self, [r.data for r in replies], _LONGEST_LENGTH)
            else:
                self.server.answer(self, replies)


class ApcupsdServer(SessionServer[ApcupsdSession]):
    """Serves one unit, with no login."""

    scheme = "apcupsd"
    idle_seconds = 15.0

    @override
    def _new_session(
        self, write: Callable[[bytes], None], close: Callable[[], None]
    ) -> ApcupsdSession:
        session = ApcupsdSession(write, close)
        session.server = self
        return session


@asynccontextmanager
async def serve_apcupsd(
    unit: ApcupsdUnit,
    *,
    faults: Faults | None = None,
    port: int = 0,
    tick: float = TICK,
) -> AsyncIterator[ApcupsdServer]:
    """Serve on 127.0.0.1."""
    async with ApcupsdServer(unit, faults, tick, port) as server:
        yield server
