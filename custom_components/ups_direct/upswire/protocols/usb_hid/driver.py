"""The driver for units that speak the USB HID power device class."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, override

from ...config import Config, Host
from ...driver.base import Candidate, Driver
from ...driver.clock import now
from ...driver.power_device.device import Values
from ...driver.read_back import outcome
from ...driver.selftest import ReportedTest
from ...driver.timer import OwnCountdown
from ...errors import BadAnswerError, NoAnswerError, UpsError
from ...links.address import is_hid
from ...links.usb import Claim, UsbDevice
from ...model import readings
from ...model.features import Command, Feature, Setting
from ...model.snapshot import Status, Value
from . import codec, identity, settings, tables
from .channel import Channel
from .commands import output, self_test
from .measurements import Meters
from .status import Judge, Observer

_ORDER = 5
"""After APC's Modbus tunnel, which tells more, and before anything else that writes."""
_AFTER_ODD_PUSH = 0.05
"""Seconds of rest, so that a unit which pushes nonsense cannot keep the bus busy."""
_LATE = 120.0
"""Seconds after connecting in which a value that has not come is asked for again."""


class UsbHidDriver(Driver):
    """A UPS whose report descriptor says what it has."""

    protocol = "usb_hid"
    title = "USB HID power device"
    features = (
        *identity.FEATURES,
        *settings.FEATURES,
        *self_test.FEATURES,
        *output.FEATURES,
    )

    _output: output.Output
    _observer: Observer

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = Channel(config, self.host)
        self._meters = Meters(self._channel)
        self._judge = Judge(self._channel, self._meters)
        self._test = ReportedTest()
        self._own = OwnCountdown()
        self._has: dict[tuple[type, str], Feature] = {}
        self._stored: dict[str, settings.Stored] = {}
        self._hope_until: float | None = None
        self._switching = asyncio.Lock()
        self._ordering = asyncio.Lock()
        """A lock apart, as a test that is slow to begin must not delay a shutdown."""

    @property
    @override
    def heard(self) -> float:
        return self._channel.heard

    @classmethod
    @override
    def usb_claim(cls, device: UsbDevice) -> Claim | None:
        return Claim.OFFERED if device.is_power_device else None

    @classmethod
    @override
    def candidates(cls, config: Config) -> Iterator[Candidate]:
        if is_hid(config.device):
            yield Candidate(config, _ORDER)

    @override
    async def probe(self) -> None:
        await self._channel.open()

    @override
    async def _identify(self) -> None:
        channel = self._channel
        self._recognize(identity.identify(channel.usb))
        await channel.device.survey()
        self._output = output.Output(channel, self.host, self._own)
        self._observer = Observer(channel, self._output.timers)
        self._take_stock()
        self._hope_until = now() + _LATE
        channel.on_push = self._take_push

    def _take_stock(self) -> None:
        values = self._channel.device.values
        self._stored |= settings.present(self._channel)
        self._declare_all()
        ratings = (each.key for each in tables.RATINGS)
        self._publish({key: values[key] for key in ratings if values.get(key)})

    async def _look_again(self) -> None:
        """Give a unit that was starting, or lost a reply, time to show all it has."""
        if self._hope_until is None:
            return
        if now() >= self._hope_until:
            self._hope_until = None
        device = self._channel.device
        polled = {*self._observer.keys, *self._drifting, *self._stored}
        missing = [k for k, v in device.values.items() if v is None and k not in polled]
        if any(each is not None for each in (await device.read(missing)).values()):
            self._take_stock()

    def _declare_all(self) -> None:
        """Declare what the unit has, and what it had before a report went missing."""
        found = [
            *identity.features(self._channel.device),
            *(feature for each in self._stored.values() for feature in each.features),
            *self_test.features(self._channel),
            *self._output.features(),
        ]
        if self._output.timers or self._output.arming:
            found.append(readings.SHUTDOWN_PENDING)
        self._has |= {(type(each), each.key): each for each in found}
        outlets = (each.outlet for each in self._has.values() if each.outlet)
        self._declare(
            self._has.values(),
            outlets=dict.fromkeys(outlets),
            arming=self._output.arming,
        )

    @override
    async def read_status(self) -> None:
        self._channel.check()
        await self._observer.poll()
        await self._publish_status()

    async def _publish_status(self) -> None:
        known = self._observer.known
        evidence = await self._judge.evidence(known)
        countdown = self._output.countdown(known)
        verdict = self._judge.judge(known, evidence, counting=countdown is not None)
        self._test.see(running=verdict.flags.testing)
        self._test.report(codec.test_result(known.get(tables.TEST.key)))
        self._publish(
            {**verdict.values, readings.TEST_RESULT.key: self._test.result},
            status=verdict.status,
            alarms=verdict.alarms,
            countdown=countdown,
        )

    @override
    async def read_measurements(self) -> None:
        self._channel.check()
        await self._look_again()
        self._publish(self._decode(await self._meters.read(self._drifting)))
        self._publish(self._decode(await self._channel.read(self._stored)))

    @property
    def _drifting(self) -> list[str]:
        has = self.capabilities.readings
        return [each.key for each in tables.METERS if each.key in has]

    @property
    def _pressing(self) -> list[str]:
        """The meters that cannot wait for a poll. Units push others every second."""
        if self.snapshot.status is not Status.ON_BATTERY:
            return []
        return [key for key in self._drifting if key in readings.BATTERY_KEYS]

    def _decode(self, values: Values) -> dict[str, Value]:
        return {
            key: self._stored[key].value(value) if key in self._stored else value
            for key, value in values.items()
        }

    async def _take_push(self, pushed: Values) -> None:
        """Take an input report as the first read, which a second must bear out."""
        observer = self._observer
        if not observer.known:
            return
        flags = {key: pushed[key] for key in observer.keys if key in pushed}
        rest = {k: pushed[k] for k in (*self._pressing, *self._stored) if k in pushed}
        with suppress(NoAnswerError, BadAnswerError):  # the next poll will tell
            if any(observer.is_news(*each) for each in flags.items()):
                await observer.take(flags)
                await self._publish_status()
                if any(observer.is_news(*each) for each in flags.items()):
                    await asyncio.sleep(_AFTER_ODD_PUSH)
                # They may date from before the change.
                rest = await self._channel.read(rest)
            if rest:
                self._publish(self._decode(await self._meters.steady(rest)))

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        try:
            if command in self_test.FEATURES:
                async with self._ordering:
                    shown = await self_test.order(
                        self._channel, self._test, command.key
                    )
            else:
                async with self._switching:
                    shown = await self._output.carry_out(command, arguments)
                    self._declare_all()
        except UpsError:
            # Not when it is cancelled: a slow unit would outlast the caller's limit.
            await self._show_effect()
            raise
        await self._show_effect()
        return outcome(shown)

    async def _show_effect(self) -> None:
        with suppress(UpsError):
            await self.read_status()

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        async with self._ordering:
            await self._stored[setting.key].change(self._channel, value)
        self._publish(self._decode(await self._channel.read([setting.key])))
