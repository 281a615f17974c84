"""The driver for units that speak the USB HID power device class."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, override

from ...config import Config, Host
from ...driver.base import Driver
from ...driver.clock import now
from ...driver.power_device.device import Values
from ...driver.power_device.quirks import Behaviour
from ...driver.read_back import outcome
from ...driver.search import Candidate, Stage
from ...driver.selftest import ReportedTest
from ...driver.timer import OwnCountdown
from ...errors import BadAnswerError, NoAnswerError, UpsError
from ...links.address import EndpointKind, is_hid
from ...links.usb import UsbDevice, UsbMatch
from ...model import readings
from ...model.features import Command, Feature, Setting
from ...model.snapshot import Status, Value
from . import charge_limit, codec, identity, settings, tables
from .channel import Channel
from .commands import output, self_test
from .measurements import MeterReader
from .status import FlagReader, StatusTracker

_PAUSE_AFTER_FALSE_PUSH_SECONDS = 0.05
"""Keeps a unit that pushes false values from keeping the bus busy."""
_RETRY_MISSING_SECONDS = 120.0
"""For how long after connecting a value that has not come is asked for again."""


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
    endpoints = frozenset({EndpointKind.USB})

    _output: output.Output
    _flags: FlagReader

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = Channel(config, self.host)
        self._meters = MeterReader(self._channel)
        self._status = StatusTracker(self._channel, self._meters)
        self._test = ReportedTest()
        self._own_countdown = OwnCountdown()
        self._features: dict[tuple[type, str], Feature] = {}
        self._stored: dict[str, settings.StoredValue] = {}
        self._retry_missing_until: float | None = None
        self._output_lock = asyncio.Lock()
        self._command_lock = asyncio.Lock()
        """Separate, as a test that is slow to begin must not delay a shutdown."""

    @property
    @override
    def heard(self) -> float:
        return self._channel.heard

    @classmethod
    @override
    def usb_match(cls, device: UsbDevice) -> UsbMatch | None:
        return UsbMatch.CERTAIN if device.is_power_device else None

    @classmethod
    @override
    def _candidates(cls, config: Config) -> Iterator[Candidate]:
        if is_hid(config.device):
            yield Candidate(config, Stage.STANDARD_USB)

    @override
    async def probe(self) -> None:
        await self._channel.open()

    @override
    async def _identify(self) -> None:
        channel = self._channel
        # Version 1.1.0 stored rotated strings as they came.
        self.identity = identity.unrotated(self.identity)
        self._recognize(identity.identify(channel.usb))
        await channel.device.read_all()
        self._output = output.Output(channel, self.host, self._own_countdown)
        self._flags = FlagReader(channel, self._output.timers)
        self._declare_present_values()
        self._retry_missing_until = now() + _RETRY_MISSING_SECONDS
        channel.on_push = self._on_push

    def _declare_present_values(self) -> None:
        values = self._channel.device.values
        self._stored |= settings.present(self._channel)
        self._declare_all()
        ratings = (each.key for each in tables.RATINGS)
        self._publish({key: values[key] for key in ratings if values.get(key)})

    async def _retry_missing_values(self) -> None:
        """Give a unit that was starting, or lost a reply, time to show all it has."""
        if self._retry_missing_until is None:
            return
        if now() >= self._retry_missing_until:
            self._retry_missing_until = None
        device = self._channel.device
        polled = {*self._flags.keys, *self._meter_keys, *self._stored}
        missing = [k for k, v in device.values.items() if v is None and k not in polled]
        if any(each is not None for each in (await device.read(missing)).values()):
            self._declare_present_values()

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
        self._features |= {(type(each), each.key): each for each in found}
        outlets = (each.outlet for each in self._features.values() if each.outlet)
        self._declare(
            self._features.values(),
            outlets=dict.fromkeys(outlets),
            arming=self._output.arming,
        )

    @override
    async def read_status(self) -> None:
        self._channel.check()
        await self._flags.poll()
        await self._publish_status()

    async def _publish_status(self) -> None:
        known = self._flags.known
        evidence = await self._status.read_evidence(known)
        countdown = self._output.countdown(known)
        counting = self._is_running(countdown)
        result = self._status.update(known, evidence, counting=counting)
        self._test.see(running=result.flags.testing)
        self._test.report(codec.test_result(known.get(tables.TEST.key)))
        self._publish(
            {**result.values, readings.TEST_RESULT.key: self._test.result},
            status=result.status,
            alarms=result.alarms,
            countdown=countdown,
        )

    @override
    async def read_measurements(self) -> None:
        self._channel.check()
        await self._retry_missing_values()
        self._publish_meters(await self._meters.read(self._meter_keys))
        self._publish(self._decode(await self._channel.read(self._stored)))

    @property
    def _meter_keys(self) -> list[str]:
        has = self.capabilities.readings
        return [each.key for each in tables.METERS if each.key in has]

    @property
    def _urgent_meter_keys(self) -> list[str]:
        """The meters that cannot wait for a poll. Units push others every second."""
        if self.snapshot.status is not Status.ON_BATTERY:
            return []
        return [key for key in self._meter_keys if key in readings.BATTERY_KEYS]

    def _publish_meters(self, values: Values) -> None:
        """Publish them. In an outage, the runtime counts until the output goes."""
        key = readings.BATTERY_RUNTIME.key
        limited = Behaviour.CUTS_AT_CHARGE_LIMIT in self._channel.device.behaviours
        outage = self.snapshot.status is Status.ON_BATTERY
        if limited and outage and (runtime := values.get(key)) is not None:
            usable = charge_limit.usable_runtime(runtime, self._meters.latest)
            self._publish(self._decode(values | {key: usable}), estimated=[key])
        else:
            self._publish(self._decode(values))

    def _decode(self, values: Values) -> dict[str, Value]:
        return {
            key: self._stored[key].value(value) if key in self._stored else value
            for key, value in values.items()
        }

    async def _on_push(self, pushed: Values) -> None:
        """Take an input report as the first read, which a second must confirm."""
        reader = self._flags
        if not reader.known:
            return
        flags = {key: pushed[key] for key in reader.keys if key in pushed}
        rest = {
            k: pushed[k]
            for k in (*self._urgent_meter_keys, *self._stored)
            if k in pushed
        }
        with suppress(NoAnswerError, BadAnswerError):  # the next poll will tell
            if any(reader.has_changed(*each) for each in flags.items()):
                await reader.confirm(flags)
                await self._publish_status()
                if any(reader.has_changed(*each) for each in flags.items()):
                    await asyncio.sleep(_PAUSE_AFTER_FALSE_PUSH_SECONDS)
                # They may date from before the change.
                rest = await self._channel.read(rest)
            if rest:
                self._publish_meters(await self._meters.confirm(rest))

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        try:
            if command in self_test.FEATURES:
                async with self._command_lock:
                    shown = await self_test.send(self._channel, self._test, command.key)
            else:
                async with self._output_lock:
                    shown = await self._output.carry_out(command, arguments)
                    self._declare_all()
        except UpsError:
            # Not when it is cancelled: a slow unit would outlast the caller's limit.
            await self._refresh_status()
            raise
        await self._refresh_status()
        return outcome(shown)

    async def _refresh_status(self) -> None:
        with suppress(UpsError):
            await self.read_status()

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        async with self._command_lock:
            await self._stored[setting.key].change(self._channel, value)
        self._publish(self._decode(await self._channel.read([setting.key])))
