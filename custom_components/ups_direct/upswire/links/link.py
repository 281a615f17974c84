"""What every link does: carry bytes, and say why it cannot."""

from abc import ABC, abstractmethod
import asyncio
from collections import deque
import errno
import os

from ..errors import (
    CannotConnectError,
    LinkError,
    PortBusyError,
    PortNotFoundError,
    PortPermissionError,
)
from .address import is_network, public_address
from .wire import WireLog

MAX_BUFFER_BYTES = 65536
"""The most unread bytes that a link keeps. Beyond it the oldest are dropped."""

_OPEN_ERRORS: dict[int | None, type[LinkError]] = {
    errno.ENOENT: PortNotFoundError,
    errno.ENODEV: PortNotFoundError,
    errno.ENXIO: PortNotFoundError,
    errno.ENOTDIR: PortNotFoundError,
    errno.EACCES: PortPermissionError,
    errno.EPERM: PortPermissionError,
    errno.EBUSY: PortBusyError,
    errno.EAGAIN: PortBusyError,
}


def describe(error: BaseException) -> str:
    """Return a library's or the system's error in a few words."""
    if isinstance(error, TimeoutError):
        return "timed out"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return str(error) or type(error).__name__


def open_error(device: str, error: BaseException) -> LinkError:
    """Return our error for a failure to open `device`."""
    if is_network(device):
        kind: type[LinkError] = CannotConnectError
    else:
        kind = _OPEN_ERRORS.get(getattr(error, "errno", None), LinkError)
    name = public_address(device)
    return kind(device=name, reason=describe(error).replace(device, name))


class Link(ABC):
    """A two-way stream of chunks. On USB HID each chunk is one report."""

    def __init__(self, device: str, wire: WireLog) -> None:
        self.name = public_address(device)
        """The address as it may be shown."""
        self._device = device
        self._wire = wire
        self._chunks: deque[bytes] = deque()
        self._buffered = 0
        self._arrived = asyncio.Event()
        self._down: str | None = "it is not open"

    @property
    def is_open(self) -> bool:
        """Whether bytes can be sent."""
        return self._down is None

    async def open(self) -> None:
        """Open the link, unless it is open."""
        if not self.is_open:
            await self.close()
            await self._open()
            self._down = None

    async def close(self) -> None:
        """Close the link. A read that is waiting fails."""
        self._on_lost("it was closed")
        self.discard()
        await self._close()

    async def write(self, data: bytes) -> None:
        """Send bytes; on USB HID, one report with its number in front."""
        self._check()
        self._wire.sent(data)
        try:
            await self._write(data)
        except OSError as error:
            self._on_lost(describe(error))
            self._check()

    async def read(self, timeout: float | None) -> bytes:
        """Return the next chunk, or nothing if none comes in time."""
        if not self._chunks:
            try:
                async with asyncio.timeout(timeout):
                    while not self._chunks:
                        self._check()
                        self._arrived.clear()
                        await self._arrived.wait()
            except TimeoutError:
                return b""
        self._buffered -= len(self._chunks[0])
        return self._chunks.popleft()

    def expect(self, count: int) -> None:  # noqa: B027
        """Hear that nothing is needed until so many more bytes have come."""

    def discard(self) -> bytes:
        """Drop what has arrived and was not read, and return it."""
        stale = b"".join(self._chunks)
        self._chunks.clear()
        self._buffered = 0
        return stale

    def _check(self) -> None:
        if self._down is not None:
            raise LinkError(device=self.name, reason=self._down)

    def _on_data(self, data: bytes) -> None:
        self._wire.received(data)
        self._chunks.append(data[-MAX_BUFFER_BYTES:])
        self._buffered += len(self._chunks[-1])
        while self._buffered > MAX_BUFFER_BYTES:
            self._buffered -= len(self._chunks.popleft())
        self._arrived.set()

    def _on_lost(self, reason: str) -> None:
        self._down = self._down or reason
        self._arrived.set()

    @abstractmethod
    async def _open(self) -> None: ...

    @abstractmethod
    async def _close(self) -> None: ...

    @abstractmethod
    async def _write(self, data: bytes) -> None: ...
