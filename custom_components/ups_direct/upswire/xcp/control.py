"""Sends a unit's everyday commands and settings once, and reads their effect back."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from .. import commands
from ..errors import NotConfirmedError, UpsError
from ..features import Command, Feature, Setting
from ..model import Snapshot, Value
from . import plans
from .codec.requests import Code, Request, word
from .codec.status import StatusBlock
from .errors import (
    AdjustedError,
    BusyError,
    CannotCancelError,
    LongerCountdownError,
    UnacknowledgedError,
    UnrecognizedError,
    WouldNotReturnError,
)
from .load import Load, Step
from .reader import Reader
from .tables import settings

_AUTOMATIC_DELAYS = {settings.AUTO_OFF.family: 1, settings.AUTO_ON.family: 2}
_ATTEMPTS = 4
_DOUBTFUL = UnacknowledgedError, BusyError, UnrecognizedError, AdjustedError
_CONFIGURING = {
    Code.SET_PARAMETER,
    Code.WRITE_FIELD,
    Code.RAISE_VOLTAGE,
    Code.LOWER_VOLTAGE,
}
_STRATEGY_NUMBERS = {key: number for number, key in settings.STRATEGIES.items()}


class Control:
    """The everyday commands of one unit."""

    def __init__(self, reader: Reader, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot
        self.reader = reader
        self._profile = reader.profile
        self._plans = plans.plans(reader.profile)

    @property
    def features(self) -> Iterator[Feature]:
        """The commands, and a switch for each outlet that can be switched."""
        yield from (plan.command for plan in self._plans.values())
        for outlet in self._profile.outlets:
            if Load(self._profile, outlet).can_switch:
                yield commands.OUTLET_SWITCH.numbered(outlet)

    async def send(self, command: Command, arguments: Mapping[str, Any]) -> None:
        """Carry out a command."""
        steps = self._plans[command.key].steps(**arguments)
        outlet = command.outlet or 0
        if command.key.endswith(commands.SHUTDOWN_AND_RETURN.key):
            await self.arm(arguments["delay"], command)
            return
        if command.key.endswith(commands.CANCEL_SHUTDOWN.key):
            await self._check_cancellable(outlet)
        await self._run(steps, command.key, outlet)

    async def arm(self, delay: int, command: Command) -> bool:
        """Start or lengthen the off-and-restart countdown. Say whether it shows."""
        [step] = self._plans[command.key].steps(delay=delay)
        outlet, channel = command.outlet or 0, self.reader.channel
        await self._check_return(outlet)
        async with self._reading_back(step.request.code):
            for _ in range(_ATTEMPTS):
                failure: UpsError | None = None
                try:
                    await channel.command(step.request, command.key)
                except _DOUBTFUL as error:
                    failure = error
                blocks = await self._timers(outlet)
                age = asyncio.get_running_loop().time() - channel.session.commanded
                left = [
                    each.off_and_restart or 0
                    for each in blocks
                    if each.has_restart_timer
                ]
                if not left and not failure:
                    if not outlet:
                        self.reader.countdowns.order(delay - age)
                    return False
                if max(left, default=0) > delay:
                    raise LongerCountdownError(seconds=max(left))
                took = [each >= delay - age - 1 for each in left]
                if took and (all(took) if failure else any(took)):
                    return True
        raise failure or NotConfirmedError(name=command.key)

    async def run_once(self, request: Request, name: str) -> None:
        """Send one control command, and publish what came of it."""
        async with self._reading_back(request.code):
            await self.reader.channel.command(request, name)

    async def set(self, setting: Setting, value: Any) -> Mapping[str, Value]:
        """Write a setting. Return its value if no block will show it."""
        if setting.family == commands.OUTLET_SWITCH.family:
            outlet = setting.outlet or 0
            steps = Load(self._profile, outlet).switch(value)
            await self._run(steps, setting.key, outlet)
            return {}
        request, value = await self._writing(setting, value)
        try:
            await self.run_once(request, setting.key)
        except UnacknowledgedError:
            if self._snapshot().values.get(setting.key) != value:
                raise
        shown = request.code is not Code.SET_PARAMETER or self.reader.shows(setting.key)
        return {} if shown else {setting.key: value}

    async def _writing(self, setting: Setting, value: Any) -> tuple[Request, Value]:
        """Return the request, and the value as the unit will show it."""
        if setting.outlet:
            address = self._profile.outlets[setting.outlet]
            target = bytes([_AUTOMATIC_DELAYS[setting.family], address])
            return Request(Code.SET_OUTLET, target + word(value)), value
        if setting.key == settings.POWER_STRATEGY.key:
            strategy = bytes([_STRATEGY_NUMBERS[value]])
            return Request(Code.POWER_STRATEGY, strategy), value
        standard = settings.STANDARD_BY_KEY[setting.key]
        if is_flag := standard.number == settings.FLAGS:
            await self.reader.read_parameters()
        raw = standard.encode(
            value, self.reader.limits.parameters.get(settings.FLAGS, 0)
        )
        request = Request(Code.SET_PARAMETER, bytes([standard.number]) + word(raw))
        return request, value if is_flag else standard.decode(raw)

    async def _check_cancellable(self, outlet: int) -> None:
        if any(each.off_and_restart is not None for each in await self._timers(outlet)):
            raise CannotCancelError

    async def _timers(self, outlet: int) -> list[StatusBlock]:
        """Return the statuses that would show a command's countdown."""
        if not self._profile.addresses_outlets:
            return [] if outlet else [await self.reader.read_timers()]
        outlets = [outlet] if outlet else [0, *self._profile.outlets]
        return [await self.reader.read_timers(each) for each in outlets]

    async def _check_return(self, outlet: int) -> None:
        reader, profile = self.reader, self._profile
        never = False
        if profile.outlets:
            await reader.read_outlets()
            never = all(
                self._snapshot().number(settings.AUTO_ON.numbered(number).key) == -1
                for number in ([outlet] if outlet else profile.outlets)
            )
        elif Code.READ_FIELD in profile.codes:
            # On the units that have fields, 0 does not mean "at once" but "never".
            await reader.read_parameters()
            never = reader.limits.parameters.get(settings.RESTART_DELAY) == 0
        if never:
            raise WouldNotReturnError

    async def _run(self, steps: list[Step], name: str, outlet: int) -> None:
        reader = self.reader
        reader.expect_transfer()
        async with self._reading_back(steps[-1].request.code):
            for step in steps:
                try:
                    await reader.channel.command(step.request, name)
                except UnacknowledgedError:
                    if not await self._took_effect(step, outlet):
                        raise
                if step.request.code is Code.BATTERY_TEST:
                    reader.begin_test()

    async def _took_effect(self, step: Step, outlet: int) -> bool:
        if step.shows:
            with suppress(UpsError):
                shown = [step.shows(each) for each in await self._timers(outlet)]
                # A countdown for all may show in the outlets' statuses alone.
                return any(shown[:1]) or (len(shown) > 1 and all(shown[1:]))
        return False

    @asynccontextmanager
    async def _reading_back(self, code: Code) -> AsyncIterator[None]:
        """Publish the outcome, refused or not. If that fails, the command has not."""
        try:
            yield
        except UpsError:
            await self._read_back(code)
            raise
        await self._read_back(code)

    async def _read_back(self, code: Code) -> None:
        reader = self.reader
        with suppress(UpsError):
            match code:
                case _ if code in _CONFIGURING:
                    await reader.read_parameters()
                case Code.POWER_STRATEGY:
                    await reader.read_strategy()
                case Code.SET_CLOCK:
                    await reader.read_meters()
                case Code.BATTERY_TEST | Code.SYSTEM_TEST:
                    await reader.read_status()
                    await reader.read_battery()
                    await reader.read_system_test()
                case _:
                    await reader.read_status()
                    await reader.read_outlets()
