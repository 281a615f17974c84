"""The ioctls of a node under /dev/bus/usb, as linux/usbdevice_fs.h numbers them."""

import asyncio
from collections.abc import Callable
import errno
from math import inf
import select
import socket
import struct
from typing import Protocol, override

from simulator.usb import Identity, Setup, UsbDevice

from .nodes import File, Kernel, Node, fail

_CONTROL_LAYOUT = struct.Struct("BBHHHIP")
_BULK_LAYOUT = struct.Struct("IIIP")
_IOCTL_LAYOUT = struct.Struct("iiP")

CONTROL = 0xC0005500 | _CONTROL_LAYOUT.size << 16
BULK = 0xC0005502 | _BULK_LAYOUT.size << 16
IOCTL = 0xC0005512 | _IOCTL_LAYOUT.size << 16
SET_INTERFACE, SET_CONFIGURATION = 0x80085504, 0x80045505
GET_DRIVER, DISCONNECT_CLAIM = 0x41045508, 0x8108551B
CLAIM, RELEASE = 0x8004550F, 0x80045510
RESET, CLEAR_HALT = 0x5514, 0x80045515
DISCONNECT, CONNECT = 0x5516, 0x5517

_IF_DRIVER, _EXCEPT_DRIVER = 1, 2
_IN = 0x80


def pointed_to(request: int, argument: bytes | bytearray) -> tuple[int, int]:
    """Return the address and the size of a transfer's data, or zeros."""
    if request == CONTROL:
        *_, size, _, address = _CONTROL_LAYOUT.unpack(argument)
    elif request == BULK:
        _, size, _, address = _BULK_LAYOUT.unpack(argument)
    else:
        return 0, 0
    return address, size


class PluggedDevice(Protocol):
    """What usbfs needs of a device on the bus. `UsbServer` documents each member."""

    device: UsbDevice
    identity: Identity
    kernel: Kernel
    port: str
    halted: bool
    detached: list[int]
    given_back: list[int]

    def is_bound(self, interface: int) -> bool:
        """Tell whether usbhid has an interface."""

    def bind(self, interface: int) -> bool:
        """Offer an interface to usbhid."""

    def unbind(self, interface: int) -> None:
        """Take an interface from usbhid."""

    def reset(self) -> None:
        """Reset the device."""

    async def control(self, setup: Setup, data: bytes, timeout: float) -> bytes:
        """Make a control transfer."""

    async def write(self, data: bytes, timeout: float) -> None:
        """Make a transfer to the interrupt OUT endpoint."""

    async def read(self, endpoint: int, size: int, timeout: float) -> bytes:
        """Make a transfer from an interrupt IN endpoint."""


class Usbfs(Node):
    """The node of a whole device."""

    def __init__(self, server: PluggedDevice) -> None:
        self._loop = asyncio.get_running_loop()
        self.server = server
        self.claims: dict[int, UsbfsFile] = {}
        self._files: list[UsbfsFile] = []
        self._others: list[socket.socket] = []

    @override
    def open(self, peer: socket.socket) -> "UsbfsFile":
        self._files.append(file := UsbfsFile(self, peer))
        self._loop.add_reader(peer, self._forget, file)
        return file

    @override
    def close(self) -> None:
        super().close()
        for file in self._files[:]:
            self._forget(file)
        for other in self._others:
            other.close()

    def hold(self, interface: int) -> Callable[[], None]:
        """Claim an interface for another program, and return what ends that."""
        ours, theirs = socket.socketpair()
        self._others.append(theirs)
        self.set_claim(interface, file := self.open(ours))
        return lambda: self._forget(file)

    def driver(self, interface: int) -> str | None:
        """Return the name of the driver that has an interface."""
        # A close counts at once, although the loop has yet to hear of it.
        if file := self.claims.get(interface):
            poll = select.poll()
            poll.register(file.peer, select.POLLIN)
            if poll.poll(0):
                self._forget(file)
        if interface in self.claims:
            return "usbfs"
        return "usbhid" if self.server.is_bound(interface) else None

    def set_claim(self, interface: int, file: "UsbfsFile | None") -> None:
        """Give an interface to a file, or to none."""
        if file:
            self.claims[interface] = file
        else:
            del self.claims[interface]
        server = self.server
        server.kernel.sysfs.set_driver(
            server.port, interface, "usbfs" if file else None
        )

    def _forget(self, file: "UsbfsFile") -> None:
        """Release what a file had claimed. That binds no driver."""
        for interface in [n for n, owner in self.claims.items() if owner is file]:
            self.set_claim(interface, None)
        self._files.remove(file)
        self._loop.remove_reader(file.peer)
        file.peer.close()


