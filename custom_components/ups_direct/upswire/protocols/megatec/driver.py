"""The Megatec driver."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, override

from ...config import Config, Host
from ...driver.base import Driver
from ...driver.read_back import outcome
from ...driver.search import Candidate, Risk, Stage
from ...errors import DifferentUnitError
from ...links.address import EndpointKind
from ...links.usb import UsbDevice, UsbMatch
from ...model import readings
from ...model.commands import CANCEL_SHUTDOWN, SHUTDOWN_AND_RETURN
from ...model.features import Command, Setting
from ...model.snapshot import Status
from . import commands, settings, status
from .channel.exchange import Channel
from .channel.greeting import find_unit
from .channel.reader import Poll, Reader
from .channel.transfers import serial_transfer
from .codec.replies import Extras, Flag, Rating, StatusLine
from .identity import Nameplate, NameplateReader, UnprovenError
from .measurements import Meter
from .status import State, StatusWatch
from .tables import bridges, dialects, features
from .tables.options import OPTIONS

_OTHER_LINES = ((False, True), (True, True), (False, False))
"""The settings of DTR and RTS to try when the usual one gets no answer."""
_FIRST_TRY_SECONDS = 0.5
_OTHER_DIALECTS = (dialects.QS, dialects.QGS, dialects.D)
"""What a unit that ignores Q1 is asked, once the owner has said that it is Megatec."""


class MegatecDriver(Driver):
    """Needs only the status request to work. All else is a bonus."""

    protocol = "megatec"
    title = "Megatec Q1"
    features = (
        *features.ALWAYS,
        *features.MEASURED,
        *features.WARNED,
        features.AUTOMATIC_RESTART,
        *commands.offered(dialects.Q1, lambda _: True),
    )
    options = OPTIONS
    endpoints = frozenset({EndpointKind.SERIAL, EndpointKind.USB, EndpointKind.TCP})
    usb_ids = bridges.OWN_IDS
    status_interval = 0.6
    status_lead = 0.2

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = Channel(config.name, serial_transfer(config, self.host.wire))
        """Stands in until `probe` has found the way to the unit."""
        self._dialect = dialects.Q1
        self._reader = Reader(self._channel, self._dialect.status)
        self._inquirer = NameplateReader(self._options)
        self._nameplate = Nameplate()
        self._watch = StatusWatch(self.host.memory)
        self._meter = Meter(self._options, self.host.memory)
        self._extras = Poll[Extras]()
        self._mode = Poll[str]()
        self._warnings = Poll[frozenset[int]]()
        self._restart = Poll[bool]()
        self._commanding = asyncio.Lock()
        self._checking = asyncio.Lock()
        self._published: State | None = None
        self._declared: object = None

    @property
    @override
    def heard(self) -> float:
        return self._reader.heard

    @classmethod
    @override
    def usb_match(cls, device: UsbDevice) -> UsbMatch | None:
        return bridges.match(device)

    @classmethod
    @override
    def _candidates(cls, config: Config) -> Iterable[Candidate]:
        lines = [(config.dtr, config.rts)]
        if config.endpoint.kind is not EndpointKind.SERIAL:
            lines *= 2  # no lines to try, which leaves time for a second attempt
        elif config.dtr and not config.rts:
            lines += _OTHER_LINES
        others = () if config.options.get("dialect") else _OTHER_DIALECTS
        for index, (dtr, rts) in enumerate(lines):
            attempt = replace(config, dtr=dtr, rts=rts)
            stage = Stage.OTHER_MODEM_LINES if index else Stage.TEXT_REQUEST
            first_try = None if index else _FIRST_TRY_SECONDS
            yield Candidate(attempt, stage, Risk.NONE, first_try)
            for dialect in others:
                named = attempt.with_options(dialect=dialect.key)
                yield Candidate(named, stage, Risk.COMMAND)

    @override
    async def probe(self) -> None:
        if self.capabilities.readings:
            await self._channel.transfer.open()
            self._reader = Reader(self._channel, self._dialect.status)
            await self._reader.call()
            return
        await self.close()
        self._channel, self._dialect, self.config = await find_unit(
            self.config,
            self.host.wire,
            self._options["bridge"],
            self._options["dialect"],
        )
        self._reader = Reader(self._channel, self._dialect.status)

    @override
    async def _identify(self) -> None:
        line = await self._reader.line()
        try:
            await self._check_unit(line, explore=True)
        finally:
            self.config = self.config.with_options(**self._inquirer.skips)
        if self._reader.state:
            self._watch.note_shutdown_bit(self._reader.state)
        await self._measure(line)

    async def _check_unit(self, line: StatusLine, *, explore: bool = False) -> bool:
        """Refuse another unit, and tell whether this one proved to be the same.

        Saying less proves nothing, and so must not stop the watch for an outage.
        """
        known = self._inquirer.known(self.identity, self._nameplate)
        found = await self._inquirer.read(
            self._reader, self._dialect, line, known, explore=explore
        )
        # While this is set, no change is published without another check.
        self._reader.interrupted = found.contradicts(known)
        if self._reader.interrupted:
            raise DifferentUnitError(device=self.config.name)
        self._nameplate = found.completed(known)
        self._recognize(found.identity or self.identity)
        return found.proves(known)

    async def _check_after_silence(self) -> None:
        async with self._checking:
            if self._reader.interrupted:
                await self._check_unit(await self._reader.line())

    @override
    async def close(self) -> None:
        await self._channel.transfer.close()

    @override
    async def read_status(self) -> None:
        await self._read_state()

    async def _read_state(self) -> State:
        reader = self._reader  # a reconnection may replace it meanwhile
        if (state := await reader.settle()) != self._published:
            await self._check_after_silence()
            await self._read_mode(state)
        return self._publish_state(reader.state or state)

    async def _read_mode(self, state: State) -> None:
        if state.status is Status.BYPASS:
            await self._mode.read(self._reader, self._dialect.mode)

    def _publish_state(self, state: State) -> State:
        self._published, watch, warnings = state, self._watch, self._warnings.latest
        values = watch.see(state) | status.warning_flags(warnings)
        if dips := self._reader.take_dips():
            values[features.DIP_VOLTAGE.key] = dips[-1]
        self._declare_features()
        self._publish(
            values,
            status=status.verdict(state, self._mode.latest),
            alarms=watch.alarms(state, warnings),
            estimated=[readings.TEST_RESULT.key],
            dips=len(dips),
            countdown=watch.countdown,
        )
        return state

    @override
    async def read_measurements(self) -> None:
        line = await self._reader.line()
        await self._check_after_silence()
        if (state := self._reader.state) is not None:
            await self._read_mode(state)
            # These lines may be the first to show an outage, which must not wait.
            self._publish_state(self._reader.state or state)
        if self._inquirer.should_reread():
            await self._check_unit(line)
        await self._measure(line)

    async def _measure(self, line: StatusLine) -> None:
        fresh = await self._extras.read(self._reader, self._dialect.extras)
        rating = self._nameplate.rating or Rating()
        values, estimated = self._meter.read(
            line, rating, self._extras.latest, fresh=fresh
        )
        self._declare_features()
        self._publish(values, estimated=estimated)
        warned = await self._warnings.read(self._reader, self._dialect.warnings)
        await self._read_restart()
        if warned and self._published:
            self._publish_state(self._published)

    async def _read_restart(self) -> None:
        await self._restart.read(self._reader, self._dialect.restart)
        self._declare_features()
        self._publish({features.AUTOMATIC_RESTART.key: self._restart.latest})

    def _declare_features(self) -> None:
        """Declare what the unit has shown so far, if that has changed."""
        warned, restart = self._warnings.answered, self._restart
        shown = self._watch.shows_shutdown
        seen = len(self._meter.found), warned, restart.answered, restart.latest, shown
        if seen == self._declared:
            return
        self._declared = seen
        dialect, carries = self._dialect, self._channel.transfer.framing.carries
        self._declare(
            [
                *features.ALWAYS,
                *self._meter.found.values(),
                *commands.offered(dialect, carries),
                *(features.WARNED if warned else ()),
                *([features.AUTOMATIC_RESTART] if restart.answered else ()),
            ],
            # Arming a unit that would not restart could not bring a host back.
            arming=None
            if restart.latest is False
            else commands.arming_of(dialect, carries, shown=shown),
        )

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        order = commands.order_for(self._dialect, command.key, arguments)
        async with self._commanding:
            state = await self._prove_unit(command.key)
            if command.key == SHUTDOWN_AND_RETURN.key and state.failing:
                raise commands.LowBatteryError
            return outcome(await self._run(order, state))

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        async with self._commanding:
            state = await self._prove_unit(setting.key)
            if setting is features.AUTOMATIC_RESTART:
                await settings.set_restart(self._reader, on=value)
                await self._read_restart()
            elif (Flag.BEEPER in state.flags) != value:
                await self._run(commands.beeper_order(self._dialect, on=value), state)

    @override
    async def _arm(self, delay: int) -> bool:
        return await self._protect(SHUTDOWN_AND_RETURN, {"delay": delay})

    @override
    async def _disarm(self) -> bool:
        return await self._protect(self._offered(CANCEL_SHUTDOWN), {})

    async def _protect(self, command: Command, arguments: Mapping[str, Any]) -> bool:
        """Send protection's order. Only a unit that is plainly another one stops it."""
        order = commands.order_for(self._dialect, command.key, arguments)
        async with self._commanding:
            await self._check_unit(await self._reader.line())
            return await self._run(order, await self._read_state())

    async def _prove_unit(self, name: str) -> State:
        """See that it is the same unit: a cable can move between two polls."""
        for _ in range(2):
            if await self._check_unit(await self._reader.line()):
                return await self._read_state()
        raise UnprovenError(name=name)

    async def _run(self, order: commands.Order, before: State) -> bool:
        errand = commands.OrderRun(order, self._reader, self._watch, self._read_state)
        return await errand.run(before)
