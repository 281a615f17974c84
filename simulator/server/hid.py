"""A unit behind a stand-in for a Linux hidraw node."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
import socket
from typing import Literal, override

from simulator.faults import Faults, split
from simulator.unit import Unit

from .base import TICK, Server, node_path
from .listener import Listener

_REPORT_INTERVAL_SECONDS = 0.008
_CYPRESS_REPORT_BYTES = 8


class HidServer(Server):
    """A SOCK_SEQPACKET socket on which one packet is one hidraw read or write.

    The unit makes its own reports. As on hidraw, every open handle sees every one.
    """

    _grain: int | None = None

    def __init__(
        self, unit: Unit, faults: Faults | None, tick: float, path: Path
    ) -> None:
        super().__init__(unit, faults, tick)
        self.address = str(path)
        self._path = path

    def open_handle(self) -> socket.socket:
        """Return the host's end of a socket pair, served like a connection."""
        if not self._plugged:
            raise FileNotFoundError(f"{self.address} is unplugged")
        ours, hosts = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.adopt(ours)
        return hosts

    def adopt(self, peer: socket.socket) -> None:
        """Serve a host at the other end of a socket."""
        if not self._plugged:
            raise FileNotFoundError(f"{self.address} is unplugged")
        self._listener.adopt(peer)

    @override
    def _open(self) -> None:
        bound = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        try:
            bound.bind(self.address)
        except OSError:
            bound.close()
            raise
        self._listener = Listener(bound, lambda _peer, packet: self._on_packet(packet))

    @override
    def _close(self) -> None:
        self._path.unlink(missing_ok=True)
        self._listener.close()

    @override
    def _broadcast(self, data: bytes) -> None:
        self._listener.broadcast(data)

    @override
    def _duration(self, data: bytes) -> float:
        return _REPORT_INTERVAL_SECONDS

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        # An empty packet would read as the end of the connection.
        return [data] if data else []

    def _on_packet(self, packet: bytes) -> None:
        self._hear(packet)


class CypressServer(HidServer):
    """The 0665:5161 bridge, which carries a serial line in 8-byte reports."""

    _grain = _CYPRESS_REPORT_BYTES

    @override
    def _duration(self, data: bytes) -> float:
        return _REPORT_INTERVAL_SECONDS + self._line_time(len(data))

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        return split(data, _CYPRESS_REPORT_BYTES)

    @override
    def _on_packet(self, packet: bytes) -> None:
        # The bridge numbers no reports, which hidraw spells as a leading zero.
        if len(packet) == 1 + _CYPRESS_REPORT_BYTES and packet[0] == 0:
            self._hear(packet[1:].rstrip(b"\0"))


_BRIDGES = {"cypress": CypressServer, None: HidServer}


@asynccontextmanager
async def serve_hid(
    unit: Unit,
    *,
    faults: Faults | None = None,
    bridge: Literal["cypress"] | None = "cypress",
    path: str | Path | None = None,
    tick: float = TICK,
) -> AsyncIterator[HidServer]:
    """Serve behind a USB bridge, or with `bridge=None` pass packets unchanged."""
    with node_path(path, "hidraw") as node:
        async with _BRIDGES[bridge](unit, faults, tick, node) as server:
            yield server
