"""A unit on a loopback UDP port."""

from contextlib import suppress
from functools import partial
import socket
from typing import override

from simulator.faults import Faults
from simulator.unit import Reply, Unit

from .base import Server, Write

HOST = "127.0.0.1"
_LARGEST_DATAGRAM_BYTES = 65535


class UdpServer(Server):
    """Each datagram is one request. A late reply holds up no other."""

    _grain = None

    def __init__(
        self, unit: Unit, faults: Faults | None, tick: float, port: int, scheme: str
    ) -> None:
        super().__init__(unit, faults, tick)
        self.host = HOST
        self.port = port
        self._scheme = scheme
        self._last_peer: tuple[str, int] | None = None

    @override
    def _open(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind((HOST, self.port))
        except (OSError, OverflowError):
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self.port = self._socket.getsockname()[1]
        self.address = f"{self._scheme}://{HOST}:{self.port}"
        self._loop.add_reader(self._socket.fileno(), self._read)

    @override
    def _close(self) -> None:
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    @override
    def _broadcast(self, data: bytes) -> None:
        if self._last_peer:
            self._write(self._socket, self._last_peer, data)

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        return [data]

    @override
    def _transmit(self, replies: list[Reply], write: Write) -> None:
        if self.faults:
            replies = [x for r in replies for x in self.faults.apply(r, self._grain)]
        for reply in replies:
            if reply.delay:
                self._loop.call_later(reply.delay, self._emit, reply.data, write)
            else:
                self._emit(reply.data, write)

    def _read(self) -> None:
        try:
            data, peer = self._socket.recvfrom(_LARGEST_DATAGRAM_BYTES)
        except (BlockingIOError, ConnectionError):
            return
        self._last_peer = peer
        self._deliver(data, partial(self._write, self._socket, peer))

    @staticmethod
    def _write(source: socket.socket, peer: tuple[str, int], data: bytes) -> None:
        # A late reply is lost if its socket was closed meanwhile.
        with suppress(OSError):
            source.sendto(data, peer)
