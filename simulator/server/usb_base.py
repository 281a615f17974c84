"""A USB device on a bus, whichever kernel is at the other end."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
import errno
from math import inf
from typing import override

from simulator.faults import Faults
from simulator.unit import Reply, Unit
from simulator.usb import Setup, StallError, UsbDevice

from .base import Server
from .kernel.nodes import fail

TRANSFER_SECONDS = 0.002
_BUFFERED_PACKETS = 256


class UsbDeviceServer(Server):
    """Gives a device's transfers their timing, their faults and their errors."""

    def __init__(self, device: UsbDevice, faults: Faults | None, tick: float) -> None:
        super().__init__(device.unit, faults, tick)
        self.identity = device.identity
        """What the device was when it was plugged in."""
        self.halted = False
        """Whether the interrupt IN endpoint stalls, until a host clears the halt."""
        self.resets = 0
        self._unplugs = 0
        self._packets: deque[bytes] = deque(maxlen=_BUFFERED_PACKETS)
        """What the interrupt IN endpoint holds until a host polls it."""
        self._sleepers: set[asyncio.Future[None]] = set()
        self._use(device)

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
        self.identity = self.device.identity
        self._start_afresh()

    @override
    def _close(self) -> None:
        self._unplugs += 1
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

    def _cut_into_packets(self, report: bytes) -> list[bytes]:
        size = self.identity.interfaces[self.identity.main].packet_size
        return [report[i : i + size] for i in range(0, len(report) or 1, size)]

    async def _reach(self, timeout: float) -> float:
        """Wait for the bus and for an answer, and return the transfer's deadline."""
        deadline = self._loop.time() + timeout
        await self._sleep(self._loop.time() + TRANSFER_SECONDS)
        if self.silent or self.device.hung:
            await self._sleep(deadline)
            raise fail(errno.ETIMEDOUT)
        self._advance()
        return deadline

    async def _sleep(
        self, until: float, done: Callable[[], bool] = lambda: False
    ) -> None:
        """Wait for a time or a condition, and fail if the unit is pulled meanwhile."""
        unplugs = self._unplugs
        with suppress(TimeoutError):
            async with asyncio.timeout_at(None if until == inf else until):
                while self._unplugs == unplugs and not (
                    done() or self._loop.time() >= until
                ):
                    self._sleepers.add(woken := self._loop.create_future())
                    try:
                        await woken
                    finally:
                        self._sleepers.discard(woken)
        if self._unplugs != unplugs:
            raise fail(errno.ESHUTDOWN)

    def _wake(self) -> None:
        for sleeper in self._sleepers:
            if not sleeper.done():
                sleeper.set_result(None)
