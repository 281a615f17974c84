"""Sends a unit's everyday commands, and reads their effect back."""

from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from ....driver.clock import now
from ....driver.read_back import carry_out, outcome
from ....errors import NotConfirmedError, NotTakenError, UpsError
from ....model import commands
from ....model.arming import Arming, Recall
from ....model.features import Command, Feature
from ..codec.requests import Code, Request
from ..codec.status import StatusBlock
from ..errors import (
    AdjustedError,
    CannotCancelError,
    IgnoredError,
    LongerCountdownError,
    PartlyCancelledError,
    UnacknowledgedError,
    WouldNotReturnError,
)
from ..identity import Peer
from ..measurements.reader import MeasurementReader
from ..settings import Settings
from ..status.reader import StatusReader
from ..tables.settings import RESTART_DELAY
from . import plans
from .load import MAX_DELAY_SECONDS, Load, Step

_CONFIGURING = {
    Code.SET_PARAMETER,
    Code.WRITE_FIELD,
    Code.RAISE_VOLTAGE,
    Code.LOWER_VOLTAGE,
}
_STAYING_OFF = commands.TURN_OFF_AFTER.key, commands.SHUTDOWN_AND_RESTORE.key


class Control:
    """The everyday commands of one unit."""

    def __init__(
        self,
        peer: Peer,
        status: StatusReader,
        measurements: MeasurementReader,
        settings: Settings,
    ) -> None:
        self._channel, self._profile = peer.channel, peer.profile
        self._status = status
        self._measurements = measurements
        self._settings = settings
        self._plans = plans.plans(peer.profile)

    @property
    def features(self) -> Iterator[Feature]:
        """The commands, and a switch for each outlet that can be switched."""
        yield from (plan.command for plan in self._plans.values())
        for outlet in self._profile.outlets:
            if Load(self._profile, outlet).can_switch:
                yield commands.OUTLET_SWITCH.numbered(outlet)

    @property
    def arming(self) -> Arming | None:
        """How the unit arms. None also while it is set never to restart by itself."""
        profile = self._profile
        if Code.OFF_AND_RESTART not in profile.codes or self._stays_off():
            return None
        return Arming(
            shortest=1,
            longest=MAX_DELAY_SECONDS,
            recall=Recall.POSTPONE,
            shown=self._shows_arming,
        )

    @property
    def _shows_arming(self) -> bool:
        by_outlet = bool(self._profile.outlets) and self._profile.addresses_outlets
        return by_outlet or self._status.block.has_restart_timer

    async def send(self, command: Command, arguments: Mapping[str, Any]) -> object:
        """Carry out a command."""
        key, outlet = command.key, command.outlet or 0
        steps = self._plans[key].steps(**arguments)
        if key.endswith(commands.SHUTDOWN_AND_RETURN.key):
            return outcome(await self._arm(steps[0], key, outlet, arguments["delay"]))
        async with self._reading_back(steps[-1].request.code):
            if key.endswith(commands.CANCEL_SHUTDOWN.key):
                await self._cancel(steps, key, outlet)
            else:
                await self._run(steps, key, outlet)
            if key in _STAYING_OFF:
                self._note_countdown(arguments["delay"], returns=False)
        return None

    async def switch(self, outlet: int, on: bool, name: str) -> None:
        """Turn an outlet on or off."""
        async with self._reading_back(Code.SET_OUTLET):
            await self._run(Load(self._profile, outlet).switch(on), name, outlet)

    async def run_once(self, request: Request, name: str) -> None:
        """Send one control command, and publish what came of it."""
        async with self._reading_back(request.code):
            await self._channel.command(request, name)

    async def _arm(self, step: Step, name: str, outlet: int, delay: int) -> bool:
        """Start or lengthen the countdown to off-and-restart. Say whether it shows."""
        if self._profile.outlets:
            await self._status.read_outlets()
        elif Code.READ_FIELD in self._profile.codes:
            with suppress(UpsError):  # the last that was read will do
                await self._settings.read_parameters()
        if self._stays_off(outlet):
            raise WouldNotReturnError
        if not self._shows_arming:
            # Nothing would show that it was lost, so there is only the one try.
            self._channel.session.use_long_pause()
        async with self._reading_back(step.request.code):
            try:
                shown = await self._carry_out(step, name, outlet)
            except AdjustedError:
                await self._reject_longer_countdown(name, outlet, delay)
                raise
            await self._reject_longer_countdown(name, outlet, delay)
            if not outlet:
                self._note_countdown(delay, returns=True)
        return shown

    async def _reject_longer_countdown(
        self, name: str, outlet: int, delay: int
    ) -> None:
        if not self._shows_arming:
            return
        try:
            blocks = await self._timers(outlet)
        except UpsError as error:
            raise NotConfirmedError(name=name) from error
        if (
            left := max((b.off_and_restart or 0 for b in blocks.values()), default=0)
        ) > delay:
            raise LongerCountdownError(seconds=left)

    def _note_countdown(self, delay: int, *, returns: bool) -> None:
        at = self._channel.session.last_command_at
        self._status.countdowns.own.start(delay, returns=returns, at=at)

    def _stays_off(self, outlet: int = 0) -> bool:
        if self._profile.outlets:
            known = self._status.outlets
            return all(
                number in known and known[number].auto_on_delay == -1
                for number in ([outlet] if outlet else self._profile.outlets)
            )
        # On the units that have fields, 0 does not mean "at once" but "never".
        delay = self._settings.limits.parameters.get(RESTART_DELAY)
        return Code.READ_FIELD in self._profile.codes and delay == 0

    async def _cancel(self, steps: list[Step], name: str, outlet: int) -> None:
        """Cancel what can be cancelled, then say what still runs."""
        blocks = await self._timers(outlet)
        fixed = [n for n, block in blocks.items() if block.off_and_restart is not None]
        own = self._status.countdowns.own
        if not any(block.has_restart_timer for block in blocks.values()):
            running = own.see(None)
            fixed = [0] if running and running.returns and running.seconds else []
        if not fixed:
            await self._run(steps, name, outlet)
            if not outlet:
                own.stop()
            return
        free = [number for number in blocks if number and number not in fixed]
        if 0 in fixed or not free:
            raise CannotCancelError
        # A command for all outlets would be refused as a whole.
        for number in free:
            key = commands.per_outlet(commands.CANCEL_SHUTDOWN).numbered(number).key
            if blocks[number].turn_off is not None and key in self._plans:
                await self._run(self._plans[key].steps(), name, number)
        raise PartlyCancelledError(outlets=", ".join(map(str, fixed)))

    async def _timers(self, outlet: int) -> dict[int, StatusBlock]:
        """Return the statuses that would show a command's countdown, by outlet."""
        outlets = [outlet] if outlet else [0, *self._profile.outlets]
        return {
            each: await self._status.read_block(each)
            for each in outlets
            if not each or self._profile.addresses_outlets
        }

    async def _run(self, steps: list[Step], name: str, outlet: int) -> None:
        for step in steps:
            await self._carry_out(step, name, outlet)
            if step.request.code is Code.BATTERY_TEST:
                self._status.begin_test(sum(step.request.parameters))

    async def _carry_out(self, step: Step, name: str, outlet: int) -> bool:
        """Send one step. Only off-and-restart must show once it is acknowledged."""
        must_show = step.request.code is Code.OFF_AND_RESTART and self._shows_arming
        acknowledged = lost = False

        async def send(_attempt: int) -> None:
            nonlocal acknowledged, lost
            acknowledged = lost = False
            self._status.dips.ignore_next_change()
            try:
                await self._channel.command(step.request, name)
            except UnacknowledgedError:
                lost = True
                raise
            acknowledged = True

        async def took() -> bool | None:
            if step.shows is None or not (must_show or lost):
                return None
            blocks = await self._timers(outlet)
            age = now() - self._channel.session.last_command_at
            seen = {n: step.shows(block, age) for n, block in blocks.items()}
            of_outlets = [shown for number, shown in seen.items() if number]
            # With outlets assigned to this port, a unit applies it to those alone.
            enough = any if acknowledged else all
            if seen.get(0) or (of_outlets and enough(of_outlets)):
                return True
            return False if False in seen.values() else None

        try:
            return await carry_out(name, send, took, before=False)
        except NotTakenError as error:
            if lost:
                raise IgnoredError(name=name) from error
            raise

    @asynccontextmanager
    async def _reading_back(self, code: Code) -> AsyncIterator[None]:
        """Publish the unit's state after a command, ignoring errors of that read."""
        try:
            yield
        except UpsError:
            await self._read_back(code)
            raise
        await self._read_back(code)

    async def _read_back(self, code: Code) -> None:
        with suppress(UpsError):
            match code:
                case _ if code in _CONFIGURING:
                    await self._settings.read_parameters()
                case Code.POWER_STRATEGY:
                    await self._settings.read_strategy()
                case Code.SET_CLOCK:
                    await self._measurements.read_meters()
                case Code.BATTERY_TEST | Code.SYSTEM_TEST:
                    await self._status.read()
                    await self._status.read_battery()
                    await self._measurements.read_system_test()
                case _:
                    await self._status.read()
                    await self._status.read_outlets()
