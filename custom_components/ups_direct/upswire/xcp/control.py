"""Sends a unit's everyday commands and settings once, and reads their effect back."""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from .. import commands
from ..errors import UpsError
from ..features import Command, Feature, Setting
from ..model import Snapshot, Value
from . import plans
from .codec.requests import Code, Request, word
from .errors import CannotCancelError, UnacknowledgedError
from .reader import Reader
from .tables import settings

_AUTOMATIC_DELAYS = {settings.AUTO_OFF.family: 1, settings.AUTO_ON.family: 2}
_CANCELS = {
    commands.CANCEL_SHUTDOWN.family,
    commands.per_outlet(commands.CANCEL_SHUTDOWN).family,
}
_STRATEGY_NUMBERS = {key: number for number, key in settings.STRATEGIES.items()}


class Control:
    """The everyday commands of one unit."""

    def __init__(self, reader: Reader, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot
        self._reader = reader
        self._profile = reader.profile
        self._plans = plans.plans(reader.profile)

    @property
    def features(self) -> Iterator[Feature]:
        """The commands, and a switch for each outlet that can be switched."""
        yield from (plan.command for plan in self._plans.values())
        for outlet in self._profile.outlets:
            if plans.Load(self._profile, outlet).can_switch:
                yield commands.OUTLET_SWITCH.numbered(outlet)

    async def send(self, command: Command, arguments: Mapping[str, Any]) -> None:
        """Carry out a command."""
        steps = self._plans[command.key].steps(**arguments)
        outlet = command.outlet or 0
        if command.family in _CANCELS:
            await self._check_cancellable(outlet)
        await self._run(steps, command.key, outlet)

    async def set(self, setting: Setting, value: Any) -> Mapping[str, Value]:
        """Write a setting. Return its value if no block will show it."""
        if setting.family == commands.OUTLET_SWITCH.family:
            outlet = setting.outlet or 0
            steps = plans.Load(self._profile, outlet).switch(value)
            await self._run(steps, setting.key, outlet)
            return {}
        request, value = await self._writing(setting, value)
        try:
            async with self._reading_back(request.code):
                await self._reader.channel.command(request, setting.key)
        except UnacknowledgedError:
            if self._snapshot().values.get(setting.key) != value:
                raise
        hidden = request.code is Code.SET_PARAMETER and not self._reader.shows(
            setting.key
        )
        return {setting.key: value} if hidden else {}

    async def _writing(self, setting: Setting, value: Any) -> tuple[Request, Value]:
        """Return the request, and the value as the unit will show it."""
        if setting.outlet:
            address = self._profile.outlets[setting.outlet]
            target = bytes([_AUTOMATIC_DELAYS[setting.family], address])
            return Request(Code.SET_OUTLET, target + word(value)), value
        if setting.key == settings.POWER_STRATEGY.key:
            return Request(
                Code.POWER_STRATEGY, bytes([_STRATEGY_NUMBERS[value]])
            ), value
        standard = settings.STANDARD_BY_KEY[setting.key]
        if is_flag := standard.number == settings.FLAGS:
            await self._reader.read_parameters()
        raw = standard.encode(
            value, self._reader.limits.parameters.get(settings.FLAGS, 0)
        )
        request = Request(Code.SET_PARAMETER, bytes([standard.number]) + word(raw))
        return request, value if is_flag else standard.decode(raw)

    async def _check_cancellable(self, outlet: int) -> None:
        outlets = [outlet] if outlet else [0, *self._profile.outlets]
        for each in outlets:
            if each and not self._profile.addresses_outlets:
                continue
            if (await self._reader.read_timers(each)).off_and_restart is not None:
                raise CannotCancelError

    async def _run(self, steps: list[plans.Step], name: str, outlet: int) -> None:
        reader = self._reader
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

    async def _took_effect(self, step: plans.Step, outlet: int) -> bool:
        if step.shows is None or (outlet and not self._profile.addresses_outlets):
            return False
        with suppress(UpsError):
            return step.shows(await self._reader.read_timers(outlet))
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
        reader = self._reader
        with suppress(UpsError):
            match code:
                case Code.SET_PARAMETER:
                    await reader.read_parameters(changed=True)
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
