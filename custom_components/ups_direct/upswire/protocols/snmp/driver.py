"""The driver for UPS network cards."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
import math
from typing import Any, override

from ...config import Config, Host
from ...driver.base import Driver
from ...driver.clock import now
from ...driver.privacy import Mask, Redactor
from ...driver.read_back import outcome
from ...errors import UpsError
from ...links.address import EndpointKind
from ...model import commands, readings
from ...model.features import Command, Setting
from . import identity, options, privacy, settings
from .channel.objects import Channel
from .commands import output, self_test
from .errors import NotAUpsError, UpsLostError
from .measurements import meters
from .status import verdict
from .status.observer import Observer
from .tables.conditions import Flag
from .tables.mib import Mib

PROBE_PAUSE_SECONDS = 3.0
"""The least time between two tries to connect, for a card that refuses at once."""


class SnmpDriver(Driver):
    """A UPS behind a network card."""

    protocol = "snmp"
    title = "Network card (SNMP)"
    features = (
        *verdict.FEATURES,
        *meters.FEATURES,
        *settings.FEATURES,
        readings.TEST_RESULT,
        *self_test.COMMANDS,
        *output.COMMANDS,
    )
    notices = output.NOTICES
    credentials = options.CREDENTIALS
    options = (options.VERSION, *options.CREDENTIALS)
    endpoints = frozenset({EndpointKind.UDP})
    default_port = 161
    has_url = True
    status_interval = 1.5

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        credentials = options.credentials(self._options)
        self._channel = channel = Channel(self.config, credentials, self.host.wire)
        self._observer = Observer(channel)
        self._judge = verdict.Judge()
        self._meters = meters.Meters(channel, self.host.memory)
        self._settings = settings.Settings(channel)
        self._test = self_test.SelfTest(channel, self._observer)
        self._output = output.Output(channel, self.host.memory)
        self._mibs: list[Mib] = []
        self._probed = -math.inf
        self._polling = asyncio.Lock()
        """Keeps an older status from being published after a newer one."""
        self._switching = asyncio.Lock()
        self._ordering = asyncio.Lock()
        """A lock apart, as a test that is slow to begin must not delay a shutdown."""

    @classmethod
    @override
    def resolve(cls, config: Config, port: int | None = None) -> Config:
        resolved, version = super().resolve(config, port), options.VERSION
        undecided = version.parse(resolved.options.get(version.key)) == version.default
        # Only version 3 has users and keys, so giving one means that version.
        of_a_user = (options.USERNAME, options.AUTH_KEY, options.PRIV_KEY)
        if undecided and any(resolved.options.get(each.key) for each in of_a_user):
            return resolved.with_options(**{version.key: "3"})
        return resolved

    @property
    @override
    def heard(self) -> float:
        return self._channel.session.heard

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor:
        return partial(privacy.redact, mask=mask)

    @override
    async def probe(self) -> None:
        await asyncio.sleep(max(self._probed + PROBE_PAUSE_SECONDS - now(), 0))
        self._probed = now()
        await self._channel.open()
        mibs = await identity.find_mibs(self._channel)
        await self._observer.survey(mibs)
        lost = Flag.UPS_LOST in (await self._observer.observe()).conditions
        if lost or not self._observer.source:
            # A card that has lost its UPS may drop all its rows.
            error = UpsLostError if lost or self._mibs else NotAUpsError
            raise error(device=self.config.name)
        self._mibs = mibs

    @override
    async def _identify(self) -> None:
        self._recognize(await identity.identify(self._channel, self._mibs))
        for part in (self._meters, self._settings, self._test, self._output):
            await part.survey(self._mibs)
        self._declare_all()

    def _declare_all(self) -> None:
        self._declare(
            [
                *verdict.features(self._observer.possible),
                *self._meters.features.values(),
                *self._settings.features(),
                *self._test.features(),
                *self._output.features(),
            ],
            outlets=self._settings.outlets,
            arming=self._output.arming,
        )
        if self.snapshot.notices != self._output.notices:
            self.snapshot = replace(self.snapshot, notices=self._output.notices)
            self._notify()

    @override
    async def read_status(self) -> None:
        async with self._polling:
            seen = await self._observer.observe([*self._test.oids, *self._output.oids])
            shown = seen.conditions | self._test.conditions(seen.values)
            volts = meters.Voltages()
            if self._judge.needs_voltages(shown):
                volts = await self._meters.voltages()
            pending = Flag.SHUTDOWN_PENDING in shown
            countdown = self._output.countdown(seen.values, pending=pending)
            found = self._judge.judge(shown, volts, counting=countdown is not None)
            if found is None:
                raise UpsLostError(device=self.config.name)
            result = {readings.TEST_RESULT.key: self._test.result(shown, seen.values)}
            self._publish(
                found.values | result,
                status=found.status,
                alarms=found.alarms,
                countdown=countdown,
            )

    @override
    async def read_measurements(self) -> None:
        measured, switches = await self._meters.read(), await self._settings.read()
        # A card that has lost its UPS goes on answering, with old values or zeros.
        await self.read_status()
        flags, runtime = self.snapshot.values, readings.BATTERY_RUNTIME.key
        measured.values[runtime] = self._meters.believable_runtime(
            measured.values.get(runtime),
            on_battery=bool(flags[readings.ON_BATTERY.key]),
            low=bool(flags[readings.BATTERY_LOW.key]),
        )
        self._publish({**measured.values, **switches}, estimated=measured.estimated)
        if await self._output.review_if_due(on_mains=bool(flags[readings.MAINS.key])):
            self._declare_all()

    @override
    async def close(self) -> None:
        self._channel.session.close()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        try:
            shown = await self._carry_out(command, arguments)
        except UpsError:
            # Not when it is cancelled: a slow card would outlast the caller's limit.
            await self._show_effect()
            raise
        await self._show_effect()
        return outcome(shown)

    async def _carry_out(self, command: Command, arguments: Mapping[str, Any]) -> bool:
        async with self._switching if command.power else self._ordering:
            if command.key == commands.SHUTDOWN_AND_RETURN.key:
                return await self._output.begin(command.key, arguments["delay"])
            if command is commands.CANCEL_SHUTDOWN:
                return await self._output.cancel(command.key)
            if command is commands.MUTE:
                return await self._settings.mute()
            mains = self.snapshot.values.get(readings.MAINS.key) is not False
            return await self._test.order(command, mains=mains)

    async def _show_effect(self) -> None:
        self._declare_all()
        with suppress(UpsError):
            await self.read_status()

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        async with self._ordering:
            await self._settings.change(setting.key, value)
        self._publish(await self._settings.read())