class UsbfsFile(File):
    """One open file, which can claim interfaces."""

    def __init__(self, node: Usbfs, peer: socket.socket) -> None:
        self.peer = peer
        self._node = node
        self._server = node.server
        self._interfaces = node.server.identity.interfaces

    @override
    async def ioctl(self, request: int, argument: bytearray, data: bytearray) -> int:
        if self._node.gone:
            raise fail(errno.ENODEV)
        if request == CONTROL:
            return await self._control(argument, data)
        if request == BULK:
            return await self._bulk(argument, data)
        number = struct.unpack_from("I", argument)[0] if argument else 0
        if request == IOCTL:
            return self._tell_driver(number, _IOCTL_LAYOUT.unpack(argument)[1])
        self._manage(request, number, argument)
        return 0

    def _manage(self, request: int, number: int, argument: bytearray) -> None:
        if request == CLAIM:
            self._claim(number)
        elif request == RELEASE:
            if self._node.claims.get(number) is not self:
                raise fail(errno.EINVAL)
            self._node.set_claim(number, None)
        elif request == GET_DRIVER:
            if not (driver := self._node.driver(number)):
                raise fail(errno.ENODATA)
            struct.pack_into("256s", argument, 4, driver.encode())
        elif request == DISCONNECT_CLAIM:
            self._disconnect_claim(*struct.unpack("II256s", argument))
        elif request == CLEAR_HALT:
            self._claim(self._interface_of(number))
            self._server.halted = False
        elif request == RESET:
            self._server.reset()
        elif request in (SET_INTERFACE, SET_CONFIGURATION):
            self._server.device.violations.append("set a configuration or a setting")
        else:
            raise fail(errno.ENOTTY)

    def _claim(self, interface: int) -> None:
        if interface >= len(self._interfaces):
            raise fail(errno.ENOENT)
        if self._node.claims.get(interface) is not self:
            if self._node.driver(interface):
                raise fail(errno.EBUSY)
            self._node.set_claim(interface, self)

    def _disconnect(self, interface: int) -> None:
        """Take an interface from its driver, be that another program's usbfs."""
        if interface in self._node.claims:
            self._node.set_claim(interface, None)
            self._server.device.violations.append("took it from another program")
        else:
            self._server.unbind(interface)
        self._server.detached.append(interface)

    def _disconnect_claim(self, interface: int, flags: int, name: bytes) -> None:
        if interface >= len(self._interfaces):
            raise fail(errno.EINVAL)
        if driver := self._node.driver(interface):
            named = name.partition(b"\0")[0] == driver.encode()
            if flags & (_EXCEPT_DRIVER if named else _IF_DRIVER):
                raise fail(errno.EBUSY)
            self._disconnect(interface)
        self._claim(interface)

    def _tell_driver(self, interface: int, code: int) -> int:
        if interface >= len(self._interfaces):
            raise fail(errno.EINVAL)
        driver = self._node.driver(interface)
        if code == DISCONNECT:
            if not driver:
                raise fail(errno.ENODATA)
            self._disconnect(interface)
            return 0
        if code != CONNECT:
            raise fail(errno.ENOTTY)
        if driver:
            raise fail(errno.EBUSY)
        self._server.given_back.append(interface)
        return self._server.bind(interface)

    def _interface_of(self, endpoint: int) -> int:
        for number, interface in enumerate(self._interfaces):
            if endpoint in interface.endpoints:
                return number
        raise fail(errno.ENOENT)

    async def _control(self, argument: bytearray, data: bytearray) -> int:
        *fields, milliseconds, _ = _CONTROL_LAYOUT.unpack(argument)
        setup = Setup(*fields)
        # A request to an interface or an endpoint claims it, unless it is a vendor's.
        if setup.request_type & 0x7F in (0x01, 0x21):
            self._claim(setup.target & 0xFF)
        elif setup.request_type & 0x7F in (0x02, 0x22) and setup.target & 0x7F:
            self._claim(self._interface_of(setup.target & 0xFF))
        timeout = milliseconds / 1000 or inf
        if not setup.request_type & _IN:
            await self._server.control(setup, bytes(data), timeout)
            return len(data)
        answer = await self._server.control(setup, b"", timeout)
        data[: len(answer)] = answer
        return len(answer)

    async def _bulk(self, argument: bytearray, data: bytearray) -> int:
        endpoint, size, milliseconds, _ = _BULK_LAYOUT.unpack(argument)
        self._claim(self._interface_of(endpoint))
        timeout = milliseconds / 1000 or inf
        if not endpoint & _IN:
            await self._server.write(bytes(data), timeout)
            return len(data)
        answer = await self._server.read(endpoint, size, timeout)
        data[: len(answer)] = answer
        return len(answer)
