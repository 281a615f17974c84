"""The Megatec driver."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, override

from .. import commands, readings
from ..config import AUTO, Config, Host
from ..driver import Candidate, Driver
from ..errors import NoAnswerError, NotConfirmedError, RefusedError, UpsError
from ..features import Command, Level, Rank, Setting
from ..links.address import HidAddress, is_hid, is_raw_tcp
from ..model import Status, Value
from . import codec, control, tables
from .channel import BAUDRATE, Channel, UnknownRequestError
from .codec import Extras, Flag, StatusLine, Verdict
from .measurements import Meter
from .reader import HungError, Reader
from .selftest import TestWatcher
from .state import State

_DIALECTS = ("q1", "qs", "d")
_OTHER_LINES = ((False, True), (True, True), (False, False))
"""The settings of DTR and RTS to try when the usual one gets no answer."""
_READ_BACK_TIME = 3.0
_READ_BACK_PAUSE = 0.2
_STUCK = Flag.SHUTDOWN | Flag.FAILED
_FILLER_TEMPERATURES = (25.0, 29.0)


def _now() -> float:
    return asyncio.get_running_loop().time()


class MegatecDriver(Driver):
    """Needs only the status request to work. All else is a bonus."""

    protocol = "megatec"
    title = "Megatec Q1"
    features = (*tables.ALWAYS, *tables.MEASURED, *tables.commands_of("q1"))
    options = tables.OPTIONS
    usb_ids = frozenset({(0x0665, 0x5161)})
    status_lead = 0.2

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        self._channel = Channel(config, self.host.wire)
        self._dialect: str = self._options["dialect"] or _DIALECTS[0]
        self._reader = Reader(self._channel, self._dialect.upper().encode())
        self._meter = Meter(self._options)
        self._test = TestWatcher()
        self._commanding = asyncio.Lock()
        self._extras: Extras | None = None
        self._stuck = True
        """Whether bits 1 and 4 were both set in every line, and so mean nothing."""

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
        known = self.config.options.get("dialect")
        refusals: list[UpsError] = []
        for dialect in [known] if known else _DIALECTS:
            self._reader = Reader(self._channel, dialect.upper().encode())
            try:
                await self._reader.greet()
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
        reader = self._reader
        line = await reader.line()
        rating = await self._ask_once(
            "skip_rating",
            "ratings",
            lambda: reader.optional(
                b"F", codec.parse_rating, codec.RATING_LENGTH, self._meter.rating
            ),
        )
        identity = await self._ask_once(
            "skip_identity",
            "name",
            lambda: reader.optional(
                b"I", codec.parse_identity, codec.IDENTITY_LENGTH, self.identity
            ),
        )
        self._recognize(identity or self.identity)
        self._meter.rate(rating or self._meter.rating)
        if self._dialect == "qs":
            await self._read_extras()
        self._publish_measurements(line)

    async def _ask_once[T](
        self, skip: str, what: str, ask: Callable[[], Awaitable[T | None]]
    ) -> T | None:
        """Ask for F or I, and remember for good that a unit does not answer."""
        if self.config.options.get(skip):
            return None
        for _ in range(2):
            with suppress(NoAnswerError):
                return await ask()
            try:
                await self._reader.greet()
            except NoAnswerError:
                break
        else:
            self.config = self.config.with_options(**{skip: True})
            return None
        # It hangs, or its cable was pulled just now. A fresh link revives some.
        await self._channel.close()
        await self._channel.open()
        try:
            await self._reader.greet()
        except NoAnswerError:
            raise HungError(what=what, option=skip) from None
        self.config = self.config.with_options(**{skip: True})
        return None

    async def _read_extras(self) -> None:
        with suppress(NoAnswerError):
            self._extras = (
                await self._reader.optional(
                    b"QI", codec.parse_extras, codec.EXTRAS_LENGTH, self._extras
                )
                or self._extras
            )

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def read_status(self) -> None:
        await self._read_state()

    async def _read_state(self) -> State:
        state = await self._reader.state()
        flags = state.flags
        self._stuck = self._stuck and _STUCK in flags
        self._test.see(state, _now())
        failed = Flag.FAILED in flags and not self._stuck
        values: dict[str, Value] = {
            readings.MAINS.key: state.mains,
            readings.ON_BATTERY.key: state.status is Status.ON_BATTERY,
            readings.BATTERY_LOW.key: Flag.BATTERY_LOW in flags,
            readings.SHUTDOWN_PENDING.key: (
                None
                if self._stuck
                else Flag.SHUTDOWN in flags and state.status is not Status.OFF
            ),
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
        )
        return state

    @override
    async def read_measurements(self) -> None:
        line = await self._reader.line()
        if self._extras:
            await self._read_extras()
        self._publish_measurements(line)
        if State.of(line).status is not self.snapshot.status:
            await self._read_state()

    def _publish_measurements(self, line: StatusLine) -> None:
        values, estimated = self._meter.read(
            line, self._extras, qs=self._dialect == "qs", now=_now()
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
                [*tables.ALWAYS, *old, *new, *tables.commands_of(self._dialect)]
            )
        self._publish(values, estimated=estimated)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> None:
        async with self._commanding:
            if command.key == commands.CANCEL_TEST.key:
                self._test.cancelled = True
            await self._carry_out(
                command.key, control.order_for(command.key, arguments)
            )

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        # The beeper can only be toggled, so it is read first.
        async with self._commanding:
            if (Flag.BEEPER in (await self._read_state()).flags) != value:
                await self._carry_out(setting.key, control.toggle_beeper(value))

    async def _carry_out(self, name: str, order: control.Order) -> None:
        verdict = await self._channel.tell(order.request)
        if verdict is Verdict.REFUSED:
            raise RefusedError(name=name)
        if verdict is Verdict.GARBLED:
            raise control.GarbledError(name=name)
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
        if order.flag is Flag.SHUTDOWN and (self._stuck or state.status is Status.OFF):
            return True
        return (order.flag in state.flags) == order.becomes
