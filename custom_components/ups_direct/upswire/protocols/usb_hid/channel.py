"""The open unit: its reports when asked for, when pushed, and when written."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
import math

from ...config import Config, Host
from ...driver.clock import now
from ...driver.power_device import PowerDevice, points
from ...driver.power_device.device import Values
from ...driver.power_device.gauge import Gauge
from ...errors import DeclinedError, LinkError, NoAnswerError
from ...links.hid import HidLink, Hook
from ...links.usb import UsbDevice
from . import tables

_FIRST_PUSH_WAIT_SECONDS = 3.0
"""How long to wait for a unit that cannot be asked, and only pushes."""
_WRITE_GAP_SECONDS = 0.15
"""Tripp Lite units lose a write that comes within 125 ms of another."""


class SilentUsbError(NoAnswerError):
    """The device is there, and gives no status."""

    key = "silent_usb"
    template = (
        "The UPS at {device} does not answer over USB. Unplug its USB cable and plug "
        "it in again."
    )


class Channel:
    """One unit's hidraw node."""

    def __init__(self, config: Config, host: Host) -> None:
        self._link = HidLink(
            config.device,
            host.wire,
            trust_serial=True,
            guest=host.guest,
            features_suffice=True,
        )
        self._device: PowerDevice | None = None
        self._listener: asyncio.Task[None] | None = None
        self._last_write_at = -math.inf
        self._write_lock = asyncio.Lock()
        self.on_push: Callable[[Values], Awaitable[None]] | None = None
        """Called with the values in input reports, until the channel closes."""

    @property
    def device(self) -> PowerDevice:
        """The unit as it was at the latest opening."""
        assert self._device is not None
        return self._device

    @property
    def usb(self) -> UsbDevice:
        """Its ids, strings and descriptor at the latest opening."""
        assert self._link.found is not None
        return self._link.found

    @property
    def heard(self) -> float:
        """The time of the latest report that was asked for."""
        return self._device.heard if self._device else -math.inf

    async def open(self) -> None:
        """Open the node, and see that the unit tells its status. Nothing is written."""
        await self.close()
        await self._link.open()
        self._device = PowerDevice(self._link, tables.points_of(self.usb.address.ids))
        self._listener = asyncio.create_task(self._listen())
        key, deadline = points.AC_PRESENT.key, now() + _FIRST_PUSH_WAIT_SECONDS
        while (await self.read([key]))[key] is None:
            if now() >= deadline:
                raise self.no_answer_error()
            await asyncio.sleep(0.25)

    async def close(self) -> None:
        """Let go of the node."""
        self.on_push = None
        if listener := self._listener:
            self._listener = None
            listener.cancel()
            await asyncio.gather(listener, return_exceptions=True)
        await self._link.close()

    async def _listen(self) -> None:
        # The next read tells of a link that has failed.
        with suppress(LinkError):
            while True:
                pushed = self.device.decode_input(await self._link.read(None))
                while report := await self._link.read(0):
                    pushed |= self.device.decode_input(report)
                if pushed and self.on_push:
                    await self.on_push(pushed)

    def check(self) -> None:
        """Raise the error that ended the listener task, or that of a lost link."""
        if self._listener and self._listener.done():
            self._listener.result()
        if not self._link.is_open:
            raise LinkError(device=self._link.name, reason="the device was unplugged")

    def no_answer_error(self) -> SilentUsbError:
        """Return the error for a value that is needed, and did not come."""
        return SilentUsbError(device=self._link.name)

    def has(self, key: str) -> bool:
        """Whether the descriptor has a value."""
        return key in self.device.gauges

    def writable(self, key: str) -> Gauge | None:
        """Return the field through which a value can be written."""
        found = (g for g in self.device.feature_gauges(key) if not g.field.constant)
        return next(found, None)

    async def read(self, keys: Iterable[str]) -> Values:
        """Read those of these values that the unit has."""
        return await self.device.read(keys)

    async def value(self, key: str) -> float:
        """Read one value that is needed."""
        if (value := (await self.read([key])).get(key)) is None:
            raise self.no_answer_error()
        return value

    async def write(
        self, name: str, key: str, value: float, on_turn: Hook | None = None
    ) -> None:
        """Write a value once, for the command of that name. -1 stops a countdown."""
        gauge = self.writable(key)
        assert gauge is not None
        async with self._write_lock:
            await asyncio.sleep(self._last_write_at + _WRITE_GAP_SECONDS - now())
            try:
                raw = -1 if value < 0 else gauge.raw(value)
                if not await self.device.write(gauge.field, raw, on_turn):
                    raise DeclinedError(name=name)
            finally:
                self._last_write_at = now()
