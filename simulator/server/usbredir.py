"""A USB device on the bus of a virtual machine, through QEMU's `usb-redir` device.

The messages are those of the usbredir protocol, whose `usbredirproto.h` has the
layouts. A connection to QEMU's socket is the cable: closing it unplugs the device.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from enum import IntEnum
import errno
from math import inf
from pathlib import Path
import socket
import struct
from typing import override

from simulator.faults import Faults
from simulator.usb import Setup, UsbDevice

from .base import TICK
from .listener import Listener
from .usb_base import UsbDeviceServer


class _Message(IntEnum):
    HELLO = 0
    CONNECT = 1
    RESET = 3
    INTERFACES = 4
    ENDPOINTS = 5
    SET_CONFIGURATION = 6
    GET_CONFIGURATION = 7
    CONFIGURATION = 8
    SET_ALTERNATE = 9
    GET_ALTERNATE = 10
    ALTERNATE = 11
    START_POLLING = 15
    STOP_POLLING = 16
    POLLING = 17
    CANCEL = 21
    CONTROL = 100
    INTERRUPT = 103


_DONE, _CANCELLED, _STALLED, _BABBLED = 0, 1, 4, 6

_HELLO_HEADER = struct.Struct("<III")
_HEADER = struct.Struct("<IIQ")
_CONTROL = struct.Struct("<4B3H")
_INTERRUPT = struct.Struct("<BBH")
# The device's version, packet sizes, 64-bit ids and 32-bit lengths. xHCI needs them.
_CAPABILITIES = 1 << 1 | 1 << 4 | 1 << 5 | 1 << 6
_FULL_SPEED = 1
_SLOTS = 32
_CONTROL_TYPE, _INTERRUPT_TYPE, _NO_TYPE = 0, 3, 255
_IN = 0x80

_CLEAR_HALT, _SET_IDLE = (0x02, 1), (0x21, 0x0A)
_GET_STATUS = {(0x80, 0), (0x81, 0), (0x82, 0)}


class RedirServer(UsbDeviceServer):
    """Plugs a device into the socket at `address`, on which QEMU listens."""

    def __init__(
        self, device: UsbDevice, path: Path, faults: Faults | None, tick: float
    ) -> None:
        super().__init__(device, faults, tick)
        self.address = str(path)
        self._transfers: dict[asyncio.Task[None], int | None] = {}
        """The transfers under way, each with the id by which QEMU may cancel it."""

    @override
    def _open(self) -> None:
        cable = socket.socket(socket.AF_UNIX)
        try:
            cable.connect(self.address)
        except OSError:
            cable.close()
            raise
        self._received, self._greeted, self._polled = b"", False, False
        self._cable = Listener(None, lambda _, data: self._on_data(data))
        self._cable.adopt(cable)
        super()._open()
        hello = struct.pack("<64sI", b"simulator", _CAPABILITIES)
        self._cable.broadcast(_HELLO_HEADER.pack(_Message.HELLO, len(hello), 0) + hello)

    @override
    def _close(self) -> None:
        self._cable.close()
        for transfer in self._transfers:
            transfer.cancel()
        super()._close()

    @override
    def _broadcast(self, data: bytes) -> None:
        if not self.device.hung:
            self._packets += self._cut_into_packets(data)
            self._hand_over()

    def _hand_over(self) -> None:
        """Give QEMU what the interrupt IN endpoint holds, if the guest polls it."""
        endpoint = self.identity.interfaces[self.identity.main].in_endpoint
        if self._polled and self.halted:
            # A stall in a POLLING message would not wake the host controller.
            self._send(_Message.INTERRUPT, 0, _INTERRUPT.pack(endpoint, _STALLED, 0))
            self._polled = False
        while self._polled and self._packets:
            packet = self._packets.popleft()
            head = _INTERRUPT.pack(endpoint, _DONE, len(packet))
            self._send(_Message.INTERRUPT, 0, head + packet)

    def _send(self, kind: _Message, id_: int, body: bytes) -> None:
        self._cable.broadcast(_HEADER.pack(kind, len(body), id_) + body)

    def _on_data(self, data: bytes) -> None:
        self._received += data
        while True:
            header = _HEADER if self._greeted else _HELLO_HEADER
            if len(self._received) < header.size:
                return
            kind, length, id_ = header.unpack_from(self._received)
            if len(self._received) < (end := header.size + length):
                return
            body = self._received[header.size : end]
            self._received, self._greeted = self._received[end:], True
            self._on_message(kind, id_, body)

    def _on_message(self, kind: int, id_: int, body: bytes) -> None:
        match kind:
            case _Message.HELLO:
                self._announce()
            case _Message.RESET:
                self._polled = False
                self.reset()
            case _Message.SET_CONFIGURATION | _Message.GET_CONFIGURATION:
                self._send(_Message.CONFIGURATION, id_, bytes([_DONE, 1]))
            case _Message.SET_ALTERNATE | _Message.GET_ALTERNATE:
                self._send(_Message.ALTERNATE, id_, bytes([_DONE, body[0], 0]))
            case _Message.START_POLLING | _Message.STOP_POLLING:
                self._on_polling(id_, body[0], started=kind == _Message.START_POLLING)
            case _Message.CONTROL:
                self._track(self._loop.create_task(self._control(id_, body)), id_)
            case _Message.INTERRUPT:
                self._track(self._loop.create_task(self._write(body)), None)
            case _Message.CANCEL:
                for transfer, its_id in self._transfers.items():
                    if its_id == id_:
                        transfer.cancel()

    def _track(self, transfer: asyncio.Task[None], id_: int | None) -> None:
        self._transfers[transfer] = id_
        transfer.add_done_callback(self._transfers.pop)

    def _announce(self) -> None:
        identity, interfaces = self.identity, self.identity.interfaces
        classes = bytes(each.usb_class for each in interfaces)
        numbers = bytes(range(len(interfaces)))
        listing = struct.pack("<I32s32s64x", len(interfaces), numbers, classes)
        self._send(_Message.INTERFACES, 0, listing)

        # For each endpoint's slot: its type, interval, interface and packet size.
        slots = [(_NO_TYPE, 0, 0, 0)] * _SLOTS
        slots[_slot(0)] = slots[_slot(_IN)] = _CONTROL_TYPE, 0, 0, 8
        for number, interface in enumerate(interfaces):
            for each in interface.endpoints:
                slots[_slot(each)] = _INTERRUPT_TYPE, 10, number, interface.packet_size
        columns = (value for column in zip(*slots, strict=True) for value in column)
        self._send(_Message.ENDPOINTS, 0, struct.pack("<96B32H", *columns))

        ids = identity.vendor_id, identity.product_id
        self._send(_Message.CONNECT, 0, struct.pack("<B3x3H", _FULL_SPEED, *ids, 1))

    def _on_polling(self, id_: int, endpoint: int, *, started: bool) -> None:
        if started:
            self._send(_Message.POLLING, id_, bytes([_DONE, endpoint]))
        if endpoint == self.identity.interfaces[self.identity.main].in_endpoint:
            self._polled = started
            if started:
                self._on_read()
                self._hand_over()

    async def _control(self, id_: int, body: bytes) -> None:
        endpoint, request, kind, _, value, target, length = _CONTROL.unpack_from(body)
        setup, cable = Setup(kind, request, value, target, length), self._cable
        status, answer = _CANCELLED, b""
        try:
            answer = await self._answer(setup, body[_CONTROL.size :])
            status = _DONE
        except OSError as error:
            status = _BABBLED if error.errno == errno.EOVERFLOW else _STALLED
        finally:
            size = length if status == _DONE and not kind & _IN else len(answer)
            head = _CONTROL.pack(endpoint, request, kind, status, value, target, size)
            if cable is self._cable:
                self._send(_Message.CONTROL, id_, head + answer)

    async def _answer(self, setup: Setup, data: bytes) -> bytes:
        """Answer what the chip of any device does, and pass on the rest."""
        if setup.kind in _GET_STATUS:
            return bytes(2)
        if setup.kind == _CLEAR_HALT:
            self.halted = False
        if setup.kind in (_CLEAR_HALT, _SET_IDLE):
            return b""
        # The guest decides how long to wait, and then cancels.
        return await self.control(setup, data, inf)

    async def _write(self, body: bytes) -> None:
        # QEMU has acknowledged it already, so no failure can reach the guest.
        with suppress(OSError):
            await self.write(body[_INTERRUPT.size :], 0)


def _slot(endpoint: int) -> int:
    return (endpoint & _IN) >> 3 | endpoint & 0x0F


@asynccontextmanager
async def serve_usbredir(
    device: UsbDevice, path: Path, *, faults: Faults | None = None, tick: float = TICK
) -> AsyncIterator[RedirServer]:
    """Plug a device into the virtual machine's socket at `path`."""
    async with RedirServer(device, path, faults, tick) as server:
        yield server
