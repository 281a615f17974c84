"""A USB device through Linux's usbfs, for the transfers that hidraw cannot make.

The ioctls of `linux/usbdevice_fs.h` are made here by hand. Home Assistant ships no
Python USB library, each of them needs the C library libusb, which nothing promises
in every image, and seven calls are all that a UPS takes.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
import ctypes
from ctypes import c_char, c_int, c_uint, c_uint8, c_uint16, c_uint32, c_void_p
from dataclasses import dataclass, replace
import errno
import fcntl
import os
from typing import Self, override

from ..errors import PortPermissionError, UpsError, UsbNotFoundError
from . import hidraw, usb
from .address import is_hid, public_address
from .link import Link, describe, open_error
from .usb import UsbDevice
from .wire import WireLog

TIMEOUT = 1.0
"""Seconds that a transfer may take, unless the caller says otherwise."""
INTERRUPT_IN = 0x81

_INTERFACE = 0
_LOW_SPEED_PACKET = 8
_ONLY_IF_DRIVER = 1
_LISTENING_TIME = 0.25
"""How long one read waits, and so how long closing may have to."""
_EMPTY_PAUSE = 0.008
_MOST_ERRORS = 5
_UNPLUGGED = errno.ENODEV, errno.ESHUTDOWN


class UsbPermissionError(PortPermissionError):
    """The device's node under /dev/bus/usb may not be opened."""

    key = "usb_permission_denied"
    template = (
        "No permission to open {device}. Give a container all of /dev/bus/usb, or "
        "add a udev rule that lets this user write to the USB device {ids}."
    )


class _Control(ctypes.Structure):
    _fields_ = (
        ("type", c_uint8),
        ("request", c_uint8),
        ("value", c_uint16),
        ("index", c_uint16),
        ("length", c_uint16),
        ("timeout", c_uint32),
        ("data", c_void_p),
    )


class _Bulk(ctypes.Structure):
    _fields_ = (
        ("endpoint", c_uint),
        ("length", c_uint),
        ("timeout", c_uint),
        ("data", c_void_p),
    )


class _DisconnectClaim(ctypes.Structure):
    _fields_ = (("interface", c_uint), ("flags", c_uint), ("driver", c_char * 256))


class _DriverCall(ctypes.Structure):
    _fields_ = (("interface", c_int), ("code", c_int), ("data", c_void_p))


# Each lacks the size of its argument, which depends on that of a pointer.
_CONTROL, _BULK, _DRIVER_CALL = 0xC000_5500, 0xC000_5502, 0xC000_5512
_CLAIM, _RELEASE, _CLEAR_HALT = 0x8000_550F, 0x8000_5510, 0x8000_5515
_DISCONNECT_CLAIM = 0x8000_551B
_CONNECT = 0x5517

type _Argument = ctypes.Structure | c_uint


