"""Switch the whole output, and follow its countdown."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ....config import Host
from ....driver.clock import now
from ....driver.power_device import points
from ....driver.power_device.device import Values
from ....driver.power_device.quirks import Behaviour
from ....driver.read_back import carry_out
from ....driver.timer import OwnCountdown
from ....errors import NotTakenError, RefusedError, UpsError
from ....model import commands, readings
from ....model.arming import Arming, Countdown, Recall
from ....model.features import Command
from .. import tables
from ..channel import Channel
from ..codec import is_running
from . import methods

_TOLERANCE_SECONDS = 3
"""By how much a countdown may differ from what our clock expects."""
_FIXED_DELAY = "fixed_delay"
"""In `Host.memory`, once the unit has shown that it keeps one delay."""
_RESTART_WAS_OFF = "automatic_restart_was_off"

_SHUTDOWN, _RESTART = tables.SHUTDOWN.key, tables.AUTOMATIC_RESTART.key
_APC_TIMERS = (tables.APC_DELAY.key, tables.APC_TRIGGER.key)

FEATURES = (
    commands.SHUTDOWN_AND_RETURN,
    commands.SHUTDOWN,
    commands.CANCEL_SHUTDOWN,
    commands.TURN_ON,
)


class Output:
    """The delays of a unit whose values have all been read once."""

    def __init__(self, channel: Channel, host: Host, own: OwnCountdown) -> None:
        self._channel = channel
        self._memory = host.memory
        self._own = own
        self._method = method = methods.choose(channel)
        if method and isinstance(fixed := host.memory.get(_FIXED_DELAY), int):
            self._method = method.fixed(fixed)
        self._startup = method.startup if method else None
        shutdown_timers = [_SHUTDOWN] if methods.switches_whole_output(channel) else []
        shutdown_timers += _APC_TIMERS
        if method and method.key == tables.REBOOT.key:
            shutdown_timers.append(method.key)
        self._shutdown_timers = tuple(filter(channel.has, shutdown_timers))
        self.timers = (*self._shutdown_timers, *filter(None, [self._startup]))
        """The values that tell of a countdown."""

    @property
    def arming(self) -> Arming | None:
        """How the unit arms, as far as is known now."""
        return self._method.arming if self._method else None

    def features(self) -> Iterator[Command]:
        """Yield the commands that the unit has."""
        if arming := self.arming:
            yield _with_delay_limit(commands.SHUTDOWN_AND_RETURN, arming)
        if arming and arming.recall is Recall.NONE:
            return  # its plain delay does nothing, or is not known to be safe
        if _SHUTDOWN in self._shutdown_timers and self._channel.writable(_SHUTDOWN):
            yield _with_delay_limit(
                commands.SHUTDOWN, methods.delays(self._channel, _SHUTDOWN)
            )
        elif not arming:
            return
        yield commands.CANCEL_SHUTDOWN
        if self._startup:
            yield commands.TURN_ON

    def countdown(self, values: Values) -> Countdown | None:
        """Return the countdown that these values of the timers show."""
        key = next(
            (each for each in self._shutdown_timers if is_running(values.get(each))),
            None,
        )
        readable = any(values.get(each) is not None for each in self._shutdown_timers)
        own = self._own.see(key is not None if readable else None)
        if key is None:
            return own
        returns = key != _SHUTDOWN or self._startup_is_set(values)
        left, step = int(values[key] or 0), self._step(key)
        if key == tables.APC_TRIGGER.key:
            seconds = own.seconds if own else None
        elif own and own.seconds is not None and abs(left - own.seconds) < step:
            seconds = own.seconds
        else:
            seconds = left - step + 1  # the least that a count of minutes can mean
        return Countdown(seconds, returns)

    def _step(self, key: str) -> int:
        device = self._channel.device
        return max(round((device.feature_gauges(key) or device.gauges[key])[0].step), 1)

    def _startup_is_set(self, values: Values) -> bool | None:
        """Whether a start-up delay is set."""
        if self._method is None or self._startup is None:
            return False
        if (startup := values.get(self._startup)) is None:
            return None
        return startup >= 0 if self._method.waits_for_mains else startup > 0

    async def carry_out(self, command: Command, arguments: Mapping[str, Any]) -> bool:
        """Send an output command, and return whether reading back confirmed it."""
        if command.key == commands.CANCEL_SHUTDOWN.key:
            return await self._cancel(command.key)
        if command.key == commands.TURN_ON.key:
            return await self._turn_on(command.key)
        delay = arguments[commands.DELAY.key]
        if command.key == commands.SHUTDOWN.key:
            plain = methods.Method(methods.delays(self._channel, _SHUTDOWN), _SHUTDOWN)
            return await self._start_countdown(
                command.key, plain, plain.arming.delay(delay)
            )
        assert self._method is not None
        return await self._start_countdown(
            command.key, self._method, self._method.arming.delay(delay)
        )

    async def _start_countdown(
        self, name: str, method: methods.Method, delay: int
    ) -> bool:
        channel, returns = self._channel, method is self._method
        before = await self._read()
        was_idle = not any(
            is_running(before.get(each)) for each in self._shutdown_timers
        )
        sent = now()

        def on_sending() -> None:
            nonlocal sent
            sent = now()

        async def send(attempt: int) -> None:
            # At each try, or the start-up delay could run out before the cut.
            await self._set_restart(name, method, delay, returns=returns)
            await channel.write(
                name, method.key, method.shutdown_value(delay), on_sending
            )

        async def took() -> bool:
            left = await channel.value(method.key)
            if method.startup and not method.waits_for_mains:
                startup = await channel.value(method.startup)
                if startup + self._step(method.startup) - 1 <= left:
                    return False
            expected = delay - (now() - sent)
            close = expected - _TOLERANCE_SECONDS <= left <= delay
            return is_running(left) and (was_idle or close or not method.shows_seconds)

        # A delay that cannot be read must not keep a unit from being armed.
        shows = method.arming.shown and before.get(method.key) is not None
        try:
            shown = await carry_out(name, send, took if shows else None, before=False)
        except (NotTakenError, RefusedError):
            if was_idle and method.startup:
                with suppress(UpsError):
                    await self._cancel(name)
            raise
        if shown and returns and method.shows_seconds:
            delay = await self._learn_fixed_delay(method, delay, sent)
        if was_idle or method.shows_seconds:
            self._own.start(delay, returns=returns, at=sent)
        return shown

    async def _set_restart(
        self, name: str, method: methods.Method, delay: int, *, returns: bool
    ) -> None:
        """Settle what follows the cut. If that fails, no cut is ordered."""
        if not returns:
            await self._stop_startup(name)
        elif key := method.startup:
            if (await self._channel.read([_RESTART])).get(_RESTART) == 0:
                self._memory[_RESTART_WAS_OFF] = True
                await self._write_until_read_back(name, _RESTART, 1, 1, 1)
            order = method.startup_value(delay)
            most = order + (self._step(key) - 1 if order else 0)
            await self._write_until_read_back(
                name, key, order, min(order, (delay + order) / 2), most
            )

    async def _write_until_read_back(
        self, name: str, key: str, value: int, least: float, most: float
    ) -> None:
        """Write a value that does no harm twice, until it reads within these limits."""
        readable = self._channel.device.values.get(key) is not None

        async def took() -> bool | None:
            read = (await self._channel.read([key]))[key]
            if read is None and readable:
                raise self._channel.no_answer_error()
            return None if read is None else least <= read <= most

        try:
            await carry_out(
                name,
                lambda _: self._channel.write(name, key, value),
                took,
                before=False,
                harmless=True,
            )
        except NotTakenError as error:
            raise RefusedError(name=name) from error

    async def _learn_fixed_delay(
        self, method: methods.Method, delay: int, sent: float
    ) -> int:
        """Learn of a unit that counts from a delay of its own, whatever is asked."""
        shown = []
        for _ in range(2):
            left = (await self._channel.read([method.key]))[method.key]
            shown.append(left + now() - sent if left and left > 0 else delay)
        tolerance = self._step(method.key) + _TOLERANCE_SECONDS + now() - sent
        if (
            abs(shown[0] - shown[1]) > _TOLERANCE_SECONDS
            or abs(shown[0] - delay) <= tolerance
        ):
            return delay
        self._memory[_FIXED_DELAY] = kept = int(min(shown))
        self._method = method.fixed(kept)
        return kept

    async def _cancel(self, name: str) -> bool:
        channel = self._channel
        before = await self._read()
        running = [key for key in self._shutdown_timers if is_running(before.get(key))]
        if tables.APC_TRIGGER.key in running:
            raise RefusedError(name=name)
        keys = running or [self._method.key if self._method else _SHUTDOWN]

        async def send(attempt: int) -> None:
            for key in keys:
                await channel.write(name, key, -1)

        async def took() -> bool:
            return not any([is_running(await channel.value(key)) for key in keys])

        shows = all(before.get(key) is not None for key in keys)
        shown = await carry_out(
            name, send, took if shows else None, before=False, harmless=True
        )
        self._own.stop()
        # Once the output is off, the start-up delay is all that brings it back.
        if any((before[key] or 0) > _TOLERANCE_SECONDS for key in running):
            with suppress(UpsError):
                await self._stop_startup(name)
                if self._memory.pop(_RESTART_WAS_OFF, False):
                    await self._write_until_read_back(name, _RESTART, 0, 0, 0)
        return shown

    async def _stop_startup(self, name: str) -> None:
        if self._startup and self._startup_is_set(await self._read()) is not False:
            assert self._method is not None
            idle = -1 if self._method.waits_for_mains else 0
            await self._write_until_read_back(name, self._startup, -1, -1, idle)

    async def _turn_on(self, name: str) -> bool:
        channel, method, key = self._channel, self._method, self._startup
        assert method is not None
        assert key is not None
        by_flag = Behaviour.GOOD_IS_OUTPUT in channel.device.behaviours
        sign = points.GOOD.key if by_flag else readings.OUTPUT_VOLTAGE.key

        async def took() -> bool | None:
            on = (await channel.read([sign])).get(sign)
            return None if on is None else on > 0

        if await took():
            return True  # and a write would spoil the start-up of a running countdown
        # To a Tripp Lite, 0 is idle.
        order = 0 if method.waits_for_mains else 1
        return await carry_out(
            name,
            lambda _: channel.write(name, key, order),
            took,
            before=False,
            timeout=self._step(key) + 2 * _TOLERANCE_SECONDS
            if order
            else 2 * _TOLERANCE_SECONDS,
        )

    async def _read(self) -> Values:
        return await self._channel.read(self.timers)


def _with_delay_limit(command: Command, arming: Arming) -> Command:
    """Narrow a command to the delays that are not cut short."""
    delay = replace(commands.DELAY, maximum=arming.longest)
    return replace(command, parameters=(delay,))
