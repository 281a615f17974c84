"""A USB device plugged into the stand-in for the kernel."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
import errno
from functools import partial
from itertools import count
from math import inf
import socket
from typing import override

from simulator.faults import Faults
from simulator.unit import Reply, Unit
from simulator.usb import OUTPUT, SET_REPORT, Setup, StallError, UsbDevice

from .base import TICK, Server
from .kernel import Kernel
from .kernel.hidraw import Hidraw
from .kernel.nodes import fail
from .kernel.sysfs import CONTROLLER
from .kernel.usbfs import Usbfs
from .listener import Listener

_TRANSFER_TIME = 0.002
_BUFFERED_PACKETS = 256
_MAX_DESCRIPTOR = 4096


class UsbServer(Server):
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
        super().__init__(device.unit, faults, tick)
        self.kernel = kernel
        self.port = port
        """The socket, by its name in sysfs. Set it while unplugged to move the unit."""
        self.halted = False
        """Whether reads through usbfs stall, until a host clears the halt."""
        self.detached: list[int] = []
        """Each interface that a host took from its driver."""
        self.given_back: list[int] = []
        """Each interface for which a host asked the kernel to bind a driver again."""
        self.resets = 0
        self._bound: dict[int, tuple[int, Listener]] = {}
        self._packets: deque[bytes] = deque(maxlen=_BUFFERED_PACKETS)
        self._sleepers: set[asyncio.Future[None]] = set()
        self._use(device)

    @property
    def hidraw(self) -> str:
        """The path of the hidraw node that the UPS is behind."""
        return f"/dev/hidraw{self._bound[self.identity.main][0]}"

    def is_bound(self, interface: int) -> bool:
        """Tell whether usbhid has an interface."""
        return interface in self._bound

    def bind(self, interface: int) -> bool:
        """Offer an interface to usbhid, and tell whether it makes a node."""
        descriptor = self.identity.interfaces[interface].report_descriptor
        if descriptor is None or len(descriptor) > _MAX_DESCRIPTOR:
            return False
        minor = self.kernel.next_minor()
        listener = Listener(None, lambda _, data: self._on_report(interface, data))
        self._bound[interface] = minor, listener
        phys = f"{self._phys}/input{interface}"
        self.kernel.sysfs.set_driver(self.port, interface, "usbhid")
        self.kernel.sysfs.add_hidraw(minor, self.port, interface, self.identity, phys)

        def adopt(peer: socket.socket) -> None:
            listener.adopt(peer)
            self._on_read()

        node = Hidraw(self.identity, interface, phys, adopt, self.control)
        self.kernel.add(f"/dev/hidraw{minor}", node)
        return True

    def unbind(self, interface: int) -> None:
        """Take an interface from usbhid, so that its hidraw node vanishes."""
        minor, listener = self._bound.pop(interface)
        listener.close()
        self.kernel.remove(f"/dev/hidraw{minor}")
        self.kernel.sysfs.remove_hidraw(minor)
        self.kernel.sysfs.set_driver(self.port, interface, None)

    def take(self) -> Callable[[], None]:
        """Hold the unit as NUT does. Return what ends that, binding no driver."""
        if self.is_bound(self.identity.main):
            self.unbind(self.identity.main)
        return self._usbfs.hold(self.identity.main)

    def reset(self) -> None:
        """Reset the device, which keeps its address."""
        self.resets += 1
        self._start_afresh()

    async def control(self, setup: Setup, data: bytes, timeout: float) -> bytes:
        """Make a control transfer, or raise the `OSError` that the kernel would."""
        deadline = await self._reach(timeout)
        try:
            reply = self.device.control(setup, data)
        except StallError:
            raise fail(errno.EPIPE) from None
        finally:
            self._advance()
        if len(reply.data) > setup.length:
            raise fail(errno.EOVERFLOW)
        if self.faults and reply.data:
            reply, *_ = *self.faults.apply(reply), Reply(b"", inf)
        ready = self._loop.time() + (inf if self.device.hung else reply.delay)
        await self._sleep(min(ready, deadline))
        if ready > deadline:
            raise fail(errno.ETIMEDOUT)
        return reply.data[: setup.length]

    async def write(self, data: bytes, timeout: float) -> None:
        """Make a transfer to the interrupt OUT endpoint."""
        await self._reach(timeout)
        try:
            self.device.write(data)
        except StallError:
            raise fail(errno.EPIPE) from None
        self._advance()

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
    def _swap(self, unit: Unit) -> None:
        """Put another UPS behind the bridge, or a whole device in this one's place."""
        self._use(unit if isinstance(unit, UsbDevice) else self.device)
        self._unit = self.device.unit = unit

    def _use(self, device: UsbDevice) -> None:
        self.device = device
        self._grain = device.grain
        device.on_news = self._advance

    @override
    def _open(self) -> None:
        if self.kernel.sysfs.has(self.port):
            raise FileExistsError(f"Port {self.port} is taken")
        self.identity = identity = self.device.identity
        """What the device was when it was plugged in."""
        ids = f"{identity.vendor_id:04x}:{identity.product_id:04x}"
        serial = identity.serial.strip()
        is_hid = identity.interfaces[identity.main].report_descriptor is not None
        scheme, port = ("hid", self._phys) if is_hid else ("usb", self.port)
        self.address = f"{scheme}://{ids}?port={port}{serial and f'&serial={serial}'}"
        self._start_afresh()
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
        self._wake()

    @override
    def _broadcast(self, data: bytes) -> None:
        if self.device.hung:
            return
        if bound := self._bound.get(self.identity.main):
            # An empty packet would read as the end of the connection.
            if data:
                bound[1].broadcast(data)
            return
        size = self.identity.interfaces[self.identity.main].packet_size
        self._packets += [data[i : i + size] for i in range(0, len(data) or 1, size)]
        self._wake()

    @override
    def _duration(self, data: bytes) -> float:
        return self.device.report_time(data)

    @override
    def _pieces(self, data: bytes) -> list[bytes]:
        return self.device.reports(data)

    @override
    def _advance(self) -> None:
        device = self.device
        replies, device.outbox = device.outbox, []
        if self._plugged and not self.silent:
            self._transmit(replies, self._broadcast)
        super()._advance()
        if (unasked := device.unasked()) and self._plugged and not self.silent:
            self._transmit(unasked, self._broadcast)

    def _start_afresh(self) -> None:
        self.halted = False
        self._packets.clear()
        self._clear_wires()
        self.device.reset()

    def _on_read(self) -> None:
        self.device.on_read()
        self._advance()

    def _on_report(self, interface: int, report: bytes) -> None:
        self._inbound.put(partial(self._output, interface, report), _TRANSFER_TIME)

    def _output(self, interface: int, report: bytes) -> None:
        """Send what a host wrote to hidraw, by the rules of usbhid."""
        if self.silent or self.device.hung or len(report) < 2:
            return
        data = report if report[0] else report[1:]
        self._advance()
        with suppress(StallError):
            if self.identity.interfaces[interface].out_endpoint:
                self.device.write(data)
            else:
                value = OUTPUT << 8 | report[0]
                self.device.control(
                    Setup(*SET_REPORT, value, interface, len(data)), data
                )
        self._advance()

    async def _reach(self, timeout: float) -> float:
        """Wait for the bus and for an answer, and return the transfer's deadline."""
        deadline = self._loop.time() + timeout
        await self._sleep(self._loop.time() + _TRANSFER_TIME)
        if self.silent or self.device.hung:
            await self._sleep(deadline)
            raise fail(errno.ETIMEDOUT)
        self._advance()
        return deadline

    async def _sleep(
        self, until: float, done: Callable[[], bool] = lambda: False
    ) -> None:
        """Wait for a time or a condition, and fail if the unit is pulled meanwhile."""
        usbfs = self._usbfs
        with suppress(TimeoutError):
            async with asyncio.timeout_at(None if until == inf else until):
                while not (usbfs.gone or done() or self._loop.time() >= until):
                    self._sleepers.add(woken := self._loop.create_future())
                    try:
                        await woken
                    finally:
                        self._sleepers.discard(woken)
        if usbfs.gone:
            raise fail(errno.ESHUTDOWN)

    def _wake(self) -> None:
        for sleeper in self._sleepers:
            if not sleeper.done():
                sleeper.set_result(None)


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