class _Node:
    """Every system call of this module."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_CLOEXEC)

    def ioctl(self, code: int, argument: _Argument, _data: object = None) -> int:
        """Make a call, which blocks. `_data` keeps alive what it points to."""
        request = code | ctypes.sizeof(argument) << 16
        return int(fcntl.ioctl(self._descriptor, request, bytearray(argument)))

    def close(self) -> None:
        os.close(self._descriptor)


@dataclass(frozen=True, slots=True)
class Setup:
    """What a control transfer says before its data."""

    type: int
    request: int
    value: int = 0
    index: int = 0


def find_device(device: str) -> UsbDevice:
    """Return the device on the bus that a `usb://` or `hid://` address means."""
    devices = usb.list_devices()
    if not is_hid(device):
        return usb.pick(devices, device)
    try:
        folder = hidraw.find_device(device).folder
    except UsbNotFoundError:
        # It has no hidraw node while its kernel driver is detached.
        folder = usb.pick(map(_as_hid, devices), device).folder
    if found := [each for each in devices if each.folder == folder]:
        return found[0]
    raise UsbNotFoundError(device=public_address(device))


def _as_hid(device: UsbDevice) -> UsbDevice:
    """Name the socket as hidraw does: by the controller, not the number of the bus."""
    bus, _, path = device.address.port.partition("-")
    port = f"usb-{usb.attribute(usb.SYSFS / f'usb{bus}', 'serial')}-{path}"
    return replace(device, address=replace(device.address, port=port))


class Handle:
    """An open device whose first interface is ours. A transfer raises `OSError`."""

    def __init__(self, device: str) -> None:
        """Find, open and claim it. This blocks: use `open`."""
        self.found = found = find_device(device)
        self._detached = False
        self._packets = _packet_sizes(found)
        # A transfer blocks its thread, and a read must not hold up a write.
        self._threads = ThreadPoolExecutor(2, "upswire-usbfs")
        self._transfers: set[asyncio.Future[int]] = set()
        self._closing: asyncio.Task[None] | None = None
        try:
            self._node = _Node(found.node)
            try:
                self._claim()
            except OSError:
                self._node.close()
                raise
        except PermissionError as error:
            ids = f"{found.address.vendor:04x}:{found.address.product:04x}"
            raise UsbPermissionError(device=found.node, ids=ids) from error
        except OSError as error:
            raise open_error(found.node, error) from error

    @classmethod
    async def open(cls, device: str) -> Self:
        """Look the device up anew, as its node changes with each replug."""
        opening = asyncio.get_running_loop().run_in_executor(None, cls, device)
        try:
            await asyncio.wait([opening])
        except asyncio.CancelledError:
            with suppress(UpsError):
                await (await opening).close()
            raise
        return opening.result()

    async def close(self) -> None:
        """Let go of the device, and give it back to the kernel. It never raises."""
        self._closing = self._closing or asyncio.create_task(self._close())
        await asyncio.shield(self._closing)

    async def _close(self) -> None:
        # A transfer cannot be cancelled, and the descriptor must outlive it.
        await asyncio.gather(*self._transfers, return_exceptions=True)
        await asyncio.to_thread(self._release)

    async def control_out(
        self, setup: Setup, data: bytes, timeout: float = TIMEOUT
    ) -> None:
        """Send data on endpoint 0."""
        await self._control(setup, data, timeout)

    async def control_in(
        self, setup: Setup, length: int, timeout: float = TIMEOUT
    ) -> bytes:
        """Fetch up to `length` bytes from endpoint 0."""
        return await self._control(setup, bytes(length), timeout)

    async def interrupt_out(
        self, endpoint: int, data: bytes, timeout: float = TIMEOUT
    ) -> None:
        """Send data to an interrupt endpoint."""
        await self._transfer(_BULK, _Bulk(endpoint), data, timeout)

    async def interrupt_in(
        self, endpoint: int = INTERRUPT_IN, timeout: float = TIMEOUT
    ) -> bytes:
        """Return one packet, or nothing if none comes in time.

        It never asks for more, as a read that times out drops what it had.
        """
        room = bytes(self.packet_size(endpoint))
        try:
            return await self._transfer(_BULK, _Bulk(endpoint), room, timeout)
        except TimeoutError:
            return b""

    async def clear_halt(self, endpoint: int = INTERRUPT_IN) -> None:
        """Make an endpoint work again after a stall or another error."""
        await self._submit(_CLEAR_HALT, c_uint(endpoint))

    def packet_size(self, endpoint: int = INTERRUPT_IN) -> int:
        """Return the most bytes that one packet of an endpoint holds."""
        return self._packets.get(endpoint) or _LOW_SPEED_PACKET

    def _claim(self) -> None:
        try:
            self._node.ioctl(_CLAIM, c_uint(_INTERFACE))
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            # From the kernel's HID driver only. A program such as NUT keeps it.
            taking = _DisconnectClaim(_INTERFACE, _ONLY_IF_DRIVER, b"usbhid")
            self._node.ioctl(_DISCONNECT_CLAIM, taking)
            self._detached = True

    def _release(self) -> None:
        self._threads.shutdown()
        with suppress(OSError):  # it may have been unplugged
            self._node.ioctl(_RELEASE, c_uint(_INTERFACE))
            if self._detached:
                self._node.ioctl(_DRIVER_CALL, _DriverCall(_INTERFACE, _CONNECT))
        self._node.close()

    async def _control(self, setup: Setup, data: bytes, timeout: float) -> bytes:
        argument = _Control(setup.type, setup.request, setup.value, setup.index)
        return await self._transfer(_CONTROL, argument, data, timeout)

    async def _transfer(
        self, code: int, argument: _Control | _Bulk, data: bytes, timeout: float
    ) -> bytes:
        buffer = ctypes.create_string_buffer(data, len(data))
        argument.length, argument.data = len(data), ctypes.addressof(buffer)
        argument.timeout = max(round(timeout * 1000), 1)  # 0 would wait for ever
        count = await self._submit(code, argument, buffer)
        return buffer.raw[:count]

    async def _submit(self, code: int, argument: _Argument, data: object = None) -> int:
        if self._closing:
            raise OSError("it was closed")
        transfer = asyncio.get_running_loop().run_in_executor(
            self._threads, self._node.ioctl, code, argument, data
        )
        self._transfers.add(transfer)
        transfer.add_done_callback(self._finished)
        await asyncio.wait([transfer])
        return transfer.result()

    def _finished(self, transfer: asyncio.Future[int]) -> None:
        self._transfers.remove(transfer)
        transfer.exception()  # whoever waited for it may have been cancelled


def _packet_sizes(device: UsbDevice) -> dict[int, int]:
    sizes = {}
    for folder in device.folder.glob(f"*:*.{_INTERFACE}/ep_*") if device.folder else ():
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
                packet = await handle.interrupt_in(timeout=_LISTENING_TIME)
            except OSError as error:
                packet, errors = b"", errors + 1
                if error.errno in _UNPLUGGED or errors == _MOST_ERRORS:
                    self._on_lost(describe(error))
                    return
            else:
                errors = 0
            if packet:
                self._on_data(packet)
            else:
                await asyncio.sleep(_EMPTY_PAUSE)  # some cards answer at once with none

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
