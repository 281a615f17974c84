"""A unit on a loopback TCP port."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
import socket
from typing import override

from simulator.faults import Faults
from simulator.unit import Unit

from .base import TICK, Server
from .listener import Listener

_HOST = "127.0.0.1"


class TcpServer(Server):
    """Raw bytes, as from a serial device server. A reply goes to whoever asked."""

    def __init__(
        self, unit: Unit, faults: Faults | None, tick: float, port: int, paced: bool
    ) -> None:
        super().__init__(unit, faults, tick)
        self.port = port
        self.close_after_reply = False
        """Serve one request a connection, as some network cards do."""
        self._paced = paced

    @override
    def _open(self) -> None:
        bound = socket.create_server((_HOST, self.port))
        self.port = bound.getsockname()[1]
        self.address = f"socket://{_HOST}:{self.port}"
        self._listener = Listener(bound, self._on_data)

    @override
    def _close(self) -> None:
        self._listener.close()

    @override
    def _broadcast(self, data: bytes) -> None:
        self._listener.broadcast(data)

    @override
    def _duration(self, data: bytes) -> float:
        return super()._duration(data) if self._paced else 0.0

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        return super()._pieces(data) if self._paced else [data]

    def _on_data(self, peer: socket.socket, data: bytes) -> None:
        self._inbound.put(partial(self._serve, peer, data), self._duration(data))

    def _serve(self, peer: socket.socket, data: bytes) -> None:
        answered = self._deliver(data, partial(self._listener.write, peer))
        if answered and self.close_after_reply:
            self._outbound.put(partial(self._listener.drop, peer))


@asynccontextmanager
async def serve_tcp(
    unit: Unit,
    *,
    faults: Faults | None = None,
    port: int = 0,
    paced: bool = True,
    tick: float = TICK,
) -> AsyncIterator[TcpServer]:
    """Serve on 127.0.0.1. Modbus TCP has no serial line behind it: `paced=False`."""
    async with TcpServer(unit, faults, tick, port, paced) as server:
        yield server
