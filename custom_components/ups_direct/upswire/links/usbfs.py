"""A USB device through Linux's usbfs, for the transfers that hidraw cannot make."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
import errno
from typing import Any, Self, override

from ..errors import UsbNotFoundError
from . import hidraw, usb
from .address import is_hid, public_address
from .link import Link, describe
from .threads import open_in_thread
from .usb import UsbDevice
from .usbfs_node import UNPLUGGED_ERRORS, Setup, UsbfsNode
from .wire import WireLog

_TIMEOUT_SECONDS = 1.0
"""How long a transfer may take, unless the caller says otherwise."""
_INTERRUPT_IN = 0x81
_LOW_SPEED_PACKET_BYTES = 8
_READ_SECONDS = 0.25
"""How long one read waits, and so how long closing may have to."""
_PAUSE_AFTER_EMPTY_SECONDS = 0.008
_MAX_READ_ERRORS = 5


def find_device(device: str) -> UsbDevice:
    """Return the device on the bus that a `usb://` or `hid://` address means."""
    devices = usb.list_devices()
    if not is_hid(device):
        return usb.pick(devices, device)
    folder = hidraw.find_device(device).folder
    if found := [each for each in devices if each.folder == folder]:
        return found[0]
    raise UsbNotFoundError(device=public_address(device))


class _Claimed:
    """A device whose first interface is ours. Making and closing it blocks."""

    def __init__(self, device: str) -> None:
        self.found = find_device(device)
        self.packet_sizes = _packet_sizes(self.found)
        self.node = UsbfsNode.claim(self.found)
        # A transfer blocks its thread, and a read must not hold up a write.
        self.threads = ThreadPoolExecutor(2, "upswire-usbfs")

    def close(self) -> None:
        self.threads.shutdown()
        self.node.close()


class Handle:
    """An open device whose first interface is ours. A transfer raises `OSError`."""

    def __init__(self, claimed: _Claimed) -> None:
        self.found = claimed.found
        self._claimed, self._node = claimed, claimed.node
        self._transfers: set[asyncio.Future[Any]] = set()
        self._closing: asyncio.Task[None] | None = None

    @classmethod
    async def open(cls, device: str) -> Self:
        """Look the device up anew, as its node changes with each replug."""
        return cls(await open_in_thread(lambda: _Claimed(device)))

    async def close(self) -> None:
        """Let go of the device, and give it back to the kernel. It never raises."""
        self._closing = self._closing or asyncio.create_task(self._close())
        await asyncio.shield(self._closing)

    async def _close(self) -> None:
        # A transfer cannot be cancelled, and the descriptor must outlive it.
        await asyncio.gather(*self._transfers, return_exceptions=True)
        await asyncio.to_thread(self._claimed.close)

    async def control_out(
        self, setup: Setup, data: bytes, timeout: float = _TIMEOUT_SECONDS
    ) -> None:
        """Send data on endpoint 0."""
        await self._submit(self._node.control, setup, data, timeout)

    async def control_in(
        self, setup: Setup, length: int, timeout: float = _TIMEOUT_SECONDS
    ) -> bytes:
        """Fetch up to `length` bytes from endpoint 0."""
        return await self._submit(self._node.control, setup, bytes(length), timeout)

    async def interrupt_out(
        self, endpoint: int, data: bytes, timeout: float = _TIMEOUT_SECONDS
    ) -> None:
        """Send data to an interrupt endpoint."""
        await self._submit(self._node.interrupt, endpoint, data, timeout)

    async def interrupt_in(
        self, endpoint: int = _INTERRUPT_IN, timeout: float = _TIMEOUT_SECONDS
    ) -> bytes:
        """Return one packet, or nothing if none comes in time.

        It never asks for more, as a read that times out drops what it had.
        """
        room = bytes(self.packet_size(endpoint))
        try:
            return await self._submit(self._node.interrupt, endpoint, room, timeout)
        except TimeoutError:
            return b""

    async def clear_halt(self, endpoint: int = _INTERRUPT_IN) -> None:
        """Make an endpoint work again after a stall or another error."""
        await self._submit(self._node.clear_halt, endpoint)

    def packet_size(self, endpoint: int = _INTERRUPT_IN) -> int:
        """Return the most bytes that one packet of an endpoint holds."""
        return self._claimed.packet_sizes.get(endpoint) or _LOW_SPEED_PACKET_BYTES

    async def _submit[T, *Arguments](
        self, call: Callable[[*Arguments], T], *arguments: *Arguments
    ) -> T:
        if self._closing:
            raise OSError("it was closed")
        transfer = asyncio.get_running_loop().run_in_executor(
            self._claimed.threads, call, *arguments
        )
        self._transfers.add(transfer)
        transfer.add_done_callback(self._finished)
        await asyncio.wait([transfer])
        return transfer.result()

    def _finished(self, transfer: asyncio.Future[Any]) -> None:
        self._transfers.remove(transfer)
        transfer.exception()  # whoever waited for it may have been cancelled


def _packet_sizes(device: UsbDevice) -> dict[int, int]:
    sizes = {}
    for folder in device.folder.glob("*:*.0/ep_*") if device.folder else ():
        with suppress(ValueError):
            size = int(usb.attribute(folder, "wMaxPacketSize"), 16) & 0x7FF
            sizes[int(folder.name.removeprefix("ep_"), 16)] = size
    return sizes


class UsbfsLink(Link):
    """A stream of bytes: out in control transfers, in from the interrupt endpoint."""

    def __init__(
        self, device: str, wire: WireLog, setup: Callable[[UsbDevice], Setup]
    ) -> None:
        """Ask `setup` how the device that was found takes its data."""
        super().__init__(device, wire)
        self._setup = setup
        self._handle: Handle | None = None
        self._listener: asyncio.Task[None] | None = None

    @override
    async def _open(self) -> None:
        self._handle = handle = await Handle.open(self._device)
        self._wire.opened_usb("usbfs", handle.found, packet_size=handle.packet_size())
        with suppress(OSError):  # the first read shows whether it matters
            await handle.clear_halt()
        self._listener = asyncio.create_task(self._listen(handle))

    async def _listen(self, handle: Handle) -> None:
        errors = 0
        while True:
            try:
                if errors:
                    await handle.clear_halt()
                packet = await handle.interrupt_in(timeout=_READ_SECONDS)
            except OSError as error:
                packet, errors = b"", errors + 1
                if error.errno in UNPLUGGED_ERRORS or errors == _MAX_READ_ERRORS:
                    self._on_lost(describe(error))
                    return
            else:
                errors = 0
            if packet:
                self._on_data(packet)
            else:
                # Some cards answer at once with nothing.
                await asyncio.sleep(_PAUSE_AFTER_EMPTY_SECONDS)

    @override
    async def _close(self) -> None:
        if self._listener is not None:
            self._listener.cancel()
        if self._handle is not None:
            await self._handle.close()

    @override
    async def _write(self, data: bytes) -> None:
        assert self._handle is not None
        try:
            await self._handle.control_out(self._setup(self._handle.found), data)
        except OSError as error:
            # After a stall or a timeout, only the reply tells whether it arrived.
            if error.errno not in (errno.EPIPE, errno.ETIMEDOUT):
                raise
