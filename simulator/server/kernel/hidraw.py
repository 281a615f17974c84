"""The ioctls of a hidraw node, as linux/hidraw.h numbers them."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
import errno
import socket
import struct
from typing import override

from simulator.usb import (
    FEATURE,
    GET_REPORT,
    INPUT,
    OUTPUT,
    SET_REPORT,
    Identity,
    Setup,
)

from .nodes import File, Node, fail
from .sysfs import hid_name

type Control = Callable[[Setup, bytes, float], Awaitable[bytes]]

TIMEOUT_SECONDS = 5.0
"""How long usbhid waits for a transfer."""

_DESCRIPTOR_SIZE, _DESCRIPTOR, _INFO = 0x80044801, 0x90044802, 0x80084803
# The numbers below leave out the length, which the caller puts in bits 16 to 29.
_WITHOUT_LENGTH = 0xC000FFFF
_NAME, _PHYS, _UNIQ = 0x80004804, 0x80004805, 0x80004808
_SETS = {0xC0004806: FEATURE, 0xC0004809: INPUT, 0xC000480B: OUTPUT}
_GETS = {0xC0004807: FEATURE, 0xC000480A: INPUT, 0xC000480C: OUTPUT}
_MAX_DESCRIPTOR_BYTES = 4096
_BUS_USB = 3


@dataclass(eq=False)
class Hidraw(Node, File):
    """The node of one HID interface. It keeps nothing for each open file."""

    identity: Identity
    interface: int
    phys: str
    adopt: Callable[[socket.socket], None]
    """Serves the reads of a host."""
    control: Control
    output: Callable[[bytes], Awaitable[None]]
    """Sends an output report."""

    @override
    def open(self, peer: socket.socket) -> File:
        self.adopt(peer)
        return self

    @override
    async def write(self, data: bytes) -> int:
        if self.gone:
            raise fail(errno.ENODEV)
        if len(data) < 2:
            raise fail(errno.EINVAL)
        await self.output(data)
        return len(data)

    @override
    async def ioctl(self, request: int, argument: bytearray, data: bytearray) -> int:
        if self.gone:
            raise fail(errno.ENODEV)
        identity, bare = self.identity, request & _WITHOUT_LENGTH
        descriptor = identity.interfaces[self.interface].report_descriptor or b""
        texts = {_NAME: hid_name(identity), _PHYS: self.phys, _UNIQ: identity.serial}
        if request == _DESCRIPTOR_SIZE:
            struct.pack_into("i", argument, 0, len(descriptor))
        elif request == _DESCRIPTOR:
            (wanted,) = struct.unpack_from("I", argument)
            if wanted >= _MAX_DESCRIPTOR_BYTES:
                raise fail(errno.EINVAL)
            _fill(argument, descriptor[:wanted], 4)
        elif request == _INFO:
            ids = identity.vendor_id, identity.product_id
            struct.pack_into("IHH", argument, 0, _BUS_USB, *ids)
        elif bare in texts:
            return _fill(argument, texts[bare].encode() + b"\0")
        elif bare in _GETS or bare in _SETS:
            return await self._transfer(bare, argument)
        else:
            raise fail(errno.ENOTTY if request >> 8 & 0xFF == 0x48 else errno.EINVAL)
        return 0

    async def _transfer(self, request: int, report: bytearray) -> int:
        if len(report) < 2:
            raise fail(errno.EINVAL)
        # The id 0 stands for a device that numbers no reports, and is not sent.
        skip = int(report[0] == 0)
        kind = SET_REPORT if request in _SETS else GET_REPORT
        value = (_SETS | _GETS)[request] << 8 | report[0]
        setup = Setup(*kind, value, self.interface, len(report) - skip)
        if kind == SET_REPORT:
            await self.control(setup, bytes(report[skip:]), TIMEOUT_SECONDS)
            return len(report)
        size = _fill(report, await self.control(setup, b"", TIMEOUT_SECONDS), skip)
        return size and size + skip


def _fill(buffer: bytearray, data: bytes, offset: int = 0) -> int:
    """Copy what fits, and return how much that is."""
    data = data[: len(buffer) - offset]
    buffer[offset : offset + len(data)] = data
    return len(data)
