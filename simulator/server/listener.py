"""A listening socket and its connections.

These are bare sockets because asyncio's transports neither keep packet boundaries
nor close at once.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
import socket


class Listener:
    """Accepts connections on a bound socket, if any, and passes on what they send."""

    def __init__(
        self,
        bound: socket.socket | None,
        on_data: Callable[[socket.socket, bytes], None],
    ) -> None:
        self._peers: list[socket.socket] = []
        self._loop = asyncio.get_running_loop()
        self._socket = bound
        self._on_data = on_data
        if bound:
            bound.setblocking(False)
            bound.listen()
            self._loop.add_reader(bound.fileno(), self._accept, bound)

    def adopt(self, peer: socket.socket) -> None:
        """Serve a connected socket until either end closes it."""
        peer.setblocking(False)
        self._peers.append(peer)
        self._loop.add_reader(peer.fileno(), self._read, peer)

    def write(self, peer: socket.socket, data: bytes) -> None:
        """Send to one peer. One that has left or does not read loses the bytes."""
        with suppress(OSError):
            peer.send(data)

    def broadcast(self, data: bytes) -> None:
        """Send to every peer, also one that connected in this turn of the loop."""
        if self._socket and not self._peers:
            self._accept(self._socket)
        for peer in self._peers:
            self.write(peer, data)

    def drop(self, peer: socket.socket) -> None:
        """Close a connection, if it is still open."""
        if peer in self._peers:
            self._peers.remove(peer)
            self._loop.remove_reader(peer.fileno())
            peer.close()

    def close(self) -> None:
        """Stop listening and close every connection."""
        if self._socket:
            self._loop.remove_reader(self._socket.fileno())
            self._socket.close()
        while self._peers:
            self.drop(self._peers[0])

    def _accept(self, bound: socket.socket) -> None:
        try:
            peer, _ = bound.accept()
        except (BlockingIOError, ConnectionError):
            return
        if peer.family == socket.AF_INET:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.adopt(peer)

    def _read(self, peer: socket.socket) -> None:
        try:
            data = peer.recv(4096)
        except BlockingIOError:
            return
        except ConnectionError:
            data = b""
        if data:
            self._on_data(peer, data)
        else:
            self.drop(peer)
