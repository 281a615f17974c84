"""The Megatec driver."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, override

from .. import commands, readings
from ..config import AUTO, Config, Host
from ..driver import Candidate, Driver
from ..errors import (
    DifferentUnitError,
    NoAnswerError,
    NotConfirmedError,
    RefusedError,
    UpsError,
)
from ..features import Command, Level, Rank, Setting
from ..links.address import HidAddress, is_hid, is_raw_tcp
from ..model import Status, Value
from . import commands as control, tables
from .channel import BAUDRATE, Channel, UnknownRequestError
from .codec import Flag, StatusLine, Verdict
from .countdown import ShutdownWatch
from .extras import ExtrasPoll
from .identity import Inquirer, Nameplate, UnprovenError
from .measurements import Meter
from .reader import Reader
from .selftest import TestWatcher
from .status import State

_DIALECTS = ("q1", "qs", "d")
_OTHER_LINES = ((False, True), (True, True), (False, False))
"""The settings of DTR and RTS to try when the usual one gets no answer."""
_READ_BACK_TIME = 3.0
_READ_BACK_PAUSE = 0.2
_TRIES = 3
_STUCK = Flag.SHUTDOWN | Flag.FAILED
_FILLER_TEMPERATURES = (25.0, 29.0)


def _now() -> float:
    return asyncio.get_running_loop().time()


class MegatecDriver(Driver):
    """Needs only the status request to work. All else is a bonus."""

    protocol = "megatec"
    title = "Megatec Q1"
    features = (*tables.ALWAYS, *tables.MEASURED, *tables.commands_of(qs=False))
    options = tables.OPTIONS
    usb_ids = frozenset({(0x0665, 0x5161)})
    status_lead = 0.2

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = Channel(config, self.host.wire)
        self._dialect: str | None = self._options["dialect"]
        self._reader = Reader(self._channel, self._dialect or _DIALECTS[0])
        self._inquirer = Inquirer(self._channel, self._options)
        self._nameplate = Nameplate()
        self._meter = Meter(self._options)
        self._extras = ExtrasPoll()
        self._test = TestWatcher()
        self._shutdown = ShutdownWatch(self.host.memory)
        self._commanding = asyncio.Lock()
        self._checking = asyncio.Lock()
        self._published: State | None = None
        self._stuck = True
        """Whether bits 1 and 4 were both set in every line, and so mean nothing."""

    @property
    @override
    def heard(self) -> float:
        return self._reader.heard

    @classmethod
    @override
    def candidates(cls, config: Config) -> Iterable[Candidate]:
        usb = HidAddress.parse(config.device)
        auto = config.protocol == AUTO
        if auto and usb and (usb.vendor, usb.product) not in cls.usb_ids:
            return
        lines = [(config.dtr, config.rts)]
        if is_hid(config.device) or is_raw_tcp(config.device):
            lines *= 2  # no lines to try, which leaves time for a second attempt
        elif config.dtr and not config.rts:
            lines += _OTHER_LINES
        # To an old APC unit, the S of QS means shut down and D means run flat.
        blind = () if auto or config.options.get("dialect") else _DIALECTS[1:]
        for index, (dtr, rts) in enumerate(lines):
            attempt = replace(config, dtr=dtr, rts=rts)
            order = 200 + index if index else 10
            yield Candidate(attempt, order)
            for dialect in blind:
                yield Candidate(attempt.with_options(dialect=dialect), order)

    @override
    async def probe(self) -> None:
        await self._channel.open()
        refusals: list[UpsError] = []
        for dialect in [self._dialect] if self._dialect else _DIALECTS:
            self._reader = reader = Reader(self._channel, dialect)
            try:
                await (reader.call() if self.capabilities.readings else reader.greet())
            except UnknownRequestError as refusal:
                refusals.append(refusal)
            except NoAnswerError:
                if not refusals:
                    raise
            else:
                self._dialect = dialect
                self.config = self.config.with_options(dialect=dialect)
                if not self.config.baudrate and not is_hid(self.config.device):
                    self.config = replace(self.config, baudrate=BAUDRATE)
                return
        raise refusals[0]

    @override
    async def _identify(self) -> None:
        line = await self._reader.line()
        try:
            await self._check_unit(line, explore=True)
        finally:
            self.config = self.config.with_options(**self._inquirer.skips)
        if self._reader.state is not None:
            self._shutdown.see(self._reader.state, _now())
        await self._measure(line)

    async def _check_unit(self, line: StatusLine, *, explore: bool = False) -> bool:
        """Refuse another unit, and tell whether this one said all that it used to.

        Saying less proves nothing, and so must not stop the watch for an outage.
        """
        known = self._inquirer.known(self.identity, self._nameplate)
        found = await self._inquirer.read(self._reader, line, known, explore=explore)
        # While this is set, no change is published without another check.
        self._reader.interrupted = found.contradicts(known)
        if self._reader.interrupted:
            raise DifferentUnitError(device=self.config.name)
        self._nameplate = found.completed(known)
        self._recognize(found.identity or self.identity)
        return found == self._nameplate

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def read_status(self) -> None:
        await self._read_state()

    async def _read_state(self) -> State:
        reader = self._reader  # a reconnection may replace it meanwhile
        await reader.settle()
        if reader.state != self._published:
            await self._check_after_silence()
        assert reader.state is not None
        return self._publish_state(reader.state)

    async def _check_after_silence(self) -> None:
        async with self._checking:
            if self._reader.interrupted:
                await self._check_unit(await self._reader.line())

    def _publish_state(self, state: State) -> State:
        self._published, flags = state, state.flags
        self._stuck = self._stuck and _STUCK in flags
        self._test.see(state, _now())
        countdown = self._shutdown.see(state, _now())
        if (
            arming := self.capabilities.arming
        ) and arming.shown != self._shutdown.shown:
            arming = replace(arming, shown=self._shutdown.shown)
            self.capabilities = replace(self.capabilities, arming=arming)
        failed = Flag.FAILED in flags and not self._stuck
        values: dict[str, Value] = {
            readings.MAINS.key: state.mains,
            readings.ON_BATTERY.key: state.status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: Flag.BATTERY_LOW in flags,
            readings.SHUTDOWN_PENDING.key: self._shutdown.pending,
            readings.POWER_FAILING.key: state.failing,
            readings.TEST_RESULT.key: self._test.result,
            tables.BEEPER.key: Flag.BEEPER in flags,
        }
        if dips := self._reader.take_dips():
            values[tables.DIP_VOLTAGE.key] = dips[-1]
        self._publish(
            values,
            status=state.status,
            alarms={tables.UPS_FAILED.key: Level.CRITICAL} if failed else {},
            estimated=[readings.TEST_RESULT.key],
            dips=len(dips),
            countdown=countdown,
        )
        return state

    @override
    async def read_measurements(self) -> None:
        line = await self._reader.line()
        await self._check_after_silence()
        # These lines may be the first to show an outage, which must not wait.
        if self._reader.state is not None:
            self._publish_state(self._reader.state)
        await self._measure(line)

    async def _measure(self, line: StatusLine) -> None:
        if qs := self._dialect == "qs":
            await self._extras.read(self._reader)
        values, estimated = self._meter.read(
            line, self._nameplate.rating, self._extras.latest, qs=qs, now=_now()
        )
        has = self.capabilities.readings
        new = [
            reading.ranked(Rank.RARE)
            if reading is readings.TEMPERATURE
            and line.temperature in _FILLER_TEMPERATURES
            else reading
            for reading in tables.MEASURED
            if reading.key not in has and values.get(reading.key) is not None
        ]
        if new or not has:
            old = [has[each.key] for each in tables.MEASURED if each.key in has]
            self._declare(
                [*tables.ALWAYS, *old, *new, *tables.commands_of(qs=qs)],
                arming=tables.arming_of(qs=qs, shown=self._shutdown.shown),
            )
        self._publish(values, estimated=estimated)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> None:
        async with self._commanding:
            await self._prove_unit(command.key)
            order = control.order_for(command.key, arguments)
            promises_delay = command.key == commands.SHUTDOWN_AND_RETURN.key
            if promises_delay and (await self._read_state()).failing:
                raise control.LowBatteryError
            if not order.delay:
                await self._carry_out(command.key, order)
            elif not await self._start_countdown(command.key, order):
                raise NotConfirmedError(name=command.key)

    @override
    async def _arm(self, delay: int) -> bool:
        key = commands.SHUTDOWN_AND_RETURN.key
        async with self._commanding:
            await self._prove_unit(key)
            return await self._start_countdown(
                key, control.order_for(key, {"delay": delay})
            )

    async def _start_countdown(self, name: str, order: control.Order) -> bool:
        """Return whether it showed. A running one is never cancelled first."""
        blind = Flag.SHUTDOWN in (await self._read_state()).flags
        for _ in range(_TRIES):
            sent = _now()
            verdict = await self._channel.tell(order.request, self._reader.timeout)
            if verdict is Verdict.REFUSED:
                raise RefusedError(name=name)
            if verdict is Verdict.GARBLED:
                continue
            self._shutdown.ordered(sent + order.delay)
            while Flag.SHUTDOWN not in (await self._read_state()).flags:
                if _now() > sent + _READ_BACK_TIME:
                    break
                await asyncio.sleep(_READ_BACK_PAUSE)
            else:
                return not blind
            if verdict is Verdict.ACCEPTED:
                return False
            self._shutdown.forget()
        if verdict is Verdict.GARBLED:
            raise control.GarbledError(name=name)
        raise control.IgnoredError(name=name, tries=_TRIES)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        # The beeper can only be toggled, so it is read first.
        async with self._commanding:
            await self._prove_unit(setting.key)
            if (Flag.BEEPER in (await self._read_state()).flags) != value:
                await self._carry_out(setting.key, control.toggle_beeper(value))

    async def _prove_unit(self, name: str) -> None:
        """See that it is the same unit: a cable can move between two polls."""
        for _ in range(2):
            if await self._check_unit(await self._reader.line()):
                return
        raise UnprovenError(name=name)

    async def _carry_out(self, name: str, order: control.Order) -> None:
        verdict = await self._channel.tell(order.request, self._reader.timeout)
        if verdict is Verdict.REFUSED:
            raise RefusedError(name=name)
        if verdict is Verdict.GARBLED:
            raise control.GarbledError(name=name)
        if name == commands.CANCEL_TEST.key:
            self._test.cancel()
        if name == commands.CANCEL_SHUTDOWN.key and not self._shutdown.shown:
            self._shutdown.forget()
        deadline = _now() + _READ_BACK_TIME
        with suppress(UpsError):
            while not self._shows(order, await self._read_state()):
                if _now() > deadline:
                    break
                await asyncio.sleep(_READ_BACK_PAUSE)
            else:
                return
        if verdict is not Verdict.ACCEPTED:
            raise NotConfirmedError(name=name)

    def _shows(self, order: control.Order, state: State) -> bool:
        """Whether the state shows the order's effect, as far as it ever can."""
        # While the output is off, the bit stays set for ten seconds after a cancel.
        if order.flag is Flag.SHUTDOWN and (
            not self._shutdown.shown or state.status is Status.OFF
        ):
            return True
        return (order.flag in state.flags) == order.becomes
