"""A USB device plugged into the stand-in for the kernel."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
import errno
from functools import partial
from itertools import count
import socket
from typing import override

from simulator.faults import Faults
from simulator.usb import OUTPUT, SET_REPORT, Setup, UsbDevice

from .base import TICK
from .kernel import Kernel, usbhid
from .kernel.hidraw import TIMEOUT_SECONDS, Hidraw
from .kernel.nodes import fail
from .kernel.sysfs import CONTROLLER
from .kernel.usbfs import Usbfs
from .kernel.usbhid import InputFilter, RefusedDescriptorError
from .listener import Listener
from .usb_base import UsbDeviceServer


@dataclass(frozen=True, slots=True)
class _HidNode:
    minor: int
    readers: Listener
    inputs: InputFilter


class UsbServer(UsbDeviceServer):
    """Gives a device its usbfs node, and a hidraw node for each HID interface.

    Each `plug` gives the nodes new numbers. `address` is `hid://` or else `usb://`.
    """

    node: str
    """The path of the usbfs node."""

    def __init__(
        self,
        device: UsbDevice,
        kernel: Kernel,
        port: str,
        faults: Faults | None,
        tick: float,
    ) -> None:
        super().__init__(device, faults, tick)
        self.kernel = kernel
        self.port = port
        """The socket, by its name in sysfs. Set it while unplugged to move the unit."""
        self.detached: list[int] = []
        """Each interface that a host took from its driver."""
        self.given_back: list[int] = []
        """Each interface for which a host asked the kernel to bind a driver again."""
        self._bound: set[int] = set()
        self._hid_nodes: dict[int, _HidNode] = {}

    @property
    def hidraw(self) -> str:
        """The path of the hidraw node that the UPS is behind."""
        return f"/dev/hidraw{self._hid_nodes[self.identity.main].minor}"

    def is_bound(self, interface: int) -> bool:
        """Tell whether usbhid has an interface."""
        return interface in self._bound

    def bind(self, interface: int) -> bool:
        """Offer an interface to usbhid, and tell whether it takes it."""
        if not usbhid.takes(self.identity, interface):
            return False
        self._bound.add(interface)
        self.kernel.sysfs.set_driver(self.port, interface, "usbhid")
        with suppress(RefusedDescriptorError):
            self._add_hid_node(interface)
        return True

    def _add_hid_node(self, number: int) -> None:
        interface = self.identity.interfaces[number]
        inputs = InputFilter(interface.report_descriptor or b"", interface.packet_size)
        minor, readers = self.kernel.next_minor(), Listener(None, lambda *_: None)
        self._hid_nodes[number] = _HidNode(minor, readers, inputs)
        phys = f"{self._phys}/input{number}"
        self.kernel.sysfs.add_hidraw(minor, self.port, number, self.identity, phys)

        def adopt(peer: socket.socket) -> None:
            readers.adopt(peer)
            self._on_read()

        output = partial(self._output, number)
        node = Hidraw(self.identity, number, phys, adopt, self.control, output)
        self.kernel.add(f"/dev/hidraw{minor}", node)

    def unbind(self, interface: int) -> None:
        """Take an interface from usbhid, so that its hidraw node vanishes."""
        self._bound.remove(interface)
        if node := self._hid_nodes.pop(interface, None):
            node.readers.close()
            self.kernel.remove(f"/dev/hidraw{node.minor}")
            self.kernel.sysfs.remove_hidraw(node.minor)
        self.kernel.sysfs.set_driver(self.port, interface, None)

    def take(self) -> Callable[[], None]:
        """Hold the unit as NUT does. Return what ends that, binding no driver."""
        if self.is_bound(self.identity.main):
            self.unbind(self.identity.main)
        return self._usbfs.hold(self.identity.main)

    async def read(self, endpoint: int, size: int, timeout: float) -> bytes:
        """Read until a short packet or `size` bytes. A timeout drops what had come."""
        deadline = await self._reach(timeout)
        main = self.identity.interfaces[self.identity.main]
        if self.halted:
            raise fail(errno.EPIPE)
        self._on_read()
        ours, data = endpoint == main.in_endpoint, b""
        while True:
            await self._sleep(deadline, lambda: ours and bool(self._packets))
            if not (ours and self._packets):
                raise fail(errno.ETIMEDOUT)
            data += (packet := self._packets.popleft())
            if len(data) > size:
                raise fail(errno.EOVERFLOW)
            if len(data) == size or len(packet) < main.packet_size:
                return data

    @property
    def _phys(self) -> str:
        return f"usb-{CONTROLLER}-{self.port.partition('-')[2]}"

    @override
    def _open(self) -> None:
        if self.kernel.sysfs.has(self.port):
            raise FileExistsError(f"Port {self.port} is taken")
        super()._open()
        identity = self.identity
        ids = f"{identity.vendor_id:04x}:{identity.product_id:04x}"
        serial = identity.serial.strip()
        is_hid = identity.interfaces[identity.main].report_descriptor is not None
        scheme, port = ("hid", self._phys) if is_hid else ("usb", self.port)
        self.address = f"{scheme}://{ids}?port={port}{serial and f'&serial={serial}'}"
        address = self.kernel.next_address()
        self.kernel.sysfs.add_device(self.port, identity, address)
        for interface in range(len(identity.interfaces)):
            self.bind(interface)
        self.node, self._usbfs = f"/dev/bus/usb/001/{address:03}", Usbfs(self)
        self.kernel.add(self.node, self._usbfs)

    @override
    def _close(self) -> None:
        for interface in list(self._bound):
            self.unbind(interface)
        self.kernel.remove(self.node)
        self.kernel.sysfs.remove_device(self.port)
        super()._close()

    @override
    def _broadcast(self, data: bytes) -> None:
        if self.device.hung:
            return
        packets = self._cut_into_packets(data)
        if node := self._hid_nodes.get(self.identity.main):
            for report in filter(None, map(node.inputs.feed, packets)):
                node.readers.broadcast(report)
        else:
            self._packets += packets
            self._wake()

    async def _output(self, interface: int, report: bytes) -> None:
        """Send what a host wrote to hidraw, by the rules of usbhid."""
        data = report if report[0] else report[1:]
        if self.identity.interfaces[interface].out_endpoint:
            await self.write(data, TIMEOUT_SECONDS)
        else:
            setup = Setup(*SET_REPORT, OUTPUT << 8 | report[0], interface, len(data))
            await self.control(setup, data, TIMEOUT_SECONDS)


@asynccontextmanager
async def serve_usb(
    device: UsbDevice,
    kernel: Kernel,
    *,
    port: str | None = None,
    faults: Faults | None = None,
    tick: float = TICK,
) -> AsyncIterator[UsbServer]:
    """Plug a device into `port`, such as `1-4`, or into the first that is free."""
    free = (name for n in count(1) if not kernel.sysfs.has(name := f"1-{n}"))
    async with UsbServer(device, kernel, port or next(free), faults, tick) as server:
        yield server
